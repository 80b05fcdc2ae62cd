"""Several steps as one batch, because counting a small step costs as much as counting many."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from corridor_env.model.costs import flip_loss
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.simulation.step import Outcome
from corridor_env.support.arrays import Array, Bools, Floats, Floats32, Ints, Ints16, unspread
from corridor_env.support.kernels import kernel
from corridor_env.theory.prediction import roles_of

# Heuristic sizes. Regret's beliefs are updated once a block, so they affect its estimate a little.
_MOST_CELLS, _MOST_STEPS = 2**17, 256


class Block:
    """S steps of B replicas, as C = S B columns: the first step's replicas, the second's, ...

    Arrays end in the columns. Where all columns have the same value, that axis may have length 1.
    """

    def __init__(self, outcomes: Sequence[Outcome], counted: Sequence[Bools]) -> None:
        """`counted` gives, for each step, the (B,) replicas in which it counts."""
        seen = [x.observations for x in outcomes]
        self.outcomes, self.first_epoch = outcomes, outcomes[0].epoch
        self.steps, self.replicas = len(outcomes), len(counted[0])
        self.counted: Bools = _joined(counted)
        self.told: Bools = _joined([x.recommendation for x in seen])
        self.expected_others: Floats32 = _joined([x.expected_others for x in seen])
        self.actions: Bools = _joined([x.actions for x in outcomes])
        self.costs: Floats = _joined([x.costs for x in outcomes])
        self._seen = seen

        # A plan that serves several steps in a row is kept, and so audited, only once.
        batches: list[PlanBatch] = []
        self._batch_of_step: list[int] = []
        for outcome in outcomes:
            if not batches or outcome.plans is not batches[-1]:
                batches.append(outcome.plans)
            self._batch_of_step.append(len(batches) - 1)
        self.plans = PlanBatch.joined(batches, self.replicas)
        """P plans in all. `by_column` gives each column its own plan's value."""

    @property
    def games(self) -> GameBatch:
        """One for each of the P plans."""
        return self.plans.games

    def by_column(self, by_plan: Array) -> Array:
        """(..., C or 1) from (..., P or 1)."""
        if by_plan.shape[-1] in (1, len(self.counted)):
            return by_plan
        return self.by_step(by_plan).take(self._batch_of_step, -2).reshape(*by_plan.shape[:-1], -1)

    def plan_of(self, column: int) -> int:
        """The place in `plans` of the plan that this column played."""
        step, replica = divmod(column, self.replicas)
        return self._batch_of_step[step] * self.replicas + replica if len(self.plans) > 1 else 0

    @cached_property
    def alpha(self) -> Floats:
        """(C or 1,) NaN where nothing was promised."""
        return self.by_column(self.plans.alpha)

    @cached_property
    def promised(self) -> Bools:
        """(C or 1,)"""
        return self.by_column(self.plans.promised)

    @cached_property
    def rho(self) -> Floats:
        """(n, r, C or 1) the nominal cost of yielding."""
        return self._of_games(self.games.rho)

    @cached_property
    def access(self) -> Bools:
        """(n, r, C or 1)"""
        return self._of_games(self.games.access)

    @cached_property
    def open_corridors(self) -> Bools:
        """(r, C or 1) those that somebody has access to, or for which a flight is held back."""
        queues = [x.games.queues for x in self.outcomes]
        if awaited := [x.awaited for x in queues if x and x.awaited is not None]:
            return _joined(awaited)
        return np.asarray(self.access.any(axis=0))

    @cached_property
    def observed_rho(self) -> Floats:
        """(n, r, C or 1) the cost of yielding, with any noise by corridor and any fine in it."""
        if self._seen[0].corridor_noise is None:
            return self.rho
        return np.asarray(self.rho + _joined([x.corridor_noise for x in self._seen]))

    @cached_property
    def noise(self) -> Floats32:
        """(n, C) what any deviation saves. It is 0 where the noise is by corridor."""
        if self._seen[0].noise is None:
            return np.zeros(self.costs.shape, np.float32)
        return _joined([x.noise for x in self._seen])

    @cached_property
    def deviated(self) -> Bools:
        """(n, C). Over many small steps it is quicker to derive this than to join it."""
        if self.steps == 1:
            return self.outcomes[0].deviated
        return np.asarray((self.actions ^ self.told).any(axis=1))

    @cached_property
    def rivals(self) -> Ints16:
        """(n, r, C) whom each met on each corridor, or would have met by occupying it."""
        if self.steps == 1:
            return self.outcomes[0].rivals
        return self.games.airspace.rivals(self.actions)

    @cached_property
    def roles(self) -> Bools:
        """(3, n, C)"""
        return roles_of(self.told, self.access)

    @cached_property
    def promised_losses(self) -> Floats:
        """(n, r, C) the loss from disobeying on one corridor if the others obey, before noise."""
        losses, c, fine = np.empty(self.told.shape), self.games.conflict_cost, self.games.fine
        _flip_losses(self.told, self.access, self.expected_others, self.rho, c, fine, losses)
        return losses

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
        """(..., S, B) from (..., C). A last axis of length 1 becomes two such axes."""
        return array.reshape(*array.shape[:-1], -1, min(self.replicas, array.shape[-1]))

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

    def _of_games(self, array: Array) -> Array:
        same_in_all = unspread(array).shape[-1] == 1
        return self.by_column(array[..., :1] if same_in_all else array)


def blocks(steps: Iterable[tuple[Outcome, Bools]]) -> Iterator[Block]:
    """From outcomes, each with the replicas in which it counts."""
    outcomes: list[Outcome] = []
    counted: list[Bools] = []
    for outcome, replicas in steps:
        if not outcomes:
            most = min(_MOST_CELLS // outcome.actions.size, _MOST_STEPS)
        outcomes.append(outcome)
        counted.append(replicas)
        if len(outcomes) >= most:
            yield Block(outcomes, counted)
            outcomes, counted = [], []
    if outcomes:
        yield Block(outcomes, counted)


def _joined(arrays: Sequence[Any]) -> Array:
    return np.asarray(arrays[0] if len(arrays) == 1 else np.concatenate(arrays, axis=-1))


@kernel
def _flip_losses(
    told: Annotated[Bools, "n r C"],
    access: Annotated[Bools, "n r C"],
    rivals: Annotated[Floats32, "n r C"],
    rho: Annotated[Floats, "n r C"],
    conflict_cost: float,
    fine: float,
    losses: Annotated[Floats, "n r C", "out"],
) -> None:
    """A corridor without access cannot be flipped, so its loss is infinite."""
    n, r, columns = told.shape
    for i in range(n):
        for v in range(r):
            for k in range(columns):
                loss = flip_loss(told[i, v, k], rivals[i, v, k], rho[i, v, k], conflict_cost, fine)
                losses[i, v, k] = loss if access[i, v, k] else np.inf
