import numpy as np
import pytest
from scipy.stats import norm

from corridor_env import Scenario, load_curve
from corridor_env.studies.load.backlog import long_queue, offers_every_queue
from corridor_env.studies.load.capacity import corridors_capacity
from corridor_env.studies.load.throughput import jammed_throughput

RING = [(v, (v + 1) % 5) for v in range(5)]


@pytest.mark.parametrize(
    ("options", "flights"),
    [
        ({}, 5),
        ({"pads": 1}, 3),
        ({"pads": [1, 1, 2]}, 4),
        ({"crossings": RING}, 2),
        ({"crossings": RING, "capacity": 2}, 4),
        ({"crossings": RING, "capacity": 2, "pads": 1}, 3),
        ({"crossings": [(0, v) for v in range(1, 5)]}, 4),
    ],
)
def test_capacity_counts_the_flights_that_can_leave_together(options, flights):
    scenario = Scenario(vertiports=3, corridors=5, arrival_rate=10, epoch_seconds=60, **options)
    assert corridors_capacity(scenario) == 60 * flights


@pytest.mark.slow
def test_two_private_corridors_that_cross_carry_as_much_as_one_that_is_shared():
    shared = Scenario(vertiports=2, corridors=1, arrival_rate=20, epochs=20_000, coordinator="fcfs")
    crossed = shared.replace(corridors=2, access=np.eye(2), crossings=[(0, 1)])
    exact, simulated = (jammed_throughput(x, long_queue(x)) for x in (shared, crossed))
    assert exact.limits is None
    standard_error = np.ptp(simulated.limits) / 2 / norm.isf(0.025)
    assert simulated.value == pytest.approx(exact.value, abs=4 * standard_error)
    assert corridors_capacity(crossed) == corridors_capacity(shared)
    assert offers_every_queue(crossed)
    assert not offers_every_queue(crossed.replace(access=None))


@pytest.mark.slow
def test_with_one_pad_the_loads_are_decided_without_a_throughput():
    options = {"vertiports": 2, "corridors": 3, "pads": 1, "agents": "obedient", "jobs": 1}
    curve = load_curve(None, ["fcfs"], [1, 2.1], arrival_rate=30, epochs=20_000, **options)
    assert curve.jammed_throughput == {"fcfs": None}
    assert curve.can_jam == {"fcfs": {1: False, 2.1: True}}
    text = " ".join(str(curve).split())
    assert "pads 1" in text
    assert "cannot tell its departures an hour" in text
    assert "It needs no fine" in text
