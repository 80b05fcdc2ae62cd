"""Several steps as one batch, because counting a small step costs as much as counting many."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.simulation.step import Outcome
from corridor_env.support.arrays import Array, Bools, Floats, Ints, unspread
from corridor_env.theory.prediction import roles_of

_CELLS, _MOST_STEPS = 2**17, 256


@dataclass(eq=False)
class Block:
    """Arrays end in C columns: the first step's B replicas, then the second's, and so on."""

    first_epoch: int
    replicas: int
    plans: PlanBatch
    """One for each column, or a single one for all."""
    counted: Bools
    told: Bools
    expected_others: Floats
    actions: Bools
    occupants: Ints
    deviated: Bools
    costs: Floats
    noise: Floats | None
    corridor_noise: Floats | None
    """As observed, with the fine in it."""

    @classmethod
    def of(cls, steps: Sequence[tuple[Outcome, Bools]]) -> "Block":
        """From outcomes, each with the replicas in which it counts."""
        played, counted = zip(*steps, strict=True)
        seen, replicas = [x.observations for x in played], len(counted[0])
        return cls(
            played[0].epoch,
            replicas,
            PlanBatch.joined([x.plans for x in played], replicas),
            _joined(counted),
            _joined([x.recommendation for x in seen]),
            _joined([x.expected_others for x in seen]),
            _joined([x.actions for x in played]),
            _joined([x.occupants for x in played]),
            _joined([x.deviated for x in played]),
            _joined([x.costs for x in played]),
            None if seen[0].noise is None else _joined([x.noise for x in seen]),
            None if seen[0].corridor_noise is None else _joined([x.corridor_noise for x in seen]),
        )

    @property
    def games(self) -> GameBatch:
        return self.plans.games

    @property
    def steps(self) -> int:
        return len(self.counted) // self.replicas

    @cached_property
    def roles(self) -> Bools:
        """(3, n, C)"""
        return roles_of(self.told, unspread(self.games.access))

    def rivals_among_others(self, occupying: Bools) -> Floats:
        """(n, r, C) what each meets, or would if it occupied, when these occupy."""
        bits = occupying.view(np.int8)
        others = np.subtract(bits.sum(axis=0, dtype=np.int16), bits, dtype=np.float32)
        return self.games.airspace.rivals_among(others)

    @cached_property
    def all_counted(self) -> bool:
        return bool(self.counted.all())

    @cached_property
    def epochs(self) -> Ints:
        """(B,) how many of each replica's count."""
        if self.all_counted:
            return np.full(self.replicas, self.steps)
        return np.asarray(self.by_step(self.counted).sum(axis=0))

    def by_step(self, array: Array) -> Array:
        """(..., steps, B) from (..., C)."""
        return array.reshape(*array.shape[:-1], -1, self.replicas)

    def by_replica(self, array: Array) -> Array:
        """(..., B) the sum over the counted columns of (..., C or 1)."""
        if array.shape[-1] == 1:
            return np.asarray(array * self.epochs)
        kept = array if self.all_counted else array * self.counted
        return kept if self.steps == 1 else self.by_step(kept).sum(axis=-2)

    def count(self, marks: Bools) -> int:
        """How many of (..., C or 1) are set in the counted columns."""
        if marks.shape[-1] == 1:
            return int(np.count_nonzero(marks) * np.count_nonzero(self.counted))
        return int(np.count_nonzero(marks if self.all_counted else marks & self.counted))


def blocks(steps: Iterable[tuple[Outcome, Bools]]) -> Iterator[Block]:
    waiting: list[tuple[Outcome, Bools]] = []
    for outcome, counted in steps:
        most = min(_CELLS // outcome.actions.size, _MOST_STEPS)
        if most > 1:
            # An agent may write its next actions into the same array.
            outcome.actions = outcome.actions.copy()
        waiting.append((outcome, counted))
        if len(waiting) >= most:
            yield Block.of(waiting)
            waiting = []
    if waiting:
        yield Block.of(waiting)


def _joined(arrays: Sequence[Array | None]) -> Array:
    present = [x for x in arrays if x is not None]
    return present[0] if len(present) == 1 else np.concatenate(present, axis=-1)
