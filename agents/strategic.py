"""A learner of what the others really do."""

from dataclasses import dataclass

import numpy as np

from agents.learner import Learner, Memory
from agents.response import best_response
from corridor_env.model.observation import ObservationBatch
from corridor_env.support.arrays import Bools, Floats

# Its first belief, that the others obey, weighs as much as this many epochs.
_TRUST = 100
# Corridors share one belief unless they are this many standard errors apart. Chance
# differences would otherwise send all its deviations to one corridor.
_APART = 4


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
        excess = self._beliefs(self._memory_for(observations))
        mine = np.where(observations.recommendation, excess[:, 1], excess[:, 0])
        return best_response(observations, observations.expected_others + mine, rng)

    def _blank(self, corridors: int) -> dict[str, tuple[int, ...]]:
        return dict.fromkeys(("epochs", "excess", "squared"), (2, corridors))

    def _update(
        self,
        memory: Memory,
        seen: ObservationBatch,
        actions: Bools,
        rewards: Floats,
        others: Floats,
    ) -> None:
        told = np.stack([seen.access & ~seen.recommendation, seen.recommendation], axis=1)
        excess = (others - seen.expected_others)[:, None]
        memory["epochs"] += told
        step = told * np.maximum(1 / (memory["epochs"] + _TRUST), self.forgetting)
        memory["excess"] += step * (excess - memory["excess"])
        memory["squared"] += step * (excess**2 - memory["squared"])

    def _beliefs(self, memory: Memory) -> Floats:
        excess = memory["excess"]
        if excess.shape[2] == 1:
            return excess
        evidence = np.minimum(memory["epochs"], 1 / max(self.forgetting, 1e-12))
        share = evidence / np.maximum(evidence.sum(axis=2, keepdims=True), 1)
        pooled, squared = ((share * memory[x]).sum(2, keepdims=True) for x in ("excess", "squared"))
        apart = (excess - pooled) ** 2 * evidence > _APART**2 * (squared - pooled**2)
        return np.where(apart, excess, pooled)
