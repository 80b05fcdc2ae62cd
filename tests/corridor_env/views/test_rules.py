"""Reports, comparisons and sweeps name a capacity and a fine, and show what they did."""

import re

import numpy as np
import pandas as pd
import pytest

from corridor_env import Game, compare, evaluate, frontier, load_sweep, sweep
from corridor_env.views.rules import without_fines

GAME = Game([3.3, 4, 5.5, 5], capacity=[1, 2, 1], fine=0.5)


def words(result):
    return " ".join(str(result).split())


def test_report():
    report = evaluate(GAME, agents="random", epochs=320, trace=True)
    for text in (words(report.details()), report.details()._repr_html_()):
        assert "3 corridors, capacity 1,2,1, fine 0.5," in text
        assert f"used {report.places_used:.2%} of their places" in text
    paid = report.trace.groupby("vertiport", observed=True)[["cost", "fine"]].mean()
    row = [x for x in str(report.details()).splitlines() if x.startswith("vertiport_0")][-1]
    cost, fine = paid.iloc[0]
    assert row.split()[-3:] == [f"{cost:.5g}", f"{fine:.3g}", f"{cost - fine:.5g}"]
    other, fines = report.plot().axes[1].containers
    assert fines.datavalues == pytest.approx([*paid["fine"], paid["fine"].mean()])
    assert (other.datavalues + fines.datavalues)[:4] == pytest.approx(paid["cost"].to_numpy())


def test_the_papers_rules_add_nothing_but_the_places_used():
    report = evaluate(rho=[4, 5], capacity=[1, 1], epochs=320, trace=True)
    text = words(report.details())
    assert not re.search("capacity|fine", text + words(report)) and "places used" in text
    assert "fine" not in report.trace and len(report.plot().axes) == 1


def test_other_costs_are_those_of_the_same_play_without_a_fine():
    options = {"coordinator": "fcfs", "agents": "random", "epochs": 640}
    fined, free = without_fines(evaluate(GAME, **options)), evaluate(GAME, fine=0, **options)
    assert fined.average_cost == pytest.approx(free.average_cost)
    ours, theirs = (x.intervals["average_cost"] for x in (fined, free))
    assert (ours.low, ours.high) == pytest.approx((theirs.low, theirs.high))


def test_the_least_fine_works_as_printed():
    options = {"rho": [3.3, 6.7], "corridors": 1, "delta": 0, "epochs": 100}
    assert "within it is 0.48971, though" in words(evaluate(**options).details())
    assert "within it is 0.48971, in place of 0.2," in words(
        evaluate(**options, fine=0.2).details()
    )
    assert "smallest fine" not in words(evaluate(**options, fine=0.48971).details())


@pytest.mark.parametrize(
    ("options", "varies"),
    [
        ({"rho": [7, 7, 7]}, False),
        ({"redraw": "epoch", "rho_range": (7, 9)}, True),
        ({"arrival_rate": [40, 40, 40], "rho_cap": 8}, True),
    ],
)
def test_one_games_fine_is_not_offered_for_the_whole_run(options, varies):
    text = words(evaluate(corridors=1, epochs=3200, **options).details())
    assert "the least fine that works is" in text
    assert ("one epoch's game: others may need more" in text) == varies


def test_comparison_and_frontier():
    comparison = compare(GAME, ["restricted", "fcfs"], epochs=640)
    fcfs = comparison["fcfs"]
    assert f"{fcfs.places_used:.2%} +/-" in words(comparison)
    assert "fines other costs places used" in words(comparison)
    panels = {x.get_xlabel(): x for x in comparison.plot().axes}
    assert panels["fines"].patches[1].get_width() == fcfs.average_fine
    assert panels["places used"].patches[1].get_width() == fcfs.places_used
    gap = comparison.differences().set_index("measure")["difference"]["average_fine"]
    assert gap == pytest.approx(fcfs.average_fine - comparison["restricted"].average_fine)
    for fine, count in ((0, 4), (0.5, 6)):
        result = frontier(GAME, fine=fine, alphas=[0.8, 0.9], epochs=320)
        panels = result.plot().axes
        assert len(panels) == count and "(capacity 1,2,1" in words(result)
        assert list(panels[-1].lines[0].get_ydata()) == [x.places_used for x in result.reports]


def test_flips_where_all_fit_are_not_blamed():
    """Vertiports 1 and 2 never fly, but 2's only corridor holds all who have access."""
    game = Game([5, 4, 4], access=[[1, 1], [1, 0], [0, 1]], capacity=[1, 2], fine=0.1)

    class Absent:
        def act(self, observation):
            return [0, 0]

    agents = ["strategic", Absent(), Absent()]
    notes = evaluate(game, agents=agents, delta=0, warmup=400, epochs=1600, replicas=8).notes
    (eaten,) = [x for x in notes if x.startswith("vertiport_0's margin")]
    assert eaten.endswith("because of vertiport_1 yielding when told to occupy.")


@pytest.mark.slow
def test_as_the_axes_of_a_sweep(corridor, tmp_path):
    (tmp_path / "study.toml").write_text(
        "rho = [4, 5, 6]\nepochs = 320\n[grid]\ncapacity = [2, [1, 2, 1]]\nfine = [0, 0.5]\n"
    )
    assert corridor("sweep study.toml --out out --jobs 1")[0] == 0
    frame = load_sweep("out")
    grid = {"capacity": [2, np.array([1, 2, 1])], "fine": [0, 0.5]}
    pd.testing.assert_frame_equal(sweep(grid=grid, rho=[4, 5, 6], epochs=320, jobs=1), frame)
    assert pd.read_csv("out/results.csv")["capacity"].tolist() == ["2", "2", "1,2,1", "1,2,1"]
    last = evaluate(rho=[4, 5, 6], epochs=320, capacity=[1, 2, 1], fine=0.5)
    assert frame[["average_fine", "places_used_low"]].iloc[-1].tolist() == [
        last.average_fine,
        last.intervals["places_used"].low,
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--capacity 0", "capacity must be at least 1"),
        ("--capacity 1.5", "capacity must be a whole number"),
        ("--capacity 1,2 --corridors 3", "list of 2, but there are 3 corridors"),
        ("--fine -1", "fine must be at least 0"),
        ("--fine inf", "fine must be finite"),
    ],
)
def test_bad_flags(corridor, flags, message):
    status, _, error = corridor(f"solve {flags}")
    assert (status, error.count("\n"), message in error) == (2, 1, True)
