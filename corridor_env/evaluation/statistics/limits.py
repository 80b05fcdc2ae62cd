"""Confidence limits on deviation rates: Clopper-Pearson, and Korn-Graubard for dependent epochs.

With x deviations in m independent epochs, the Clopper-Pearson limits are quantiles of beta
distributions: Beta(x, m - x + 1) for the lower, and Beta(x + 1, m - x) for the upper.

Where only the replicas are independent, each is a cluster. Korn and Graubard's method keeps the
rate, and gives the same formulas the effective sample size

    m* = m / design effect * (z / t)^2.

The design effect is the rate's variance between replicas over its binomial variance, and at least
1. z and t are the normal and Student quantiles. Unlike a plain t interval, these limits stay wide
when deviations are rare, and they are never narrower than Clopper and Pearson's.
"""

from dataclasses import dataclass, replace

import numpy as np

from corridor_env.support.arrays import Array, Floats, ratio

# The chance of a wrong "violated" that a report allows, over all its rows.
FALSE_ALARM_RATE = 0.01
# With fewer independent draws of the noise, a run often meets no deviation, and shows no spread.
# Heuristic; benchmarks/calibration.py checks the intervals that it lets through.
ENOUGH_SPELLS = 32


def binomial_limits(events: Array, trials: Array, tail: float) -> tuple[Floats, Floats]:
    """Clopper and Pearson's exact limits, each missing with probability at most `tail`."""
    from scipy.special import betaincinv

    misses = trials - events
    low = betaincinv(np.where(events > 0, events, 1), misses + 1, tail)
    high = 1 - betaincinv(np.where(misses > 0, misses, 1), events + 1, tail)
    return np.where(events > 0, low, 0.0), np.where(misses > 0, high, 1.0)


def autocorrelation_time(persistence: float) -> float:
    """The integrated autocorrelation time: so many epochs of AR(1) noise are worth one draw."""
    return (1 + persistence) / (1 - persistence) if persistence < 1 else np.inf


def replica_limits(
    events: Array, trials: Array, tail: float, persistence: float = 0, longest: int = 0
) -> tuple[Floats, Floats]:
    """Korn and Graubard's limits from (..., B) counts.

    A few replicas may all miss the long spells of lasting noise, and so show too little spread.
    No function of AR(1) noise is more correlated than the noise itself, so `persistence` sets a
    floor: a spell has at most (1 + phi) / (1 - phi) epochs, and no more than its replica's
    trials. If a spell can bring on further trials, `longest` is how many a replica could have.
    """
    from scipy.special import ndtri, stdtrit

    total = trials.sum(axis=-1, dtype=float)
    rate = ratio(events.sum(axis=-1, dtype=float), total)
    replicas = (trials > 0).sum(axis=-1)
    freedom = np.maximum(replicas - 1, 1)

    residuals = events - rate[..., None] * trials
    variance = (residuals**2).sum(axis=-1) * replicas / freedom
    binomial_variance = total * rate * (1 - rate)
    design_effect = np.maximum(ratio(variance, binomial_variance), 1)
    # A row with no events, or nothing else, shows no variance: assume the worst seen elsewhere.
    cluster_size = np.maximum(ratio(total, replicas), 1)
    worst = np.minimum(design_effect.max(initial=1), cluster_size)
    design_effect = np.where(binomial_variance > 0, design_effect, worst)
    for_few_replicas = (ndtri(tail) / stdtrit(freedom, tail)) ** 2
    effective = np.where(replicas > 1, total / design_effect * for_few_replicas, 0)

    spell = np.minimum(np.maximum(trials, longest, dtype=float), autocorrelation_time(persistence))
    independent_draws = ratio(total**2, (trials * spell).sum(axis=-1))
    effective = np.minimum(effective, independent_draws)
    return binomial_limits(rate * effective, effective, tail)


def rounded_bound(bound: float) -> float:
    """1 - 0.95 is not quite 0.05 in binary."""
    return float(f"{bound:.10g}")


@dataclass(frozen=True)
class Dependence:
    independent: bool
    """Whether each epoch is independent of those before."""
    persistence: float
    """The noise's AR(1) coefficient; 1 for a model whose memory is unknown."""
    noise_picks_epochs: bool
    """Whether lasting noise also decides who is asked next, as with queues. An epoch's noise
    then no longer has the model's distribution."""
    steps: int
    """The epochs that each replica counts."""
    lockstep: float = 0
    """If replicas were found to move together, how many epochs, over them all, are worth one."""

    def allows_intervals(self, replicas: int) -> bool:
        return not (self.lockstep or self.too_few_spells(replicas))

    def too_few_spells(self, replicas: int) -> bool:
        """Whether noise lasts so long that the replicas' spread gives no honest interval."""
        spells = replicas * max(self.steps / autocorrelation_time(self.persistence), 1)
        return self.persistence > 0 and spells < ENOUGH_SPELLS

    def limits(self, events: Array, trials: Array, tail: float) -> tuple[Floats, Floats]:
        """From (..., B) counts."""
        if self.lockstep:
            fewer_events, fewer_trials = (x.sum(axis=-1) / self.lockstep for x in (events, trials))
            low, high = binomial_limits(fewer_events, fewer_trials, tail)
            usual_low, usual_high = replace(self, lockstep=0).limits(events, trials, tail)
            return np.minimum(low, usual_low), np.maximum(high, usual_high)
        if self.independent:
            return binomial_limits(events.sum(axis=-1), trials.sum(axis=-1), tail)
        longest = self.steps if self.noise_picks_epochs else 0
        return replica_limits(events, trials, tail, self.persistence, longest)
