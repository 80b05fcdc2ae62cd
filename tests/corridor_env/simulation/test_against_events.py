"""The queues' arrays against one flight at a time, in plain deques."""

from collections import defaultdict, deque

import numpy as np
import pandas as pd
import pytest

from corridor_env import evaluate

CLOSED = (1, 1200, 4000)
ACCESS = {"A": [0, 1, 2], "B": [0, 1], "C": [1]}


def replay(report, named, capacity=(1, 1, 1)):
    """Each flight's departure, from the first replica's actions and the corridors chosen."""
    coming, lines, left = deque(report.flight_table.itertuples()), defaultdict(deque), {}
    trace = report.trace[report.trace.replica == 0]
    for epoch, rows in trace.groupby("epoch"):
        now = 60 * epoch
        is_open = [not (v == CLOSED[0] and CLOSED[1] <= now < CLOSED[2]) for v in range(3)]
        while coming and coming[0].scheduled_s <= now:
            flight = coming.popleft()
            who, v = flight.vertiport, int(flight.corridor)
            allowed = named(flight) or [x for x in ACCESS[who] if is_open[x]] or ACCESS[who]
            assert v in allowed and len(lines[who, v]) == min(len(lines[who, x]) for x in allowed)
            lines[who, v].append(flight)
        for v in range(3):
            assert rows[f"queue_{v}"].tolist() == [len(lines[who, v]) for who in ACCESS]
            flying = rows.vertiport[rows[f"action_{v}"] == 1].tolist()
            waiting = [lines[who, v][0].scheduled_s for who in ACCESS if lines[who, v]]
            told = rows.vertiport[rows[f"recommendation_{v}"] == 1]
            served = sorted(lines[who, v][0].scheduled_s for who in told)
            assert served == sorted(waiting)[: capacity[v] * is_open[v]]
            for who in flying if len(flying) <= capacity[v] else ():
                left[lines[who, v].popleft().Index] = now
    return [left.get(k, np.nan) for k in report.flight_table.index]


def played(**options):
    access = [[v in own for v in range(3)] for own in ACCESS.values()]
    shared = {"coordinator": "fcfs", "noise_scale": 1.5, "replicas": 3, "trace": True}
    return evaluate(names=list(ACCESS), access=access, closures=[CLOSED], **shared, **options)


@pytest.mark.parametrize("seed", range(3))
def test_a_timetable(seed):
    rng = np.random.default_rng(seed)
    origins = rng.choice(list(ACCESS), 400)
    corridors = [str(rng.choice(ACCESS[x])) if rng.random() < 0.4 else "" for x in origins]
    times = np.append(0, rng.integers(60, size=399) * 170)
    table = pd.DataFrame({"origin": origins, "time_s": times, "corridor": corridors})
    report = played(timetable=table, seed=seed)
    flights = report.flight_table
    rows = dict(zip(sorted(flights.line), corridors, strict=True))
    departures = replay(report, lambda flight: [int(x) for x in rows[flight.line]])
    assert flights.departed_s.tolist() == departures
    assert flights.delay_s.tolist() == (departures - flights.scheduled_s).tolist()


@pytest.mark.parametrize(
    ("rate", "capacity", "fine"), [(20, [1, 1, 1], 0), (70, [1, 1, 1], 0), (70, [3, 2, 1], 0.4)]
)
def test_poisson_demand(rate, capacity, fine):
    report = played(arrival_rate=rate, epochs=3 * 300, capacity=capacity, fine=fine)
    flights = report.flight_table
    np.testing.assert_array_equal(flights.departed_s, replay(report, lambda flight: [], capacity))
    assert report.flights.queued == flights.departed_s.isna().sum()
