"""Fictitious play, conditional on the recommendation, with forgetting.

For each corridor, and for being told to yield or to occupy it, the agent keeps a running mean of
the excess x = rivals met - rivals promised, and of its square. After t such epochs

    mean += (x - mean) / min(t + prior epochs, 1 / forgetting).

It best-responds to the promised rivals plus that mean. Identical corridors use their pooled mean,
unless one's own is several standard errors from it.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from agents.learner import Learner, Memory
from agents.response import best_response
from corridor_env.model.observation import ObservationBatch
from corridor_env.support.arrays import Bools, Floats, Floats32, Ints, Ints16, zeros
from corridor_env.support.errors import InputError
from corridor_env.support.kernels import kernel

# The prior, that the others obey, weighs as much as this many epochs. A heuristic choice.
_PRIOR_EPOCHS = 100
# Identical corridors share one belief unless they are this many standard errors apart. Chance
# differences would otherwise send all its deviations to one of them. Others never share:
# its memory is too short to show the small gaps that start a cascade.
_STANDARD_ERRORS_APART = 4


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
        seen, memory = observations, self._memory_for(observations)
        r, groups = seen.recommendation.shape[1], seen.corridor_groups
        if groups is None:
            groups = zeros((r,), np.int64)
        elif not all(0 <= x < r for x in groups.tolist()):
            raise InputError(f"corridor_groups must be numbers from 0 to {r - 1}, got {groups}")
        others = _believed_rivals(
            seen.recommendation,
            seen.expected_others,
            groups,
            memory["epochs"],
            memory["excess"],
            memory["squared"],
            self._longest_memory,
        )
        return best_response(seen, others, rng)

    def _memory_shapes(self, corridors: int) -> dict[str, tuple[int, ...]]:
        return dict.fromkeys(("epochs", "excess", "squared"), (2, corridors))

    def _update(
        self,
        memory: Memory,
        seen: ObservationBatch,
        actions: Bools,
        rewards: Floats,
        occupants: Ints16,
    ) -> None:
        _update_means(
            seen.recommendation,
            seen.access,
            seen.expected_others,
            actions,
            occupants,
            self._longest_memory,
            memory["epochs"],
            memory["excess"],
            memory["squared"],
        )

    @property
    def _longest_memory(self) -> float:
        return 1 / max(self.forgetting, 1e-12)


@kernel
def _update_means(
    told: Annotated[Bools, "k r B"],
    access: Annotated[Bools, "k r B"],
    promised: Annotated[Floats32, "k r B"],
    actions: Annotated[Bools, "k r B"],
    occupants: Annotated[Ints16, "k|1 r B"],
    longest_memory: float,
    epochs: Annotated[Floats, "k 2 r B", "out"],
    excess: Annotated[Floats, "k 2 r B", "out"],
    squared: Annotated[Floats, "k 2 r B", "out"],
) -> None:
    k, r, replicas = told.shape
    for i, role in np.ndindex(k, 2):
        met = occupants[min(i, len(occupants) - 1)]
        for v in range(r):
            for b in range(replicas):
                x = max(met[v, b] - actions[i, v, b], 0) - promised[i, v, b]
                applies = access[i, v, b] & (told[i, v, b] == role)
                epochs[i, role, v, b] += applies
                step = applies / min(epochs[i, role, v, b] + _PRIOR_EPOCHS, longest_memory)
                excess[i, role, v, b] += step * (x - excess[i, role, v, b])
                squared[i, role, v, b] += step * (x * x - squared[i, role, v, b])


@kernel
def _believed_rivals(
    told: Annotated[Bools, "k r B"],
    promised: Annotated[Floats32, "k r B"],
    groups: Annotated[Ints, "r"],
    epochs: Annotated[Floats, "k 2 r B"],
    excess: Annotated[Floats, "k 2 r B"],
    squared: Annotated[Floats, "k 2 r B"],
    longest_memory: float,
) -> Floats32:
    k, r, replicas = told.shape
    rivals = promised.copy()
    # Over each group of identical corridors: the evidence, and both means weighted by it.
    sums = np.zeros((k, 2, 3, r, replicas))
    for i, role in np.ndindex(k, 2):
        for v in range(r):
            group = groups[v]
            for b in range(replicas):
                evidence = min(epochs[i, role, v, b], longest_memory)
                sums[i, role, 0, group, b] += evidence
                sums[i, role, 1, group, b] += evidence * excess[i, role, v, b]
                sums[i, role, 2, group, b] += evidence * squared[i, role, v, b]
        for v in range(r):
            group = groups[v]
            for b in range(replicas):
                per_epoch = 1 / max(sums[i, role, 0, group, b], 1.0)
                pooled = sums[i, role, 1, group, b] * per_epoch
                variance = sums[i, role, 2, group, b] * per_epoch - pooled**2
                own, evidence = excess[i, role, v, b], min(epochs[i, role, v, b], longest_memory)
                is_apart = (own - pooled) ** 2 * evidence > _STANDARD_ERRORS_APART**2 * variance
                rivals[i, v, b] += (own if is_apart else pooled) * (told[i, v, b] == role)
    return rivals
