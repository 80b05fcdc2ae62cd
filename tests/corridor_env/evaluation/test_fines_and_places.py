"""Fines paid and places used, against plain loops over the trace."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import t

from corridor_env import Game, Report, evaluate

ACCESS = [[1, 1, 0, 1], [1, 1, 0, 0], [1, 1, 0, 1], [1, 0, 0, 1], [0, 0, 0, 0]]
CLOSED = Game([4, 5, 5.5, 6, 3], access=ACCESS, capacity=[2, 1, 3, 4], fine=0.7)
RUNS = {
    "closed corridors": {"game": CLOSED, "agents": "random"},
    "fallback": {"rho": [9.9] * 4, "capacity": 2, "fine": 0.1},
    "noise on corridors": {"capacity": 2, "fine": 0.3, "noise": "corridor", "redraw": "epoch"},
    "queues": {"capacity": [1, 2, 3], "fine": 0.5, "agents": "random", "arrival_rate": 20},
    "the paper's": {"agents": "random"},
}


def by_hand(report, capacity, fine):
    """Each vertiport's fines, and by replica the places used and on offer."""
    fines = dict.fromkeys((v.name for v in report.vertiports), 0.0)
    used, offered = np.zeros((2, report.replicas))
    access = report.scenario.get("access")
    for (replica, _), epoch in report.trace.groupby(["replica", "epoch"]):
        rows = epoch.to_dict("records")
        for v, places in enumerate(capacity):
            for row in rows:
                fines[row["vertiport"]] += fine * (row[f"action_{v}"] != row[f"recommendation_{v}"])
            occupants = sum(row[f"action_{v}"] for row in rows)
            used[replica] += occupants if occupants <= places else 0
            is_open = access is None or any(row[v] for row in access)
            offered[replica] += places * (is_open and any(x.get(f"queue_{v}", 1) for x in rows))
    return [x / report.epochs for x in fines.values()], used, offered


@pytest.mark.parametrize("name", RUNS)
def test_against_the_trace(name):
    # The last step counts in only some replicas.
    report = evaluate(**RUNS[name], epochs=203, replicas=5, warmup=3, trace=True)
    settings = report.scenario
    capacity = np.broadcast_to(settings["capacity"], settings["corridors"]).tolist()
    fines, used, offered = by_hand(report, capacity, settings["fine"])
    assert any(fines) == bool(settings["fine"])
    assert [v.fines for v in report.vertiports] == pytest.approx(fines)
    assert report.average_fine == pytest.approx(
        np.mean(fines[:4] if "game" in RUNS[name] else fines)
    )
    assert report.places_used == pytest.approx(used.sum() / offered.sum())
    left_out = (used.sum() - used) / (offered.sum() - offered)
    assert report.intervals["places_used"].left_out == pytest.approx(left_out)
    assert (report.fallback_epochs == report.epochs) == (name == "fallback")


def test_intervals_of_coin_flips():
    """Two vertiports toss coins for two places: each flips half the time, and all fit."""
    report = evaluate(rho=[5, 5], corridors=1, capacity=2, fine=3, agents="random", epochs=32_000)
    error = np.sqrt(1 / 8 / report.epochs)
    for name, scale in (("average_fine", 3), ("places_used", 1)):
        assert getattr(report, name) == pytest.approx(scale / 2, abs=5 * scale * error)
        limits = report.intervals[name]
        # The spread of 32 groups is known to within 1 / sqrt(62).
        half = scale * error * t.ppf(0.975, 31)
        assert (limits.high - limits.low) / 2 == pytest.approx(half, rel=4 / np.sqrt(62))


def test_one_place_is_used_unless_in_conflict_or_idle():
    old = Report.load(Path(__file__).parents[2] / "fixtures" / "formats_1" / "report.json")
    for report in (old, evaluate(epochs=2000)):
        assert report.places_used == pytest.approx(1 - report.conflict_rate - report.idle_rate)
        assert {report.average_fine, *(v.fines for v in report.vertiports)} == {0}


def test_a_fine_that_nobody_happened_to_pay_has_no_interval():
    report = evaluate(rho=[4, 5], fine=6, epochs=2000)
    assert report.average_fine == 0
    assert "average_fine" not in report.intervals
    assert "fines 0" not in str(report.details())
