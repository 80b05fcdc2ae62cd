"""A trained policy as an agent."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.base import BuiltInAgent
from corridor_env.model.actions import read_either
from corridor_env.model.observation import ObservationBatch
from corridor_env.support.arrays import Bools, Floats


@dataclass(frozen=True)
class Policy(BuiltInAgent):
    """Plays many observations in one call, as a neural network wants them.

    Args:
        predict: Takes (N, 7r + 3) float32 observations, and returns (N, r) of 0 or 1, or (N,)
            integers whose bit v is corridor v.
    """

    predict: Callable[[Floats], Any]

    def act_batch(self, observations: ObservationBatch, rng: np.random.Generator) -> Bools:
        k, r, replicas = observations.recommendation.shape
        chosen = self.predict(observations.vectors().reshape(k * replicas, -1))
        return read_either(chosen, (k * replicas,), r).reshape(k, replicas, r).transpose(0, 2, 1)
