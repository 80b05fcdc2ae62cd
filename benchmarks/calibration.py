"""How often limits and intervals miss the truth, over many seeds.

The truth is a closed form, or a run with far more replicas that each play as long.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import binomtest, norm

from benchmarks.measure import Row
from corridor_env import Report, evaluate

SEEDS = 300
FALSE_VERDICTS, MISSED_INTERVALS = 0.01, 0.05
MEASURES = {
    "average_cost": "cost",
    "gini": "Gini",
    "planned_average_cost": "planned cost",
    "planned_gini": "planned Gini",
    "mean_delay_s": "delay",
    "average_fine": "fines",
    "places_used": "places used",
    "skill": "skill",
}
# This interval is known to miss too often. The docs state it as a limit, with the figure from here.
WITHOUT_TARGET = {("Your own lasting noise", "average_cost")}


class Spells:
    """A user's noise, which does not say that it keeps each draw for 50 epochs or so."""

    kind, last = "margin", None

    def draw(self, rng, shape):
        fresh = rng.standard_normal(shape)
        kept = fresh if self.last is None else self.last
        self.last = np.where(rng.random(shape) < 0.02, fresh, kept)
        return self.last


class Case(NamedTuple):
    options: dict[str, Any]
    replicas: int
    steps: int | None
    """The epochs that each replica counts; None for a timetable."""
    known: dict[Any, float] | None = None
    """Closed forms, by measure or by vertiport and role. The larger run gives the rest."""
    larger: int = 200
    """That run has this many times the replicas."""
    seeds: int = SEEDS

    def play(self, seed: int, times: int = 1) -> Report:
        replicas = self.replicas * times
        length = {"epochs": replicas * self.steps} if self.steps else {}
        return evaluate(**self.options, **length, replicas=replicas, seed=seed, progress=False)


def _rational(rho: list[float]) -> dict[Any, float]:
    """On one corridor at c = 10 and sigma = 2, the margins are rho and c - rho."""
    occupy = {(i, "occupy"): norm.sf(x / 2) for i, x in enumerate(rho)}
    return occupy | {(i, "yield"): norm.sf((10 - x) / 2) for i, x in enumerate(rho)}


def _timetable(origins: str, seconds: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"origin": np.resize(list(origins), len(seconds)), "time_s": seconds})


