"""Confidence limits on deviation rates."""

from dataclasses import dataclass

import numpy as np

from corridor_env.support.arrays import Array, Floats, ratio

FALSE_ALARM_RATE = 0.01
# With fewer independent draws of the noise, a run often meets no deviation, and shows no spread.
ENOUGH_SPELLS = 32


def binomial_limits(events: Array, trials: Array, tail: float) -> tuple[Floats, Floats]:
    """Clopper and Pearson's exact limits, each missing with probability at most `tail`."""
    from scipy.special import betaincinv

    misses = trials - events
    low = betaincinv(np.where(events > 0, events, 1), misses + 1, tail)
    high = 1 - betaincinv(np.where(misses > 0, misses, 1), events + 1, tail)
    return np.where(events > 0, low, 0.0), np.where(misses > 0, high, 1.0)


def spell_of(persistence: float) -> float:
    """How many epochs of AR(1) noise are worth one independent draw."""
    return (1 + persistence) / (1 - persistence) if persistence < 1 else np.inf


def replica_limits(
    events: Array, trials: Array, tail: float, persistence: float = 0, longest: int = 0
) -> tuple[Floats, Floats]:
    """Limits from (..., B) counts, where only the replicas are independent.

    These are binomial limits on the effective sample size that the spread between replicas
    implies (Korn and Graubard's method for clustered proportions). Unlike a plain t interval
    they stay wide when events are rare. They are never narrower than the binomial ones.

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
    spread = ((events - rate[..., None] * trials) ** 2).sum(axis=-1) * replicas / freedom
    binomial_spread = total * rate * (1 - rate)
    inflation = np.maximum(ratio(spread, binomial_spread), 1)
    # A row with no events, or nothing else, shows no spread: assume the worst seen elsewhere.
    worst = np.minimum(inflation.max(initial=1), np.maximum(ratio(total, replicas), 1))
    inflation = np.where(binomial_spread > 0, inflation, worst)
    effective = total / inflation * (ndtri(tail) / stdtrit(freedom, tail)) ** 2 * (replicas > 1)
    spell = spell_of(persistence)
    spells = (trials * np.minimum(np.maximum(trials, longest, dtype=float), spell)).sum(axis=-1)
    effective = np.minimum(effective, ratio(total**2, spells))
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

    def too_few_spells(self, replicas: int) -> bool:
        """Whether noise lasts so long that the replicas' spread gives no honest interval."""
        spells = replicas * max(self.steps / spell_of(self.persistence), 1)
        return self.persistence > 0 and spells < ENOUGH_SPELLS

    def limits(self, events: Array, trials: Array, tail: float) -> tuple[Floats, Floats]:
        """From (..., B) counts."""
        if self.independent:
            return binomial_limits(events.sum(axis=-1), trials.sum(axis=-1), tail)
        longest = self.steps if self.noise_picks_epochs else 0
        return replica_limits(events, trials, tail, self.persistence, longest)
