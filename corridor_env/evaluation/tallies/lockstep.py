"""A test of whether the replicas are independent, which every limit and interval assumes.

A plug-in may toss the same coins in every replica in a way that no copy can undo, as when it makes
a generator from a fixed seed while it plays. Its deviations then start and stop in many at once.

From one step to the next, let a vertiport start to deviate in u replicas and stop in d, out of m.
Looking at changes leaves out slow trends, such as learning. If the replicas are independent, u - d
is a sum of u + d fair signs, so that summed over the steps

    design effect = sum (u - d)^2 / sum (u + d)

is about 1, with a scaled chi-squared distribution. The correlation between two replicas is

    (sum (u - d)^2 - sum (u + d)) / sum (u + d) (m - 1).

Learners all start alike, and rightly learn their first lessons together. So their first epochs are
left out, and their correlation must be higher to count.

A timetable, or a coordinator that takes turns, rightly changes all replicas at once. With queues
or a coordinator that learns, a replica therefore counts only while the vertiport's recommendation,
access and rho stay the same. That favours replicas in which it has just deviated, and so kept its
flight, and the signs are no longer fair. Such runs must also show a strong correlation in the
deviations themselves, over all replicas in which the vertiport has access.
"""

from typing import Annotated

import numpy as np

from corridor_env.evaluation.statistics.limits import autocorrelation_time
from corridor_env.evaluation.tallies.block import Block
from corridor_env.support.arrays import Array, Bools, Floats, Floats32, ratio
from corridor_env.support.kernels import kernel

# More replicas would add time, and little power.
_MOST_REPLICAS = 64
# These are all heuristic. The tests check that no built-in meets them.
_SIGNIFICANCE, _LEAST_DESIGN_EFFECT, _FIRST_LESSONS = 1e-9, 2, 200
_LEAST_CORRELATION, _LEAST_OF_LEARNERS, _LEAST_WITH_SCHEDULE = 0.05, 0.25, 0.5
# The sums over steps of: m, the deviations among them, u + d, its square, (u - d)^2, and
# (u + d) (m - 1).
_COMPARED, _DEVIATIONS, _CHANGES, _CHANGES_SQUARED, _NET_SQUARED, _PAIRS = range(6)


class LockstepTally:
    def __init__(self, vertiports: int, has_schedule: bool, agents_learn: bool) -> None:
        """`has_schedule` says that what replicas are told may change in all of them at once."""
        self._sums, self._has_schedule = np.zeros((vertiports, 6)), has_schedule
        self._first_epoch = _FIRST_LESSONS if agents_learn else 0
        self._least = _LEAST_OF_LEARNERS if agents_learn else _LEAST_CORRELATION
        # Where k of m replicas with access deviate, the sums of m, k, k (k - 1) and k (m - 1).
        self._levels = np.zeros((4, vertiports))
        self._last_step: list[Array] = []

    def start_again(self) -> None:
        """The next block does not follow the last."""
        self._last_step = []

    def add(self, block: Block) -> None:
        if (skipped := max(self._first_epoch - block.first_epoch, 0)) >= block.steps:
            return
        parts: list[Array] = [block.deviated]
        if self._has_schedule:
            # One number for each corridor, which changes if anything there does.
            parts.append(np.where(block.told, -block.rho, block.rho * block.access))
        parts = [block.by_step(x)[..., skipped:, :_MOST_REPLICAS] for x in parts]
        if self._has_schedule:
            k, m = parts[0].sum(axis=2), parts[1].any(axis=1).sum(axis=2)
            self._levels += np.sum([m, k, k * (k - 1), k * (m - 1)], axis=2)
        if self._last_step:
            pairs = zip(self._last_step, parts, strict=True)
            parts = [np.concatenate(pair, axis=-2) for pair in pairs]
        self._last_step = [x[..., -1:, :] for x in parts]
        situation = parts[1] if self._has_schedule else np.zeros((1, 1, 1, 1), np.float32)
        _add_changes(parts[0], situation, self._sums)

    def vertiports(self) -> Bools:
        """(n,) those whose deviations move together across the replicas."""
        from scipy.special import chdtrc

        _, _, changes, changes_squared, net_squared, pairs = self._sums.T
        design_effect = ratio(net_squared, changes)
        # Satterthwaite's degrees of freedom, halved because a start brings on a stop.
        freedom = np.maximum(ratio(changes**2, changes_squared) / 2, 1)
        return np.asarray(
            (chdtrc(freedom, freedom * design_effect) < _SIGNIFICANCE)
            & (design_effect > _LEAST_DESIGN_EFFECT)
            & (ratio(net_squared - changes, pairs) > self._least)
            & (
                (self._correlation_of_deviations() > _LEAST_WITH_SCHEDULE)
                | (not self._has_schedule)
            )
        )

    def _correlation_of_deviations(self) -> Floats:
        with_access, deviations, both, pairs = self._levels
        rate = ratio(deviations, with_access)
        return ratio(ratio(both, pairs) - rate, 1 - rate)

    def spell(self) -> float:
        """For those in lockstep, the most epochs that are worth one draw, as in a Markov chain."""
        compared, deviations, changes, *_ = self._sums[self.vertiports()].T
        rate = deviations / compared
        persistence = 1 - ratio(changes / compared, 2 * rate * (1 - rate))
        return autocorrelation_time(float(persistence.max(initial=0)))


@kernel
def _add_changes(
    deviated: Annotated[Bools, "n S B"],
    situation: Annotated[Floats32, "n r S B"],
    sums: Annotated[Floats, "n 6", "out"],
) -> None:
    n, r, steps, replicas = situation.shape
    same = np.empty(replicas, np.bool_)
    for i in range(n):
        for s in range(1, steps):
            for b in range(replicas):
                same[b] = True
            for v in range(r):
                for b in range(replicas):
                    same[b] &= situation[i, v, s, b] == situation[i, v, s - 1, b]
            compared = deviations = started = stopped = 0
            for b in range(replicas):
                before, now = deviated[i, s - 1, b], deviated[i, s, b]
                compared += same[b]
                deviations += same[b] & now
                started += same[b] & (now > before)
                stopped += same[b] & (now < before)
            changes = started + stopped
            sums[i, _COMPARED] += compared
            sums[i, _DEVIATIONS] += deviations
            sums[i, _CHANGES] += changes
            sums[i, _CHANGES_SQUARED] += changes**2
            sums[i, _NET_SQUARED] += (started - stopped) ** 2
            sums[i, _PAIRS] += changes * (compared - 1)
