"""Woodruff's interval for a percentile, from a histogram for each group of replicas.

The jackknife fails for a quantile, but not for F(x), the share of the values that are at most x.
So find the half-width h of the interval for F at the estimated p-quantile, and take as limits the
quantiles at p - h and p + h (Woodruff 1952, "Confidence intervals for medians and other position
measures"). Delays are discrete, so F steps over p. We take the larger h of the step's two ends.
"""

import numpy as np

from corridor_env.evaluation.statistics.intervals import Interval, half_width
from corridor_env.support.arrays import Floats, Ints, ratio


def percentile(
    values: Floats, groups: Ints, counts: Ints, group_count: int, percent: int
) -> tuple[float, Interval | None]:
    """By nearest rank. Each of the sorted `values` was seen `counts` times in one of `groups`.

    There is no interval if the upper limit lies beyond all that was seen.
    """

    def quantile(weights: Ints, level: float) -> float:
        at_most = np.cumsum(weights)
        return float(values[np.argmax(100 * at_most >= level * at_most[-1])])

    def without_each_group(weights: Ints) -> Floats:
        return np.asarray(weights.sum() - np.bincount(groups, weights, group_count))

    value = quantile(counts, percent)
    ends = [without_each_group(counts * x) for x in (values < value, values <= value)]
    half = 100 * half_width(ratio(np.array(ends), without_each_group(counts), np.nan)).max()
    if not percent + half <= 100:
        return value, None
    left_out = tuple(quantile(counts * (groups != g), percent) for g in range(group_count))
    low, high = quantile(counts, percent - half), quantile(counts, percent + half)
    return value, Interval(low, high, left_out, 0.0)
