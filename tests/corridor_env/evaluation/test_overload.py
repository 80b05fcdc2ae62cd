"""Overload, against queues whose load is known."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from corridor_env import Report, Scenario, evaluate
from corridor_env.evaluation.tallies.overload import OverloadTally

SEEDS = 40
ORDERLY = {"corridors": 1, "coordinator": "fcfs", "agents": "obedient"}


def findings(load, steps, replicas, profile=(1,), places=1, seeds=SEEDS):
    """Over many seeds of M/D/c, by Lindley's recursion, with epochs of five minutes."""
    options = {"vertiports": 1, "corridors": 1, "epoch_seconds": 300, "daily_profile": profile}
    scenario = Scenario(arrival_rate=12 * load * places, **options)
    factor = np.divide(profile, np.mean(profile))[np.arange(steps) % 288 * len(profile) // 288]
    rng, lengths = np.random.default_rng(0), np.zeros((seeds, 1, 1, replicas), int)
    history = []
    for epoch in range(steps):
        arrivals = rng.poisson(load * places * factor[epoch], lengths.shape)
        history.append(lengths := np.maximum(lengths - places, 0) + arrivals)
    found = Counter()
    for seed in range(seeds):
        tally = OverloadTally(scenario.game, scenario.demand, 0, steps)
        games = SimpleNamespace(queues=SimpleNamespace())
        for epoch, lengths in enumerate(history):
            games.queues.lengths = lengths[seed]
            tally.add(SimpleNamespace(outcomes=[SimpleNamespace(epoch=epoch, games=games)]))
        found[tally.finish(None)[0]] += 1
    return found


@pytest.mark.parametrize("profile", [(1,), (1, 3, 2, 1), (1, 1, 4)])
@pytest.mark.parametrize(("steps", "replicas"), [(100, 32), (330, 32), (1500, 8), (1500, 1)])
@pytest.mark.parametrize("load", [0.5, 0.95, 1, 1.05])
@pytest.mark.quick_cases(12)
def test_m_d_1_is_hardly_ever_misjudged(load, steps, replicas, profile):
    wrong = findings(load, steps, replicas, profile)[load < 1]
    assert wrong <= binom.isf(1e-3, SEEDS, 0.01)


@pytest.mark.parametrize(
    ("load", "steps", "replicas", "profile", "places", "expected"),
    [
        (0.95, 3000, 32, (1,), 1, False),
        (1.05, 3000, 32, (1,), 1, True),
        (0.6, 3000, 1, (1,), 1, False),
        (1.3, 3000, 1, (1,), 1, True),
        (0.95, 1000, 32, (1,), 4, False),
        (1.05, 1000, 32, (1,), 4, True),
        (0.8, 650, 32, (1, 1, 4), 1, False),
        (1.2, 650, 32, (1, 1, 4), 1, True),
        (0.7, 250, 32, (1, 4, 1, 1), 1, False),
        (0.7, 140, 32, (1, 4, 1, 1), 1, None),
        (1.5, 150, 32, (1, 1, 9), 1, None),
    ],
)
def test_a_run_that_can_tell_does(load, steps, replicas, profile, places, expected):
    assert findings(load, steps, replicas, profile, places, seeds=10) == {expected: 10}


def test_two_vertiports_that_fill_one_corridor():
    report = evaluate(arrival_rate=[30, 30], corridors=1, epochs=50_000)
    assert report.overloaded is True
    assert report.notes[0].startswith("Warning")
    assert "no steady value" in report.notes[0]
    assert Report.from_dict(report.to_dict()).overloaded is True
    calm = evaluate(arrival_rate=[15, 15], corridors=1, epochs=5000)
    assert (calm.overloaded, calm.notes) == (False, ())
    assert evaluate(epochs=100).overloaded is None


def test_one_starved_vertiport_is_named():
    options = {"arrival_rate": [20, 20, 2], "agents": ["obedient", "obedient", lambda _: [0] * 3]}
    options |= {"access": np.eye(3), "corridors": 3, "epochs": 4000, "replicas": 4}
    report = evaluate(**options)
    assert report.overloaded is True
    assert "queues at vertiport_2 keep growing" in report.notes[0]


def test_a_long_warm_up_is_evidence_too():
    options = ORDERLY | {"epochs": 40, "replicas": 4, "warmup": 1000}
    assert evaluate(arrival_rate=[40, 40], **options).overloaded is True
    assert evaluate(arrival_rate=[20, 20], **options).overloaded is False


def test_a_jam_in_a_few_replicas_is_overload():
    options = {"arrival_rate": [10, 10], "corridors": 1, "epochs": 16_000, "noise_persistence": 1}
    assert evaluate(**options, noise_scale=2).overloaded is True


def test_a_jam_that_ends_with_the_warm_up_is_not():
    class Reformed:
        def __init__(self):
            self.epoch = 0

        def act_batch(self, seen, rng):
            self.epoch += 1
            return seen.access if self.epoch <= 800 else seen.recommendation

    options = ORDERLY | {"agents": Reformed(), "warmup": 800, "epochs": 200, "replicas": 4}
    assert evaluate(arrival_rate=[10, 10], **options).overloaded is None


@pytest.mark.parametrize(
    ("rate", "closure", "expected"),
    [
        (15, "2:00,5:00", False),
        (15, "5:00,20:00", None),
        (15, "5:00,9:50", None),
        (45, "1:00,2:00", True),
    ],
)
def test_closures(rate, closure, expected):
    options = ORDERLY | {"epochs": 2400, "replicas": 4}
    report = evaluate(arrival_rate=[rate, rate], closures=f"all,{closure}", **options)
    assert report.overloaded is expected
    assert any("cannot tell" in note for note in report.notes) == (expected is None)


def daily(flights, days):
    """Two vertiports' flights between 06:00 and 22:00. A day has 48 epochs."""
    times = np.add.outer(86_400 * np.arange(days), np.linspace(21_600, 79_200, flights)).ravel()
    frame = pd.DataFrame({"origin": np.resize(["A", "B"], len(times)), "time_s": times.round()})
    return ORDERLY | {"timetable": frame, "epoch_seconds": 1800, "replicas": 2}


@pytest.mark.parametrize(
    ("options", "drained", "expected"),
    [
        (daily(46, 5), True, False),
        (daily(54, 5), True, True),
        (daily(54, 5) | {"warmup": 400}, True, True),
        (daily(40, 1), True, False),
        (daily(60, 1), True, None),
        (daily(200, 1), False, True),
        (daily(60, 1) | {"drain_seconds": 20_000}, False, None),
        (daily(60, 1) | {"drain_seconds": 20_000, "agents": "greedy"}, False, True),
        (daily(20, 1) | {"closures": "all,20:00,90:00"}, False, None),
    ],
)
def test_timetables(options, drained, expected):
    report = evaluate(**options)
    assert (report.drained, report.overloaded) == (drained, expected)


def test_a_timetable_that_drains_only_because_it_ends():
    table = pd.DataFrame({"origin": ["A", "B"] * 600, "time_s": np.arange(600).repeat(2) * 60})
    report = evaluate(
        timetable=table, corridors=1, coordinator="fcfs", agents="obedient", replicas=2
    )
    assert report.overloaded is None
    assert any("grow until the timetable ends" in note for note in report.notes)
