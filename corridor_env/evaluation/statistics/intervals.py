"""95% intervals for costs, Gini and delay, by leaving out one group of replicas at a time.

Only replicas are independent in every run. Runs on the same noise have the same groups, so their
differences can be paired.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from corridor_env.support.arrays import Floats, ratio

CONFIDENCE = 0.95
_MOST_GROUPS = 32
# The runs that miss are those that show too little skewness. Set by benchmarks/calibration.py.
_SKEW_MARGIN = 4
# Fewer cannot tell real skewness from chance, so all of theirs counts.
_GROUPS_TO_SHOW_SYMMETRY = 16
# At a kink such as |x|, noise adds 1 / (sqrt(2) - 1) times as much as a second dose of it does.
_FIRST_DOSE = 1 / (math.sqrt(2) - 1)


@dataclass(frozen=True)
class Interval:
    """Where a measure's mean over all seeds lies, with 95% confidence."""

    low: float
    high: float
    left_out: tuple[float, ...]
    """The measure without each group of replicas in turn."""
    bias: float
    """How much noise may have raised it. Equal costs that are measured never have a Gini of 0."""


def leave_out(by_replica: Floats) -> Floats:
    """(..., G) the total of (..., B) without each group."""
    groups = min(by_replica.shape[-1], _MOST_GROUPS)
    parts = np.stack([by_replica[..., g::groups].sum(axis=-1) for g in range(groups)], axis=-1)
    return np.asarray(parts.sum(axis=-1, keepdims=True) - parts)


def half_width(left_out: Floats) -> Floats:
    """(...) from (..., G) values, by the jackknife. NaN if they cannot tell.

    Conflicts and long waits come in rare lumps, and a run that met few has both a low mean and a
    small spread. So Student's quantile is widened by Cornish and Fisher's term for skewness.
    """
    from scipy.special import stdtrit

    groups = left_out.shape[-1]
    spread, centred = left_out.std(axis=-1), left_out - left_out.mean(axis=-1, keepdims=True)
    skewness = np.abs((ratio(centred, spread[..., None]) ** 3).mean(axis=-1))
    if groups >= _GROUPS_TO_SHOW_SYMMETRY:
        by_chance = math.sqrt(6 * (groups - 2) / ((groups + 1) * (groups + 3)))
        skewness = np.maximum(skewness - by_chance, 0)
    t = stdtrit(groups - 1, (1 + CONFIDENCE) / 2)
    t = t + _SKEW_MARGIN * skewness * (2 * t**2 + 1) / (6 * math.sqrt(groups))
    return np.asarray(t * math.sqrt(groups - 1) * spread)


def interval(value: float | None, left_out: Floats, bias: float = 0.0) -> Interval | None:
    if value is None or not math.isfinite(half := float(half_width(left_out))):
        return None
    return Interval(value - half - bias, value + half, tuple(left_out.tolist()), bias)


def kink_bias(measure: Callable[[Floats], Floats], means: Floats, left_out: Floats) -> float:
    """What noise adds to a measure of (n,) means, found by adding as much noise again."""
    noise = math.sqrt(left_out.shape[1] - 1) * (left_out - means[:, None])
    shaken = measure(means[:, None] + np.hstack([noise, -noise])).mean()
    return _FIRST_DOSE * max(float(shaken - measure(means)), 0) if np.isfinite(shaken) else math.inf


def difference(value: float, first: Interval, second: Interval) -> tuple[float, float] | None:
    """The limits of `value`, which is the second's measure minus the first's, on common noise."""
    if len(first.left_out) != len(second.left_out):
        return None
    half = float(half_width(np.subtract(second.left_out, first.left_out)))
    return value - half - second.bias, value + half + first.bias
