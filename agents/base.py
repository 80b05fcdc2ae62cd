"""What the built-in agents share."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from corridor_env.model.observation import ObservationBatch
from corridor_env.support.arrays import Bools, Ints
from corridor_env.support.callables import parameter_names


class BuiltInAgent(ABC):
    """Written for batches, and usable on one observation from the PettingZoo environment."""

    @abstractmethod
    def act_batch(self, observations: ObservationBatch, rng: np.random.Generator) -> Bools:
        """(k, r, B) where to occupy."""

    def act(self, observation: ArrayLike, rng: np.random.Generator | None = None) -> Ints:
        """r values of 0 or 1 for one flat observation.

        Without `rng`, chance is seeded by the observation, whose noise is new each epoch, so
        that a seeded episode stays reproducible.
        """
        batch = ObservationBatch.of(observation)
        if rng is None and batch.sigma.any():
            rng = np.random.default_rng(np.array(observation, np.float32).view(np.uint32))
        return self.act_batch(batch, np.random.default_rng(rng))[0, :, 0].astype(np.int8)

    def get_state(self) -> dict[str, Any]:
        """Its settings and memory as plain values, for `save_agents`."""
        return {name: getattr(self, name) for name in parameter_names(type(self))}

    def set_state(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(type(self)(**state)))
