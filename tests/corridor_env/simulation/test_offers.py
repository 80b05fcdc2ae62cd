"""Pads and crossings with demand, judged from the flight table alone."""

import itertools

import numpy as np
import pandas as pd
import pytest
from reference import assert_binomial

from corridor_env import Observation, evaluate, parallel_env

RING = [(v, (v + 1) % 5) for v in range(5)]
slow = pytest.mark.slow


def timetable(*rows):
    return pd.DataFrame(rows, columns=["origin", "time_s", "corridor"])


def departures(**options):
    table = evaluate(**{"replicas": 1} | options).flight_table
    return table.dropna(subset="departed_s").astype({"corridor": int})


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [60, 60, 60]),
        ({"pads": 1}, [180, 60, 120]),
        ({"pads": 2}, [120, 60, 60]),
        ({"crossings": "1-2"}, [60, 60, 120]),
        ({"crossings": "1-2", "pads": 2}, [60, 60, 120]),
        ({"pads": 1, "closures": "1,0,150"}, [120, 180, 60]),
    ],
)
def test_three_flights_worked_out_on_paper(options, expected):
    flights = timetable(("A", 30, 0), ("A", 10, 1), ("A", 20, 2))
    left = departures(timetable=flights, coordinator="fcfs", agents="obedient", **options)
    assert left.sort_values("corridor").departed_s.tolist() == expected


def test_equal_waits_favour_no_corridor():
    rounds = 300
    flights = timetable(*(("A", 180 * k, v) for k in range(rounds) for v in range(3)))
    left = departures(timetable=flights, pads=1, coordinator="fcfs", agents="obedient")
    for v in range(3):
        assert_binomial(((left.corridor == v) & (left.delay_s == 0)).sum(), rounds, 1 / 3)


def test_a_seed_gives_the_same_flights_with_pads_and_crossings():
    def flights(**options):
        report = evaluate(arrival_rate=9, epochs=100, replicas=1, coordinator="fcfs", **options)
        return report.flight_table[["vertiport", "scheduled_s"]]

    assert flights().equals(flights(pads=1, crossings="0-1"))


def test_a_vertiport_is_offered_all_that_it_can_launch_together():
    env = parallel_env(
        arrival_rate=40, corridors=5, crossings=RING, pads=[1, 2, 5], coordinator="fcfs"
    )
    observations, _ = env.reset(seed=0)
    while env.agents:
        for pads, seen in zip([1, 2, 5], map(Observation, observations.values()), strict=True):
            access = seen.access > 0
            crossed = np.roll(access, 1) | np.roll(access, -1)
            assert not (access & (crossed | (seen.queues == 0))).any()
            assert access.sum() <= pads
            assert access.sum() == pads or (access | crossed)[seen.queues > 0].all()
        observations, *_ = env.step({x: env.action_space(x).sample() for x in env.agents})


@pytest.mark.parametrize(
    ("coordinator", "agents", "pads"),
    [
        ("fcfs", "random", [1, 2, 1, 2]),
        *(
            pytest.param(*case, marks=slow)
            for case in itertools.product(
                ["restricted", "max-weight", "round-robin"],
                ["obedient", "rational", "random"],
                [None, 1, [1, 2, 1, 2]],
            )
        ),
    ],
)
def test_no_flights_leave_beyond_the_pads_or_across_each_other(coordinator, agents, pads):
    # Corridors 5 and 6 cross nothing, so that the ring alone does not enforce the pads.
    city = {"vertiports": 4, "corridors": 7, "crossings": RING, "arrival_rate": 40, "epochs": 300}
    left = departures(coordinator=coordinator, agents=agents, pads=pads, **city)
    assert len(left) > 150
    launches = left.groupby(["vertiport", "departed_s"], observed=True).size()
    most = launches.groupby("vertiport", observed=True).max()
    assert most.max() > 2 if pads is None else (most == pads).all()
    for _, together in left.groupby("departed_s").corridor:
        assert together.is_unique
        assert not set(itertools.permutations(together, 2)) & set(RING)


@pytest.mark.parametrize(
    ("n", "known", "epochs"),
    [
        (2, 0.750, 1000),
        *(
            pytest.param(n, known, 10_000, marks=slow)
            for n, known in {2: 0.750, 3: 0.682, 4: 0.655, 5: 0.640, 8: 0.618}.items()
        ),
    ],
)
def test_head_of_line_blocking(n, known, epochs):
    """The saturation throughput of an input-queued switch."""
    rng = np.random.default_rng(n)
    # A flight an epoch is more than can leave, so the queues stay full.
    rows = ((f"V{i}", 60 * k, rng.integers(n)) for k in range(epochs) for i in range(n))
    options = {"coordinator": "fcfs", "agents": "obedient", "drain_seconds": 0}
    left = departures(timetable=timetable(*rows), pads=1, **options)
    batches = np.histogram(left.departed_s, 20, (0, 60 * epochs))[0] / (n * epochs / 20)
    error = batches.std(ddof=1) / np.sqrt(20)
    assert batches.mean() == pytest.approx(known, abs=4 * error + 0.0005)