RHO = [3.3, 5, 6.7]
FIXED = {"rho": RHO, "corridors": 1, "delta": 0}
EQUAL = {"rho": [5, 5, 5], "corridors": 1, "delta": 0}
EPISODES = {"vertiports": 3, "corridors": 1, "redraw": "episode", "max_cycles": 100}
QUEUES = {"arrival_rate": [20, 20], "corridors": 1}
# Each vertiport has its own corridor and a flight in every epoch, so its margin is always 3.5.
BUSY = {"timetable": _timetable("AB", 60 * (np.arange(200) // 2)), "access": np.eye(2)}
BUSY |= {"corridors": 2, "rho_step": 0, "drain_seconds": 0, "noise_scale": 1.35}
# What obeying forgoes at a margin of 5, with sigma = 2.
OBEDIENT_REGRET = 2 * norm.pdf(2.5) - 5 * norm.sf(2.5)

CASES = {
    "Independent epochs": Case(FIXED, 32, 100, _rational(RHO), seeds=3000),
    "Equal costs": Case(EQUAL, 32, 100, _rational([5] * 3) | {"gini": 0}),
    "Equal costs, obedient agents": Case(
        EQUAL | {"agents": "obedient"}, 32, 100, {"gini": 0, "regret": OBEDIENT_REGRET}
    ),
    "Persistence 0.99": Case(FIXED | {"noise_persistence": 0.99}, 32, 50, _rational(RHO), 2000),
    "Persistence 0.9": Case(FIXED | {"noise_persistence": 0.9}, 8, 200, _rational(RHO), 2000),
    "Persistence 1, 200 flights": Case(
        BUSY | {"noise_persistence": 1},
        8,
        None,
        {(i, "occupy"): norm.sf(3.5 / 2.7) for i in range(2)},
    ),
    "Your own lasting noise": Case(FIXED | {"noise": Spells()}, 32, 50, _rational(RHO), 2000),
    "A game an episode": Case(EPISODES, 32, 100, larger=1000),
    "The same, noise twice as large": Case(EPISODES | {"noise_scale": 2}, 8, 100, larger=2000),
    "Strategic agents": Case(FIXED | {"agents": "strategic"}, 32, 150),
    "Regret matching": Case(FIXED | {"agents": "regret-matching"}, 8, 150, larger=1000),
    "Queues": Case(QUEUES, 32, 100),
    "Queues, persistence 0.9": Case(QUEUES | {"noise_persistence": 0.9}, 8, 100, larger=1000),
    "Capacity 2 and a fine": Case(FIXED | {"capacity": 2, "fine": 0.5}, 32, 100),
    "Queues, capacity 2 and a fine": Case(
        {"arrival_rate": [30] * 3, "corridors": 1, "capacity": 2, "fine": 0.5}, 32, 100
    ),
}


def _estimates(report: Report) -> Iterator[tuple[Any, float, float, float]]:
    """Each figure that has limits: its key, its value and those limits."""
    for name, interval in report.intervals.items():
        yield name, getattr(report, name), interval.low, interval.high
    for i, vertiport in enumerate(report.vertiports):
        yield from (((i, row.role), row.rate, row.low, row.high) for row in vertiport.roles)
    first = report.vertiports[0]
    if first.regret_low is not None:
        yield "regret", first.regret, first.regret_low, first.regret_high


def misses(case: Case, seeds: int) -> tuple[Counter[str], Counter[str]]:
    """The runs that missed, and those that could have.

    "low" counts runs with any lower limit above its true rate, and "high" the reverse. A false
    verdict needs such a miss, and a bound that lies in the gap.
    """
    truth = {key: value for key, value, _, _ in _estimates(case.play(10**6, case.larger))}
    # Measured regret depends on how much its beliefs had to go by, so a larger run is no guide.
    truth = {key: x for key, x in truth.items() if key != "regret"} | (case.known or {})
    missed, tried = Counter(), Counter(low=seeds, high=seeds)
    # The intervals' margin for skewness was chosen on the seeds before these.
    for seed in range(SEEDS, SEEDS + seeds):
        report, found = case.play(seed), set()
        for key, _, low, high in _estimates(report):
            if key not in truth:
                continue
            above, below = low > truth[key] + 1e-6, high < truth[key] - 1e-6
            if isinstance(key, tuple):
                found |= {side for side, x in (("low", above), ("high", below)) if x}
            elif high - low > 1e-6 or above or below:
                tried[key] += 1
                missed[key] += above or below
        missed.update(found)
    return missed, tried


def _row(work: str, missed: int, runs: int, target: float) -> Row:
    """The target is missed if the figure's own exact 95% interval is above it."""
    low, high = binomtest(missed, runs).proportion_ci()
    measured = f"{missed} of {runs} = {missed / runs:.1%} ({low:.1%} to {high:.1%})"
    return Row(work, measured, f"{target:.0%}", low <= target)


def rows(name: str) -> Iterator[Row]:
    seeds = CASES[name].seeds
    missed, tried = misses(CASES[name], seeds)
    yield _row(f"{name}: a lower limit too high", missed["low"], seeds, FALSE_VERDICTS)
    yield _row(f"{name}: an upper limit too low", missed["high"], seeds, FALSE_VERDICTS)
    for key, word in (MEASURES | {"regret": "regret"}).items():
        if tried[key]:
            row = _row(f"{name}: {word} outside", missed[key], tried[key], MISSED_INTERVALS)
            yield Row(row.work, row.measured) if (name, key) in WITHOUT_TARGET else row


def run() -> Iterator[Row]:
    for name in CASES:
        yield from rows(name)
