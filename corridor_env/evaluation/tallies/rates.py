"""Counts of deviations, kept apart wherever pooling them could hide a broken promise."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from corridor_env.evaluation.tallies.block import Block
from corridor_env.model import costs
from corridor_env.model.defaults import GUARANTEES
from corridor_env.model.noise.distribution import Noise
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.simulation.noise_source import NoiseSource
from corridor_env.support.arrays import Bools, Floats, Ints, unspread
from corridor_env.theory.prediction import deviation_probability
from corridor_env.theory.worst_case import ROUNDING, worst_cases

# Further levels of alpha share one set of counts.
_MOST_LEVELS, _OTHER_LEVELS = 8, -1.0
# Of a vertiport's highest predicted rate.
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
    above the plan's bound. They are chosen without a look at this epoch's noise, so their limits
    are valid. Where predicted rates do not say what will happen, because the agents are not
    rational or the noise's tail is unknown, it holds the epochs that come nearest to the bound.
    """

    def __init__(
        self,
        noise: NoiseSource,
        independent: bool,
        closed_form: bool,
        rational: bool,
        halfway: int | None,
    ) -> None:
        """With a `closed_form`, predicted rates are not needed. `late` starts at `halfway`."""
        self.roles: ByLevel = {}
        self.fleet: ByLevel = {}
        self.weak: ByLevel = {}
        self.late: ByLevel = {}
        self.unpromised: ByLevel = {}
        self.levels: dict[Level, int] = {}
        self.guarantees: frozenset[str] = frozenset()
        self._independent, self._halfway = independent, halfway
        self._uncorrelated, self._known = noise.model.uncorrelated, noise.distribution is not None
        self._noise = noise.distribution or Noise(noise.model.by_corridor, scale=noise.scale)
        self._foreseen = rational and self._known
        self._may_skip = closed_form and self._foreseen
        # For each vertiport and for the fleet, the highest predicted rate so far over its bound.
        self._nearest: dict[bool, Floats] = {}
        self._sound: PlanBatch | None = None
        self._steps = 0

    def add(self, block: Block) -> None:
        plans, deviated = block.plans, block.deviated
        self.guarantees |= plans.guarantees
        chance = None if self._may_skip and self._is_sound(plans) else self._chance(block)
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
                self._add_weak(level, block, columns, chance)
        if not self.roles:
            # These are reported only if the whole run promises nothing.
            nothing = Level(0, False)
            self._add(
                self.unpromised, nothing, block, block.roles, block.counted, deviated, predicted
            )
        self._steps += block.steps

    def _by_level(self, block: Block) -> Iterator[tuple[Level, Bools]]:
        alpha, fleet = block.plans.alpha, block.plans.labels.guarantee == GUARANTEES.index("fleet")
        if len(alpha) == 1 and len(self.levels) < _MOST_LEVELS:
            if block.plans.promised[0]:
                yield Level(float(alpha[0]), bool(fleet[0])), block.counted
            return
        left = block.counted & block.plans.promised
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
        deviated, known = block.deviated, self._known
        if level.fleet:
            deviated, known = np.asarray(deviated.any(axis=0))[None], known and self._uncorrelated
            together = 1 - (1 - chance).prod(axis=0) if self._uncorrelated else chance.max(axis=0)
            chance = together[None]
            # Epochs in which nobody has a flight would dilute the rate.
            columns = columns & block.games.open_corridors.any(axis=0)
            self._add(
                self.fleet, level, block, columns, columns, deviated, chance if known else None
            )
        load = np.where(columns, (chance - ROUNDING) / (1 - block.plans.alpha), 0)
        if self._foreseen and known:
            weak = load > 1
        else:
            nearest = np.maximum(load.max(axis=1, keepdims=True), self._nearest.get(level.fleet, 0))
            self._nearest[level.fleet] = nearest
            weak = load > np.where(nearest > 1, 1, _NEAR * nearest)
        if weak.any():
            self._add(self.weak, level, block, weak, columns, deviated, chance if known else None)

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
        losses = costs.flip_losses(
            block.told, block.expected_others, rho, games.conflict_cost, games.fine
        )
        losses = costs.closed_off(losses, unspread(games.access))
        tie = costs.tie(rho, games.fine)
        return deviation_probability(losses, block.told, tie, games.base.sigma, self._noise)


def pooled(counts: ByLevel) -> Counts:
    first, *rest = counts.values()
    return sum(rest, first)


def _sum(marks: Bools, weights: Floats) -> Floats:
    return np.asarray(np.einsum("kic,ic->ki", marks, np.array(weights, ndmin=2, copy=None)))
