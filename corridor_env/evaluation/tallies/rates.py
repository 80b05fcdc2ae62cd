"""Counts of deviations, kept apart wherever pooling them could hide a broken promise."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from corridor_env.evaluation.tallies.block import Block
from corridor_env.model import costs
from corridor_env.model.defaults import GUARANTEES
from corridor_env.model.noise.distribution import Noise
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.simulation.noise_source import NoiseSource
from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.kernels import kernel
from corridor_env.theory.prediction import deviation_probability
from corridor_env.theory.worst_case import ROUNDING, worst_cases

# Further levels of alpha share one set of counts.
_MOST_LEVELS, _OTHER_LEVELS = 8, -1.0
# An epoch is near the bound from this share of the vertiport's highest predicted rate. Heuristic.
_NEAR = 0.75


@dataclass(eq=False)
class Counts:
    """By role, vertiport and replica. Independent epochs need no replicas, and have one."""

    epochs: Ints
    deviations: Ints
    predicted: Floats
    """(roles, vertiports) the sum of each epoch's chance; NaN if that is unknown."""
    allowed: Floats
    """The same sum of each epoch's bound."""
    strictest: float

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.epochs + other.epochs,
            self.deviations + other.deviations,
            self.predicted + other.predicted,
            self.allowed + other.allowed,
            min(self.strictest, other.strictest),
        )


class Level(NamedTuple):
    """One promise."""

    alpha: float
    fleet: bool


ByLevel = dict[Level, Counts]


