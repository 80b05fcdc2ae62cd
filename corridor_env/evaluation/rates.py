"""Counts of deviations, kept apart wherever pooling them could hide a broken promise."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from corridor_env.evaluation.block import Block
from corridor_env.model import costs
from corridor_env.model.noise.distribution import Noise
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.theory.prediction import deviation_probability
from corridor_env.model.theory.worst_case import ROUNDING, worst_cases
from corridor_env.simulation.noise_source import NoiseSource
from corridor_env.support.arrays import Bools, Floats, Ints, unspread

# Further levels of alpha share one set of counts.
_MOST_LEVELS, OTHER_LEVELS = 8, -1.0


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


ByLevel = dict[float, Counts]


class RateTally:
    """Each set of counts is by the level of alpha that was promised.

    The weak row holds the epochs in which some vertiport's predicted rate, under the true noise,
    is above its plan's bound. It counts one vertiport an epoch, since their noise may be
    correlated, and is chosen without a look at this epoch's noise, so its limits are valid.
    """

    def __init__(
        self, noise: NoiseSource, independent: bool, closed_form: bool, halfway: int | None
    ) -> None:
        """With a `closed_form`, predicted rates are not needed. `late` starts at `halfway`."""
        self.roles: ByLevel = {}
        self.fleet: ByLevel = {}
        self.weak: ByLevel = {}
        self.late: ByLevel = {}
        self.unpromised: ByLevel = {}
        self.levels: dict[float, int] = {}
        self.guarantees: frozenset[str] = frozenset()
        self._independent, self._closed_form, self._halfway = independent, closed_form, halfway
        self._uncorrelated, self._known = noise.model.uncorrelated, noise.distribution is not None
        # Where the noise's tail is unknown, watch the epochs that are near their bound.
        self._noise = noise.distribution or Noise(noise.model.by_corridor, scale=noise.scale)
        self._share_of_bound = 1 if self._known else 0.5
        self._sound: PlanBatch | None = None
        self._steps = 0

    def add(self, block: Block) -> None:
        plans, deviated = block.plans, block.deviated
        self.guarantees |= plans.guarantees
        chance = None if self._closed_form and self._is_sound(plans) else self._chance(block)
        predicted = chance if self._known else None
        for level, columns in self._by_level(block):
            self.levels[level] = self.levels.get(level, 0) + int(np.count_nonzero(columns))
            self._add(self.roles, level, block, block.roles, columns, deviated, predicted)
            if self._halfway is not None:
                late = (self._steps + np.arange(block.steps) >= self._halfway).repeat(
                    block.replicas
                )
                self._add(self.late, level, block, block.roles, columns & late, deviated, None)
            if chance is not None:
                self._add_whole_epochs(level, block, columns, chance)
        if not self.roles:
            # These are reported only if the whole run promises nothing.
            self._add(self.unpromised, 0, block, block.roles, block.counted, deviated, predicted)
        self._steps += block.steps

    def _by_level(self, block: Block) -> Iterator[tuple[float, Bools]]:
        alpha = block.plans.alpha
        left = block.counted & block.plans.promised
        while left.any():
            level = float(alpha[left.argmax() % len(alpha)])
            if level not in self.levels and len(self.levels) >= _MOST_LEVELS:
                level, columns = OTHER_LEVELS, left & ~np.isin(alpha, list(self.levels))
            else:
                columns = left & (alpha == level)
            yield level, columns
            left = left & ~columns

    def _add_whole_epochs(self, level: float, block: Block, columns: Bools, chance: Floats) -> None:
        """The rows in which an epoch is one trial: the fleet's, and the weak one."""
        highest, known = chance.max(axis=0), self._known
        if block.plans.guarantees == {"fleet"}:
            deviated, known = np.asarray(block.deviated.any(axis=0)), known and self._uncorrelated
            highest = 1 - (1 - chance).prod(axis=0) if self._uncorrelated else highest
            self._add(
                self.fleet, level, block, columns, columns, deviated, highest if known else None
            )
        weak = columns & (highest > self._share_of_bound * (1 - block.plans.alpha) + ROUNDING)
        if weak.any():
            if block.plans.guarantees != {"fleet"}:
                deviated = block.deviated[chance.argmax(axis=0), np.arange(len(columns))]
            self._add(self.weak, level, block, weak, weak, deviated, highest if known else None)

    def _add(
        self,
        counts: ByLevel,
        level: float,
        block: Block,
        marks: Bools,
        columns: Bools,
        deviated: Bools,
        chance: Floats | None,
    ) -> None:
        """Count `marks`, (roles, vertiports, C) or (C,), in these columns."""
        marks = np.array(marks if columns.all() else marks & columns, ndmin=3, copy=None)
        epochs = self._count(block, marks)
        predicted = np.full(marks.shape[:2], np.nan) if chance is None else _sum(marks, chance)
        allowed, strictest = epochs.sum(axis=2) * (1 - level), 1 - level
        if level == OTHER_LEVELS:
            bounds = np.where(columns, 1 - block.plans.alpha, 1)
            allowed, strictest = _sum(marks, bounds), float(bounds.min())
        new = Counts(epochs, self._count(block, marks & deviated), predicted, allowed, strictest)
        counts[level] = counts[level] + new if level in counts else new

    def _count(self, block: Block, marks: Bools) -> Ints:
        if self._independent:
            packed = np.bitwise_count(np.packbits(marks, axis=2))
            return np.asarray(packed.sum(axis=2, keepdims=True, dtype=int))
        return np.asarray(block.by_step(marks).sum(axis=2, dtype=np.int32))

    def _is_sound(self, plans: PlanBatch) -> bool:
        """Whether the run's one plan can give no weak epoch."""
        if plans is not self._sound and "fleet" not in plans.guarantees:
            worst = worst_cases(plans, plans.games.sigma, self._noise).rate
            self._sound = None if (worst > 1 - plans.alpha + ROUNDING).any() else plans
        return plans is self._sound

    def _chance(self, block: Block) -> Floats:
        games = block.games
        rho = unspread(games.rho)
        losses = costs.flip_losses(block.told, block.expected_others, rho, games.conflict_cost)
        losses = costs.closed_off(losses, unspread(games.access))
        return deviation_probability(losses, block.told, rho, games.base.sigma, self._noise)


def pooled(counts: ByLevel) -> Counts:
    first, *rest = counts.values()
    return sum(rest, first)


def _sum(marks: Bools, weights: Floats) -> Floats:
    return np.asarray(np.einsum("kic,ic->ki", marks, np.array(weights, ndmin=2, copy=None)))
