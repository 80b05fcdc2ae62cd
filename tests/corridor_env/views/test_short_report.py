"""What a report prints by default, and the row that explains its verdict."""

import dataclasses

import pytest

from corridor_env import Comparison, Game, Plan, evaluate, frontier
from corridor_env.evaluation.report import PromiseResult, RoleResult, worst_rate
from corridor_env.views.document import Table, blocks
from corridor_env.views.labels import deciding_row, headline_row

GAME = Game([3.3, 6, 6], corridors=1)
# The first is the worse by its lower limit, but only the second reaches above its bound.
COMMON = RoleResult("yield", 100_000, 4000, 0.04, 0.038, 0.042, None, None, 0.05)
RARE = RoleResult("mixed", 10, 0, 0.0, 0.0, 0.4, None, None, 0.05)


def words(result):
    return " ".join(str(result).split())


def tables(result):
    return [block for block in blocks(result) if isinstance(block, Table)]


def marked(report):
    return [row[:2] for row in tables(report)[0].rows if row[-1] == "*"]


@pytest.fixture(scope="module")
def report():
    return evaluate(GAME, delta=0, epochs=20_000)


@pytest.fixture(scope="module")
def crowded(report):
    """Forty vertiports, of which only the last has an undecided row."""
    each = [
        dataclasses.replace(report.vertiports[0], name=f"v{i}", roles=(COMMON,)) for i in range(40)
    ]
    each[-1] = dataclasses.replace(each[-1], roles=(COMMON, RARE))
    return dataclasses.replace(report, vertiports=tuple(each), weak=None, weak_vertiport=None)


def test_the_default_is_the_verdict_the_game_and_one_table(report):
    text, cost = words(report), report.intervals["average_cost"]
    assert len(tables(report)) == 1 and len(str(report).splitlines()) <= 22
    assert "1 corridor, rho [3.3, 6, 6], conflict cost 10, sigma 2." in text
    assert f"{report.average_cost:.5g} (95% interval {cost.low:.5g} to {cost.high:.5g})" in text
    assert text.endswith("report.details() or --details.")
    assert marked(report) == [("vertiport_0", "occupy")]
    for moved in ("saved by deviating", "Gini", "The audit checked", "smallest fine"):
        assert moved in words(report.details()) and moved not in text


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"redraw": "epoch"}, "rho redrawn each epoch from [1, 6]"),
        ({"redraw": "epoch"}, "had no plan. They used the fallback"),
        ({"rho": [7, 7]}, "Every epoch used the fallback"),
        ({"rho": [3] * 20 + [5]}, "rho between 3 and 5"),
        ({"arrival_rate": 20}, "20 flights an hour per vertiport"),
        ({"arrival_rate": 20}, "Mean delay: "),
        ({"rho": [3, 4], "fine": 1, "exaggeration": [1, 1.2]}, "rho misreported by vertiport_1"),
        ({"rho": [3, 4], "noise_scale": 2}, "one noise draw per vertiport (scale 2)"),
    ],
)
def test_it_says_what_the_numbers_rest_on(options, said):
    assert said in words(evaluate(epochs=320, **options))


def test_a_note_of_a_new_kind_is_printed(report):
    assert "Mind this." in words(dataclasses.replace(report, notes=("Mind this.",)))


def test_the_deciding_row_is_among_the_few_that_are_shown(crowded):
    assert worst_rate(crowded) == COMMON and deciding_row(crowded) == ("v39", RARE)
    assert len(tables(crowded)[0].rows) == 12
    assert marked(crowded) == marked(crowded.details()) == [("v39", "occupy some")]


def test_a_comparison_shows_that_row_but_stores_the_worst(crowded):
    comparison = Comparison({"a": crowded})
    [row] = tables(comparison)[0].rows
    assert row[3:] == ("v39", "occupy some", "0.00%", "0.00% to 40.00%", "5.00%")
    assert comparison.to_frame().worst_high[0] == COMMON.high


def test_a_fleets_verdict_does_not_rest_on_a_vertiports_row(crowded):
    fleet = dataclasses.replace(crowded, guarantee="fleet", fleet=COMMON)
    assert deciding_row(fleet) is None and headline_row(fleet) == ("anybody", COMMON)
    weak = dataclasses.replace(RARE, role="weak")
    assert marked(dataclasses.replace(fleet, weak=weak, weak_vertiport="anybody")) == [
        ("anybody", "(smallest margins)")
    ]


def test_each_promise_is_held_to_its_own_bound(crowded):
    loose = PromiseResult(10, "v1", dataclasses.replace(RARE, bound=0.5))
    kept = dataclasses.replace(crowded, promises=(PromiseResult(100_000, "v0", COMMON), loose))
    assert deciding_row(kept) is None and "may be as high as" in words(kept)
    strict = PromiseResult(100_000, "v0", dataclasses.replace(COMMON, bound=0.04))
    undecided = dataclasses.replace(crowded, promises=(strict, loose))
    assert marked(undecided) == [("v0 (one promise)", "yield")]


def test_a_frontier_gives_the_reason_where_no_row_does():
    result = frontier(GAME, alphas=[0.95], delta=0, agents="obedient", epochs=20_000)
    assert result.reports[0].verdict == "consistent" and not deciding_row(result.reports[0])
    assert result.reports[0].reason in words(result)


def test_stored_values_are_shown_in_plain_words():
    class Halves:
        def solve(self, game):
            return Plan.from_shares(game, [0.5, 0.5], alpha=0.95)

    broken = evaluate(rho=[4, 4], coordinator=Halves(), agents="random", epochs=640)
    assert "(mixed)" in broken.reason and "mixed" in set(broken.to_frame().role)
    assert "mixed" not in words(broken.details()) and "(told to occupy some)" in words(broken)
    silent = evaluate(GAME, coordinator="fcfs", epochs=100)
    assert silent.verdict == "no_guarantee" and words(silent).startswith("Verdict: no promise")