class RateTally:
    """Each set of counts is by the promise that was made.

    A vertiport's weak row holds the epochs in which its predicted rate, under the true noise, is
    above the plan's bound. Predicted rates do not say what will happen if the agents are not
    rational, or if the noise's tail is unknown. In those cases, while no epoch has been above the
    bound, the row holds the epochs nearest to it. No epoch is chosen with a look at its own noise
    or actions, so the row's limits are valid.
    """

    def __init__(
        self, noise: NoiseSource, independent: bool, closed_form: bool, halfway: int | None
    ) -> None:
        """With a `closed_form`, predicted rates are not needed. `late` starts at `halfway`."""
        self.roles: ByLevel = {}
        self.fleet: ByLevel = {}
        self.late: ByLevel = {}
        self._above_bound: ByLevel = {}
        self._near_bound: ByLevel = {}
        self.unpromised: ByLevel = {}
        self.levels: dict[Level, int] = {}
        self.guarantees: frozenset[str] = frozenset()
        self._independent, self._halfway = independent, halfway
        self._uncorrelated, self._known = noise.model.uncorrelated, noise.distribution is not None
        self._noise = noise.distribution or Noise(noise.model.by_corridor, scale=noise.scale)
        self._closed_form = closed_form
        # For each vertiport and for the fleet, the highest predicted rate so far over its bound.
        self._highest: dict[bool, Floats] = {}
        self._sound: PlanBatch | None = None
        self._steps = 0

    def add(self, block: Block, rational_so_far: bool) -> None:
        """`rational_so_far` is about the blocks before this one."""
        plans, deviated = block.plans, block.deviated
        self.guarantees |= plans.guarantees
        # Predicting each epoch takes as long as playing it, so it is left out where nothing
        # would use it. The first block is always predicted, since no behaviour is known by then.
        foreseen = self._closed_form and self._known and rational_so_far and self._steps > 0
        chance = None if foreseen and self._is_sound(plans) else self._chance(block)
        predicted = chance if self._known else None
        for level, columns in self._by_level(block):
            self.levels[level] = self.levels.get(level, 0) + int(np.count_nonzero(columns))
            self._add(self.roles, level, block, block.roles, columns, deviated, predicted)
            if self._halfway is not None:
                steps = self._steps + np.arange(block.steps)
                late = np.repeat(steps >= self._halfway, block.replicas)
                self._add(self.late, level, block, block.roles, columns & late, deviated, None)
            if chance is not None:
                self._add_weak(level, block, columns, chance)
        if not self.roles:
            # These are reported only if the whole run promises nothing.
            nothing = Level(0, False)
            self._add(
                self.unpromised, nothing, block, block.roles, block.counted, deviated, predicted
            )
        self._steps += block.steps

    def weak(self, rational: bool) -> ByLevel:
        """The weak rows, given whether the agents played as rational or obedient ones do.

        Under one plan, epochs near the bound are counted in the first block, and from the first
        block that follows a deviation without reason.
        """
        rows = dict(self._above_bound)
        for level, counts in self._near_bound.items():
            if not (rational and self._can_predict(level)):
                _accumulate(rows, level, counts)
        return rows

    def _can_predict(self, level: Level) -> bool:
        """Whether the rate that was promised has a formula under the true noise."""
        return self._known and (self._uncorrelated or not level.fleet)

    def _by_level(self, block: Block) -> Iterator[tuple[Level, Bools]]:
        alpha = block.alpha
        fleet = block.by_column(block.plans.labels.guarantee) == GUARANTEES.index("fleet")
        if len(alpha) == 1 and len(self.levels) < _MOST_LEVELS:
            if block.promised[0]:
                yield Level(float(alpha[0]), bool(fleet[0])), block.counted
            return
        left = block.counted & block.promised
        while left.any():
            k = left.argmax() % len(alpha)
            level = Level(float(alpha[k]), bool(fleet[k]))
            alike = alpha == level.alpha
            if level not in self.levels and len(self.levels) >= _MOST_LEVELS:
                alike = ~np.isin(alpha, [x.alpha for x in self.levels if x.fleet == level.fleet])
                level = level._replace(alpha=_OTHER_LEVELS)
            columns = left & (alike & (fleet == level.fleet))
            yield level, columns
            left = left & ~columns

    def _add_weak(self, level: Level, block: Block, columns: Bools, chance: Floats) -> None:
        """Under a fleet guarantee, the fleet counts as one vertiport."""
        deviated = block.deviated
        if level.fleet:
            deviated = np.asarray(deviated.any(axis=0))[None]
            anybody = 1 - (1 - chance).prod(axis=0) if self._uncorrelated else chance.max(axis=0)
            chance = anybody[None]
            # Epochs in which nobody has a flight would dilute the rate.
            columns = columns & block.open_corridors.any(axis=0)
        predicted = chance if self._can_predict(level) else None
        if level.fleet:
            self._add(self.fleet, level, block, columns, columns, deviated, predicted)

        share_of_bound = np.where(columns, (chance - ROUNDING) / (1 - block.alpha), 0)
        highest = share_of_bound.max(axis=1, keepdims=True)
        highest = np.maximum(highest, self._highest.get(level.fleet, 0))
        self._highest[level.fleet] = highest
        above = share_of_bound > 1
        near = (share_of_bound > _NEAR * highest) & (highest <= 1)
        for counts, marks in ((self._above_bound, above), (self._near_bound, near)):
            if marks.any():
                self._add(counts, level, block, marks, columns, deviated, predicted)

    def _add(
        self,
        counts: ByLevel,
        level: Level,
        block: Block,
        marks: Bools,
        columns: Bools,
        deviated: Bools,
        chance: Floats | None,
    ) -> None:
        """Count `marks`, (roles, vertiports, C) or its last axes, in these columns."""
        marks = np.array(marks if columns.all() else marks & columns, ndmin=3, copy=None)
        epochs = self._count(block, marks)
        predicted = np.full(marks.shape[:2], np.nan) if chance is None else _sum(marks, chance)
        allowed, strictest = epochs.sum(axis=2) * (1 - level.alpha), 1 - level.alpha
        if level.alpha == _OTHER_LEVELS:
            bounds = np.where(columns, 1 - block.alpha, 1)
            allowed, strictest = _sum(marks, bounds), float(bounds.min())
        deviations = self._count(block, marks & deviated)
        _accumulate(counts, level, Counts(epochs, deviations, predicted, allowed, strictest))

    def _count(self, block: Block, marks: Bools) -> Ints:
        """(roles, vertiports, B or 1). Both ways avoid numpy's slow sum of booleans."""
        if self._independent:
            in_each_byte = np.bitwise_count(np.packbits(marks, axis=2))
            return np.asarray(in_each_byte.sum(axis=2, keepdims=True, dtype=int))
        counts = np.zeros((*marks.shape[:2], block.replicas), int)
        _count_by_replica(block.by_step(marks), counts)
        return counts

    def _is_sound(self, plans: PlanBatch) -> bool:
        """Whether every recommendation of the run's one plan is predicted to keep its bound."""
        if plans is not self._sound and "fleet" not in plans.guarantees:
            worst = worst_cases(plans, plans.games.sigma, self._noise).rate
            self._sound = None if (worst > 1 - plans.alpha + ROUNDING).any() else plans
        return plans is self._sound

    def _chance(self, block: Block) -> Floats:
        """(n, C) the probability that a rational vertiport deviates, if the others obey."""
        sigma, tie = block.games.base.sigma, costs.tie(block.rho, block.games.fine)
        return deviation_probability(block.promised_losses, block.told, tie, sigma, self._noise)


def pooled(counts: ByLevel) -> Counts:
    first, *rest = counts.values()
    return sum(rest, first)


def _accumulate(counts: ByLevel, level: Level, new: Counts) -> None:
    counts[level] = counts[level] + new if level in counts else new


def _sum(marks: Bools, weights: Floats) -> Floats:
    """(roles, vertiports) the sum of the weights in the marked columns."""
    return np.asarray(np.einsum("kic,ic->ki", marks, np.array(weights, ndmin=2, copy=None)))


@kernel
def _count_by_replica(
    marks: Annotated[Bools, "K n S B"], counts: Annotated[Ints, "K n B", "out"]
) -> None:
    roles, n, steps, replicas = marks.shape
    for role in range(roles):
        for i in range(n):
            for s in range(steps):
                for b in range(replicas):
                    counts[role, i, b] += marks[role, i, s, b]
