"""What the built-in learners share: a memory for each vertiport and replica, and its storage."""

import copy
import dataclasses
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from agents.base import BuiltInAgent
from corridor_env.model import defaults
from corridor_env.model.actions import read_either
from corridor_env.model.observation import ObservationBatch, by_vertiport
from corridor_env.support import values
from corridor_env.support.arrays import Bools, Floats, Ints16
from corridor_env.support.errors import InputError

Memory = dict[str, Floats]
# Of float32 observations, with room to spare.
_ROUNDING = 1e-5


@dataclass(eq=False)
class Learner(BuiltInAgent):
    """Each array of its memory is (k vertiports, ..., B replicas), and none mixes the two ends."""

    forgetting: float = defaults.FORGETTING

    def __post_init__(self) -> None:
        self.forgetting = values.number("forgetting", self.forgetting, 0, 1)
        self.frozen, self._gap = False, 0.0
        self._memory: Memory = {}
        self._fitted: tuple[int, ...] = ()

    @abstractmethod
    def _memory_shapes(self, corridors: int) -> dict[str, tuple[int, ...]]:
        """The shape of each array for one vertiport in one replica. All start at zero."""

    @abstractmethod
    def _update(
        self,
        memory: Memory,
        seen: ObservationBatch,
        actions: Bools,
        rewards: Floats,
        occupants: Ints16,
    ) -> None:
        """Learn from an epoch. `occupants`, (k or 1, r, B), is the next `last_occupancy`."""

    def learn_batch(
        self,
        observations: ObservationBatch,
        actions: Bools,
        rewards: Floats,
        next_observations: ObservationBatch,
    ) -> None:
        if not self.frozen:
            memory, occupants = self._memory_for(observations), next_observations.last_occupancy
            self._update(memory, observations, actions, rewards, by_vertiport(occupants))

    def learn(
        self, observation: ArrayLike, action: ArrayLike, reward: float, next_observation: ArrayLike
    ) -> None:
        """Learn from one step of the PettingZoo environment."""
        seen = ObservationBatch.of(observation)
        bits = read_either(action, (), seen.rho.shape[1])[None, :, None] & seen.access
        after = ObservationBatch.of(next_observation)
        seen.fine = self._infer_fine(seen, bits, reward, after.last_occupancy)
        self.learn_batch(seen, bits, np.full((1, 1), reward), after)

    def _infer_fine(
        self, seen: ObservationBatch, actions: Bools, reward: float, occupants: Ints16
    ) -> float:
        """A flat vector mixes the fine with the noise, but the reward tells them apart.

        It falls short of what the observation shows by the fine, for each corridor told to yield.
        A gap that does not repeat has some other cause, such as a shaped reward.
        """
        assert seen.corridor_noise is not None and seen.noise is not None
        if not (yields := np.count_nonzero(seen.access > seen.recommendation)):
            return 0.0
        crowds = seen.conflict_cost * np.maximum(occupants - actions, 0)
        shown = np.where(actions, crowds, (seen.rho + seen.corridor_noise) * seen.access)
        saved = seen.noise.item() * (actions != seen.recommendation).any()
        rounding = _ROUNDING * (np.abs(shown).sum() + abs(saved) + abs(reward))
        last, self._gap = self._gap, float(saved - reward - shown.sum()) / yields
        return self._gap if abs(self._gap - last) < min(rounding, self._gap - rounding) else 0.0

    def freeze(self) -> Self:
        """Stop learning and exploring. Returns the agent itself."""
        self.frozen = True
        return self

    def for_vertiport(self, index: int) -> Self:
        """A learner that holds only this one of its vertiports' memories."""
        one = copy.copy(self)
        one._memory = {name: x[index : index + 1].copy() for name, x in self._memory.items()}
        one._fitted = ()
        return one

    def get_state(self) -> dict[str, Any]:
        memory = {name: array.tolist() for name, array in self._memory.items()}
        return super().get_state() | {"frozen": self.frozen, "memory": memory}

    def set_state(self, state: dict[str, Any]) -> None:
        super().set_state({f.name: state[f.name] for f in dataclasses.fields(self)})
        self.frozen = bool(state["frozen"])
        memory = state["memory"].items()
        self._memory = {name: values.number_array(name, x, max_ndim=5) for name, x in memory}

    def _memory_for(self, seen: ObservationBatch) -> Memory:
        """The memory, fitted to this batch. Replicas take the remembered ones in turn."""
        if self._fitted != seen.recommendation.shape:
            k, r, replicas = seen.recommendation.shape
            fitted = {}
            for name, shape in self._memory_shapes(r).items():
                old = self._memory[name] if self._memory else np.zeros((1, *shape, 1))
                if old.shape[1:-1] != shape:
                    raise InputError(f"it learned in a game that did not have {r} corridors")
                if len(old) not in (1, k):
                    raise InputError(f"it learned for {len(old)} vertiports, not {k}")
                turns = old[..., np.arange(replicas) % old.shape[-1]]
                fitted[name] = np.broadcast_to(turns, (k, *shape, replicas)).copy()
            self._memory, self._fitted = fitted, seen.recommendation.shape
        return self._memory
