import itertools
from pathlib import Path

import pytest
from reference import EXAMPLE

from coordinators import Restricted
from corridor_env import (
    Comparison,
    Frontier,
    Game,
    InfeasibleError,
    Plan,
    compare,
    evaluate,
    frontier,
)
from corridor_env.views.document import Table, blocks

STORED = Path(__file__).parents[2] / "fixtures" / "formats_1"


class GivesUp:
    def solve(self, game):
        raise InfeasibleError("too hard")


class Dodger:
    def solve(self, game):
        is_easy = game.rho[0, 0] > 4
        return Plan.from_shares(game, [1, 0], alpha=0.95 if is_easy else None)


class Reckless:
    def solve(self, game):
        return Plan.from_shares(game, [1, 0], alpha=0.95)


class TwoLevels:
    def solve(self, game):
        return Plan.from_shares(game, [1, 0], alpha=0.95 if game.rho[0, 0] > 4 else 0.6)


REDRAWN = {"vertiports": 2, "corridors": 1, "redraw": "epoch", "epochs": 400}


@pytest.fixture(scope="module")
def field():
    return compare(None, ["restricted", GivesUp(), Dodger(), Reckless(), TwoLevels()], **REDRAWN)


def tables(result):
    return [block for block in blocks(result) if isinstance(block, Table)]


def test_no_cost_stands_without_its_promise(field):
    share = f"{field['Dodger'].promised_epochs / 400:.2%}"
    for table in tables(field):
        standing = {row[0]: tuple(row[1:3]) for row in table.rows}
        assert standing["GivesUp"] == ("no promise", "0%")
        assert standing["Reckless"] == ("violated", "100%")
        assert standing["Dodger"][1] == share
    text = " ".join(str(field).split())
    for clause in (
        "GivesUp never had a plan",
        f"Dodger ({share}) promised in only some epochs",
        "Reckless broke the promise",
        "TwoLevels allowed deviation rates up to 40.00%",
    ):
        assert clause in text
    assert "different promises" not in str(compare(EXAMPLE, ["restricted", "full"], epochs=100))


def test_a_pooled_gini_is_labelled_and_not_ranked(field):
    costs = tables(field)[1]
    assert "planned Gini" in costs.headers and costs.headers[-1] == "pooled Gini"
    assert field.plot().axes[2].get_xlabel() == "planned Gini"
    assert max(map(len, str(field).splitlines())) <= 110


def test_rows_share_a_letter_just_if_their_difference_covers_zero():
    names = ["restricted", "fcfs", "round-robin", "nominal", "none"]
    found = compare(None, names, arrival_rate=20, epochs=640)
    outcomes = set()
    for table, header, measure in ((2, "Gini", "gini"), (0, "mean delay (s)", "mean_delay_s")):
        shown = tables(found)[table]
        letters = {row[0]: set(row[shown.headers.index(header) + 1]) for row in shown.rows}
        for a, b in itertools.combinations(names, 2):
            pair = Comparison({a: found[a], b: found[b]}).differences().set_index("measure")
            is_close = pair.low[measure] <= 0 <= pair.high[measure]
            assert bool(letters[a] & letters[b]) == is_close
            outcomes.add(is_close)
    assert outcomes == {True, False}


def test_a_comparison_draws_intervals_and_verdicts(field):
    rates, costs, *_ = field.plot().axes
    ends = [tuple(line.get_xdata()) for line in costs.lines]
    frame = field.to_frame()
    assert ends == list(zip(frame.average_cost_low, frame.average_cost_high, strict=True))
    assert rates.get_yticklabels()[3].get_text() == "Reckless\nviolated, promise in 100%"


def test_a_frontier_draws_intervals_and_verdicts():
    result = frontier(Game([3.3, 6], corridors=1), alphas=[0.5, 0.95], noise_scale=2, epochs=5000)
    rates, costs, _ = result.plot().axes
    places = {line.get_label(): list(line.get_xdata()) for line in rates.lines}
    assert (places["holds"], places["violated"]) == ([0.5], [0.05])
    drawn = [x[:, 1].tolist() for x in costs.collections[1].get_segments()]
    assert drawn == result.to_frame()[["average_cost_low", "average_cost_high"]].to_numpy().tolist()


def test_a_report_draws_each_level_against_its_own_promise():
    report = evaluate(coordinator=TwoLevels(), **REDRAWN)
    [promised] = (x for x in report.plot().axes[0].lines if x.get_label() == "promised")
    assert sorted(promised.get_xdata()[-2:]) == [0.05, 0.4]


def test_runs_without_intervals_say_so():
    for old in (
        Comparison.load(STORED / "comparison.json"),
        Frontier.load(STORED / "frontier.json"),
    ):
        assert "This file has no audit and no intervals" in str(old) and "+/-" not in str(old)
    lone = compare(EXAMPLE, [Restricted(), "none"], epochs=20, replicas=1)
    assert "Intervals need two replicas" in str(lone)
