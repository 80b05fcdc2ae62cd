"""A learner of what the others really do."""

from dataclasses import dataclass

import numpy as np

from agents.learner import Learner, Memory
from agents.response import best_response, others_met
from corridor_env.model.observation import ObservationBatch
from corridor_env.support.arrays import Bools, Floats, Ints

# Its first belief, that the others obey, weighs as much as this many epochs.
_TRUST = 100
# Identical corridors share one belief unless they are this many standard errors apart. Chance
# differences would otherwise send all its deviations to one of them. Others never share:
# its memory is too short to show the small gaps that start a cascade.
_APART = 4
# Beliefs follow every epoch. Which corridors share one, and by what weights, changes slowly.
_POOLING_EPOCHS = 10


@dataclass(eq=False)
class Strategic(Learner):
    """Best-responds, with its noise in view, to how many others it has really met.

    For each corridor, and for being told to yield or to occupy it, it learns by how much the
    others there exceed what the coordinator promised.

    Args:
        forgetting: The share of such a belief that each new epoch of its kind replaces, at
            least. Zero never forgets.
    """

    def act_batch(self, observations: ObservationBatch, rng: np.random.Generator) -> Bools:
        excess = self._beliefs(self._memory_for(observations), observations.corridor_groups)
        mine = np.where(observations.recommendation, excess[:, 1], excess[:, 0])
        others = observations.expected_others + mine.astype(np.float32)
        return best_response(observations, others, rng)

    def _blank(self, corridors: int) -> dict[str, tuple[int, ...]]:
        return dict.fromkeys(("epochs", "excess", "squared"), (2, corridors))

    def _update(
        self,
        memory: Memory,
        seen: ObservationBatch,
        actions: Bools,
        rewards: Floats,
        occupants: Ints,
    ) -> None:
        told, excess = np.empty((2, *memory["epochs"].shape))
        told[:, 0], told[:, 1] = seen.access > seen.recommendation, seen.recommendation
        others = others_met(occupants, actions)
        excess[:] = (others - seen.expected_others)[:, None]
        memory["epochs"] += told
        step = told / np.minimum(memory["epochs"] + _TRUST, self._longest_memory)
        memory["excess"] += step * (excess - memory["excess"])
        memory["squared"] += step * (excess * excess - memory["squared"])
        self._pooling_age += 1

    def _drop_workings(self) -> None:
        self._pooling_age = _POOLING_EPOCHS
        self._groups: Ints | None = None

    @property
    def _longest_memory(self) -> float:
        return 1 / max(self.forgetting, 1e-12)

    def _beliefs(self, memory: Memory, groups: Ints | None) -> Floats:
        excess = memory["excess"]
        if excess.shape[2] == 1:
            return excess
        if self._pooling_age >= _POOLING_EPOCHS or groups is not self._groups:
            self._share, self._apart = self._pooling(memory, groups)
            self._pooling_age, self._groups = 0, groups
        return np.where(self._apart, excess, _group_totals(self._share * excess, groups))

    def _pooling(self, memory: Memory, groups: Ints | None) -> tuple[Floats, Bools]:
        """Each corridor's weight in its group's belief, and whether it keeps its own instead."""
        evidence = np.minimum(memory["epochs"], self._longest_memory)
        share = evidence / np.maximum(_group_totals(evidence, groups), 1)
        pooled, squared = (_group_totals(share * memory[x], groups) for x in ("excess", "squared"))
        gaps = (memory["excess"] - pooled) ** 2 * evidence
        return share, gaps > _APART**2 * (squared - pooled**2)


def _group_totals(by_corridor: Floats, groups: Ints | None) -> Floats:
    """(k, 2, r or 1, B) the sum over each corridor's group."""
    totals: Floats
    if groups is None:
        totals = np.add.reduce(by_corridor, 2, keepdims=True)
    else:
        sizes, in_order = np.bincount(groups), by_corridor.take(groups.argsort(), 2)
        totals = np.add.reduceat(in_order, sizes.cumsum() - sizes, 2).take(groups, 2)
    return totals
