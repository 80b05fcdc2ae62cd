"""Saturation throughput: the departures an hour once every queue is long.

The engine is played with a flight joining every queue in every epoch, so that none can shrink, and
its departures are counted.

One corridor also has a closed form. Given the recommendation, rational vertiports with independent
noise deviate independently, so the number K of occupants has a Poisson binomial distribution, and

    departures an epoch = the sum of k P(K = k) over the k that fit the corridor.

This is used only if every vertiport played its best response throughout the simulation, and the
sum was the same for every recommendation made. So it rests on no plug-in's name.
"""

from typing import NamedTuple

import numpy as np

from corridor_env.model import costs
from corridor_env.scenarios.scenario import Scenario
from corridor_env.simulation.noise_source import NoiseSource
from corridor_env.simulation.step import Outcome
from corridor_env.studies.load.backlog import BackloggedRun, mean_limits, queues_in_use
from corridor_env.support.arrays import Floats
from corridor_env.theory.prediction import deviation_probability

# The chance that a limit used in a decision is wrong. This and the sizes below are heuristic.
TAIL = 0.001
_FEWEST_REPLICAS, _MOST_REPLICAS = 8, 32
_FEWEST_STEPS = 200
# The queues grow throughout, so this bounds the memory.
_MOST_FLIGHTS = 2_000_000
# Agents see their costs in float32.
_ROUNDING = 1e-5


class Throughput(NamedTuple):
    """In departures an hour."""

    value: float
    limits: tuple[float, float] | None
    """A 95% interval, or None if the value is exact."""
    least: Floats
    """(n,) with `most`, limits on each vertiport's own departures."""
    most: Floats
    is_steady: bool
    """False if the two halves of the simulation disagree."""


def jammed_throughput(scenario: Scenario, long: int) -> Throughput:
    """`long` is how many flights each queue starts with."""
    queues = queues_in_use(scenario)
    affordable = _MOST_FLIGHTS // int(queues.sum())
    replicas = min(max(affordable // (long + _FEWEST_STEPS), _FEWEST_REPLICAS), _MOST_REPLICAS)
    steps = max(min(scenario.epochs, affordable) // replicas, _FEWEST_STEPS)
    run = BackloggedRun(scenario, long * queues, replicas, each_epoch=queues)
    an_hour = 3600 / scenario.epoch_seconds

    # The first stretch lets whatever has a memory settle, and is not counted.
    for _ in range(steps // 10):
        run.play()
    exact = _ClosedForm(run.simulator.noise)
    halves: list[Floats] = []
    while len(halves) < 2:
        before, played = run.waiting, 0
        while played < (_FEWEST_STEPS if exact.applies else steps // 2):
            exact.add(run.play())
            played += 1
        halves.append((queues[:, None] - (run.waiting - before) / played) * an_hour)

    by_replica = np.mean(halves, axis=0)
    totals = by_replica.sum(axis=0)
    low, high = mean_limits(totals, TAIL)
    value, limits = float(totals.mean()), None
    if exact.applies:
        value = exact.departures * an_hour
        low = high = np.array(value)
    else:
        lower, upper = mean_limits(totals, 0.025)
        limits = max(float(lower), 0.0), float(upper)

    users = np.count_nonzero(queues)
    least, most = mean_limits(by_replica, TAIL / users)
    # Where the vertiports share evenly, the total gives much closer limits than their own counts.
    below, above = mean_limits(by_replica[queues > 0] - totals / users, TAIL / users)
    if ((below <= _ROUNDING) & (above >= -_ROUNDING)).all():
        least, most = (queues > 0) * low / users, (queues > 0) * high / users
    fall, rise = mean_limits((halves[1] - halves[0]).sum(axis=0), TAIL / 10)
    is_steady = exact.applies or bool(fall <= _ROUNDING and rise >= -_ROUNDING)
    return Throughput(value, limits, least, most, is_steady)


class _ClosedForm:
    """The expected departures an epoch, for as long as the formula applies."""

    def __init__(self, source: NoiseSource) -> None:
        self._noise = source.distribution
        self.applies = source.model.uncorrelated and not source.model.persistence
        self.departures = np.nan

    def add(self, outcome: Outcome) -> None:
        games, seen = outcome.games, outcome.observations
        if not self.applies or self._noise is None or games.base.corridors > 1:
            self.applies = False
            return
        told = seen.recommendation
        to_occupy = games.conflict_cost * seen.expected_others.astype(float) - games.rho
        losses = np.where(seen.access, np.where(told, -to_occupy, to_occupy) + games.fine, np.inf)
        if outcome.corridor_noise is None:
            gains = seen.noise - losses[:, 0]
        else:
            gains = (np.where(told, -1, 1) * outcome.corridor_noise - losses)[:, 0]
        is_clear = np.abs(gains) > _ROUNDING * games.rho.max()
        is_rational = (outcome.deviated == (gains > 0))[is_clear].all()

        tie = costs.tie(games.rho, games.fine)
        deviates = deviation_probability(losses, told, tie, games.sigma, self._noise)
        chances = _poisson_binomial(np.where(told[:, 0], 1 - deviates, deviates))
        occupants = np.arange(len(chances))
        fitting = occupants * ~games.airspace.overfull(occupants[None])[0]
        expected = fitting @ chances
        if np.isnan(self.departures):
            self.departures = float(expected[0])
        is_constant = np.abs(expected - self.departures).max() < 1e-9
        # A tie is no evidence of how an agent chooses.
        self.applies = bool(is_rational and is_constant and is_clear.mean() > 0.9)


def _poisson_binomial(chances: Floats) -> Floats:
    """(n + 1, B) the distribution of the number of successes in (n, B) independent trials."""
    distribution = np.zeros((len(chances) + 1, chances.shape[1]))
    distribution[0] = 1
    for chance in chances:
        distribution[1:] = distribution[1:] * (1 - chance) + distribution[:-1] * chance
        distribution[0] *= 1 - chance
    return distribution
