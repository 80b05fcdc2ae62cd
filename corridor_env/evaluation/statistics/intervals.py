"""The delete-a-group jackknife: 95% intervals for costs, the Gini index and delay.

Only replicas are independent in every run, so they are dealt into G groups. Let x_g be the measure
without group g. Its standard error is

    se = sqrt((G - 1) / G * sum over g of (x_g - mean of x)^2),

and the interval is the measure plus or minus t' se. Conflicts and long waits come in rare lumps,
and a run that met few has both a low mean and a small spread. So t, Student's quantile with G - 1
degrees of freedom, is widened by the first term of the Cornish-Fisher expansion for skewness:

    t' = t + K |skewness of x| (2 t^2 + 1) / (6 sqrt(G)).

The expansion has K = 1, and we use more: see `_SKEWNESS_FACTOR`. Runs on common random numbers have
the same groups, so their differences can be paired.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from corridor_env.files.field_types import NOT_EMPTY
from corridor_env.files.stored import check_at_most
from corridor_env.support.arrays import Floats, ratio

CONFIDENCE = 0.95
# One group for each of a learning run's default replicas.
MOST_GROUPS = 32
# K. The runs that miss are those whose sample understates the skewness. It was fitted so that the
# intervals in benchmarks/calibration.py miss no more than 5% of the time.
_SKEWNESS_FACTOR = 4
# From this many groups, the skewness that a normal sample shows by chance is discounted. Fewer
# cannot tell the two apart. Heuristic.
_GROUPS_TO_DISCOUNT_SKEWNESS = 16


@dataclass(frozen=True)
class Interval:
    """Where a measure's mean over all seeds lies, with 95% confidence."""

    low: float
    high: float
    left_out: Annotated[tuple[float, ...], NOT_EMPTY]
    """The measure without each group of replicas in turn."""
    bias: float
    """How much noise may have raised it. Equal costs that are measured never have a Gini of 0."""

    def _check_loaded(self, where: str) -> None:
        check_at_most(self, "low", "high", where)

    def within(self, least: float, most: float) -> "Interval":
        """Cut to the values that the measure can have."""
        return replace(self, low=max(self.low, least), high=min(self.high, most))


def leave_out(by_replica: Floats) -> Floats:
    """(..., G) the total of (..., B) without each group. Replica b is in group b mod G."""
    *shape, replicas = by_replica.shape
    groups = min(replicas, MOST_GROUPS)
    padded = np.zeros((*shape, math.ceil(replicas / groups) * groups))
    padded[..., :replicas] = by_replica
    by_group = padded.reshape(*shape, -1, groups).sum(axis=-2)
    return np.asarray(by_group.sum(axis=-1, keepdims=True) - by_group)


def half_width(left_out: Floats) -> Floats:
    """(...) t' se, from (..., G) values. NaN if they cannot tell."""
    from scipy.special import stdtrit

    groups = left_out.shape[-1]
    standard_error = math.sqrt(groups - 1) * left_out.std(axis=-1)
    t = stdtrit(groups - 1, (1 + CONFIDENCE) / 2)
    cornish_fisher = _skewness(left_out) * (2 * t**2 + 1) / (6 * math.sqrt(groups))
    return np.asarray((t + _SKEWNESS_FACTOR * cornish_fisher) * standard_error)


def _skewness(values: Floats) -> Floats:
    """(...) the size of the sample skewness of (..., G) values, beyond what chance explains."""
    groups = values.shape[-1]
    centred = values - values.mean(axis=-1, keepdims=True)
    standardised = ratio(centred, values.std(axis=-1, keepdims=True))
    skewness: Floats = np.abs((standardised**3).mean(axis=-1))
    if groups < _GROUPS_TO_DISCOUNT_SKEWNESS:
        return skewness
    error_if_normal = math.sqrt(6 * (groups - 2) / ((groups + 1) * (groups + 3)))
    return np.asarray(np.maximum(skewness - error_if_normal, 0))


def interval(value: float | None, left_out: Floats, bias: float = 0.0) -> Interval | None:
    if value is None or not math.isfinite(half := float(half_width(left_out))):
        return None
    return Interval(value - half - bias, value + half, tuple(left_out.tolist()), bias)


def noise_bias(measure: Callable[[Floats], Floats], means: Floats, left_out: Floats) -> float:
    """What sampling noise adds to a measure of (n,) means, by simulation-extrapolation (SIMEX).

    At a kink, such as the Gini index has where costs are equal, the bias is in proportion to the
    noise's standard deviation. Adding as much noise again multiplies that by sqrt(2), so the
    measure rises by sqrt(2) - 1 times the bias. The jackknife's residuals serve as the added noise.
    """
    added_noise = math.sqrt(left_out.shape[1] - 1) * (left_out - means[:, None])
    noisier = measure(means[:, None] + np.hstack([added_noise, -added_noise])).mean()
    if not np.isfinite(noisier):
        return math.inf
    return max(float(noisier - measure(means)), 0) / (math.sqrt(2) - 1)


def highest_gini(value: float | None, vertiports: int) -> float:
    """One vertiport bears everything. Only costs that noise has made negative can exceed that."""
    most = 1 - 1 / vertiports
    if value is None or math.isclose(value, most):
        return max(most, value or 0)
    return most if value < most else math.inf


def difference(value: float, first: Interval, second: Interval) -> tuple[float, float] | None:
    """The limits of `value`, which is the second's measure minus the first's, on common noise."""
    if len(first.left_out) != len(second.left_out):
        return None
    half = float(half_width(np.subtract(second.left_out, first.left_out)))
    return value - half - second.bias, value + half + first.bias
