"""A trained policy as an agent."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from agents.base import BuiltInAgent
from corridor_env.model.actions import read_either
from corridor_env.model.observation import ObservationBatch, flat_observations
from corridor_env.support import values
from corridor_env.support.arrays import Bools, Floats


@dataclass(frozen=True)
class Policy(BuiltInAgent):
    """Plays many observations in one call, as a neural network wants them.

    Args:
        predict: Takes (N, 7r + 3) float32 observations, and returns (N, r) of 0 or 1, or N
            integers whose bit v is corridor v. The rows are its first vertiport's in every
            replica, then its second's, and so on.
        relative_actions: As in the environment that it was trained in.
        scale_observations: Likewise.
        by_vertiport: It takes (B, k, 7r + 3) for its k vertiports, as `batch_env` gives them, and
            returns (B, k, r) or (B, k). That is how a shared network knows whose row it plays.
    """

    predict: Callable[[Floats], Any]
    _: KW_ONLY
    relative_actions: bool = False
    scale_observations: bool = False
    by_vertiport: bool = False

    def __post_init__(self) -> None:
        for name in ("relative_actions", "scale_observations", "by_vertiport"):
            values.switch(name, getattr(self, name))

    def act_batch(self, observations: ObservationBatch, rng: np.random.Generator) -> Bools:
        k, r, replicas = observations.recommendation.shape
        vectors = flat_observations(observations, self.scale_observations)
        if self.by_vertiport:
            answer = self.predict(vectors)
            chosen = read_either(answer, (replicas, k), r).transpose(1, 2, 0)
        else:
            answer = self.predict(vectors.transpose(1, 0, 2).reshape(k * replicas, -1))
            chosen = (
                read_either(answer, (k * replicas,), r).reshape(k, replicas, r).transpose(0, 2, 1)
            )
        return chosen ^ observations.recommendation if self.relative_actions else chosen
