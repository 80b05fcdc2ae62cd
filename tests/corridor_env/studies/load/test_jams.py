"""Jams, against closed forms and against ordinary runs whose queues fill during a closure."""

import numpy as np
import pytest
from scipy.stats import binom, norm

from corridor_env import Plan, PlanBatch, Scenario, evaluate
from corridor_env.model import defaults
from corridor_env.studies.load.backlog import long_queue
from corridor_env.studies.load.jams import study_jam
from corridor_env.studies.load.throughput import jammed_throughput

EIGHT = Scenario(vertiports=8, corridors=1, arrival_rate=6.375, coordinator="fcfs", epochs=8000)


def closed_form(n=8, rho=6.5, fine=0.0, sigma=defaults.SIGMA, capacity=1):
    """Owners stay and yielders jump independently, and flights leave if they all fit."""
    stays = norm.cdf((rho + fine) / sigma)
    jumps = norm.sf((defaults.CONFLICT_COST - rho + fine) / sigma)
    owners, others = (
        binom.pmf(range(k + 1), k, p) for k, p in ((capacity, stays), (n - capacity, jumps))
    )
    return 60 * np.convolve(owners, others)[: capacity + 1] @ np.arange(capacity + 1)


def throughput(**changes):
    scenario = EIGHT.replace(**changes)
    return jammed_throughput(scenario, long_queue(scenario))


def assert_covers(found, truth):
    """Twice the 95% interval, which is about four standard errors."""
    low, high = found.limits
    assert abs(found.value - truth) <= high - low + 1e-9


class ByRank:
    """Always serves the first vertiport that has a flight."""

    def solve(self, game):
        return Plan.from_shares(game, game.access & (game.access.cumsum(axis=0) == 1))

    def solve_batch(self, games):
        return PlanBatch.from_shares(games, games.access & (games.access.cumsum(axis=0) == 1))


@pytest.mark.parametrize(
    ("options", "theory"),
    [
        ({}, {}),
        ({"coordinator": "restricted"}, {}),
        ({"fine": 0.5}, {"fine": 0.5}),
        ({"capacity": 3}, {"capacity": 3}),
        ({"noise": "corridor", "noise_scale": 1.5}, {"sigma": 1.5 * defaults.SIGMA}),
        ({"rho_function": lambda length: 4 if length < 60 else 7}, {"rho": 7}),
        ({"arrival_rate": [9, 0, 0, 5, 1, 1, 0, 2]}, {"n": 5}),
    ],
)
def test_one_corridor_is_exact(options, theory):
    found = throughput(**options)
    assert found.limits is None
    assert found.value == pytest.approx(closed_form(**theory), rel=1e-6)


def test_it_is_what_an_ordinary_run_with_full_queues_carries():
    report = evaluate(EIGHT, arrival_rate=600, epochs=16_000, replicas=16)
    assert closed_form() == pytest.approx(45.05, abs=0.005)
    error = 60 * np.sqrt(0.75 * 0.25 / 16_000)
    assert report.throughput_per_hour == pytest.approx(45.05, abs=4 * error)


@pytest.mark.parametrize(
    ("options", "truth"),
    [
        ({"agents": "obedient"}, 60),
        ({"agents": "greedy"}, 0),
        ({"agents": "random"}, 60 * 8 / 2**8),
        ({"corridors": 2, "access": [[1, 0]] * 5 + [[0, 1]] * 3}, closed_form(5) + closed_form(3)),
        ({"noise_correlation": 1}, 60 * norm.cdf((defaults.CONFLICT_COST - 6.5) / defaults.SIGMA)),
    ],
)
def test_otherwise_it_is_simulated(options, truth):
    assert_covers(throughput(**options), truth)


@pytest.mark.slow
def test_the_least_fine_is_where_the_closed_form_meets_the_load():
    jam = study_jam(EIGHT, [0.5, 0.88, 0.89, 1])
    assert jam.can_jam == (False, False, True, True)
    assert closed_form(fine=jam.least_fine - 0.001) < 51 < closed_form(fine=jam.least_fine)


@pytest.mark.slow
@pytest.mark.parametrize("rates", [6.375, [9, 9, 7, 7, 5, 5, 5, 4]])
def test_a_jam_clears_above_the_least_fine_and_grows_below_it(rates):
    scenario = EIGHT.replace(arrival_rate=rates, epochs=100_000)
    fine = study_jam(scenario, [1]).least_fine
    # The closure leaves 510 flights waiting. A fine of 0.2 is worth about 2 departures an hour.
    run = scenario.replace(closures="all,0:00,10:00", epochs=4 * 30_000, replicas=4)
    assert evaluate(run, fine=fine + 0.2).flights.queued < 100
    assert evaluate(run, fine=fine - 0.2).flights.queued > 800


def test_no_fine_helps_above_capacity_or_where_agents_ignore_it():
    assert study_jam(EIGHT.replace(arrival_rate=8), [1]).remedy == "over capacity"
    jam = study_jam(EIGHT.replace(agents="greedy"), [1])
    assert (jam.can_jam, jam.least_fine, jam.remedy) == ((True,), None, "no fine")


def test_one_vertiport_can_jam_while_the_total_is_far_below_the_throughput():
    apart = Scenario(
        access=[[1, 0], [0, 1]], arrival_rate=[80, 5], agents="obedient", epochs=16_000
    )
    jam = study_jam(apart.replace(coordinator="fcfs"), [0.5, 1])
    assert (jam.throughput, jam.can_jam, jam.remedy) == (120, (False, True), "no fine")


@pytest.mark.slow
def test_a_total_above_the_throughput_clears_if_the_quiet_vertiports_drain():
    scenario = EIGHT.replace(coordinator=ByRank(), arrival_rate=[0.3] * 7 + [48], epochs=100_000)
    jam = study_jam(scenario, [1])
    assert (jam.throughput < 50, jam.can_jam, jam.least_fine) == (True, (False,), 0)
    after_a_closure = evaluate(scenario, closures="all,0:00,100:00", epochs=60_000, replicas=1)
    assert after_a_closure.flights.queued < 100


@pytest.mark.slow
def test_only_the_days_mean_can_jam_for_good():
    """At 0.7 the rush brings 71 flights an hour, and at 1 the night brings none."""
    jam = study_jam(EIGHT.replace(daily_profile=[2, 0], epochs=100_000), [0.7, 1])
    assert jam.can_jam == (False, True)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"agents": "q-learning"}, "agents learn"),
        ({"noise_persistence": 1}, "fixed bias"),
        ({"rho_function": lambda length: 3 + np.log(length)}, "not levelled off"),
    ],
)
def test_it_says_when_it_cannot_tell(options, reason):
    jam = study_jam(EIGHT.replace(**options), [1])
    assert (jam.throughput, jam.can_jam, jam.least_fine) == (None, (None,), None)
    assert reason in jam.reason
