"""Confidence limits on deviation rates, and the verdict they give."""

from collections.abc import Iterable

import numpy as np

from corridor_env.support.arrays import Array, Floats, ratio

FALSE_ALARM_RATE = 0.01


def binomial_limits(events: Array, trials: Array, tail: float) -> tuple[Floats, Floats]:
    """Clopper and Pearson's exact limits, each missing with probability at most `tail`."""
    from scipy.special import betaincinv

    misses = trials - events
    low = betaincinv(np.where(events > 0, events, 1), misses + 1, tail)
    high = 1 - betaincinv(np.where(misses > 0, misses, 1), events + 1, tail)
    return np.where(events > 0, low, 0.0), np.where(misses > 0, high, 1.0)


def replica_limits(events: Array, trials: Array, tail: float) -> tuple[Floats, Floats]:
    """Limits from (..., B) counts, where only the replicas are independent.

    These are binomial limits on the effective sample size that the spread between replicas
    implies (Korn and Graubard's method for clustered proportions). Unlike a plain t interval
    they stay wide when events are rare. They are never narrower than the binomial ones.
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
    return binomial_limits(rate * effective, effective, tail)


def verdict(limits: Iterable[tuple[float, float]], bound: float | None) -> str:
    """Judge the (low, high) limits of every row that the promise covers."""
    rows = list(limits)
    if bound is None:
        return "no_guarantee"
    if any(low > bound for low, _ in rows):
        return "violated"
    return "holds" if rows and all(high <= bound for _, high in rows) else "consistent"
