"""Agents that do not learn."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from agents.base import BuiltInAgent
from agents.response import believed_losses, best_response
from corridor_env.model.arrays import Bools
from corridor_env.model.observation import ObservationBatch


class _Scripted(BuiltInAgent):
    memoryless: ClassVar[bool] = True


@dataclass(frozen=True)
class Obedient(_Scripted):
    """Always does as it is told."""

    def act_batch(self, observations: ObservationBatch, rng: np.random.Generator) -> Bools:
        return observations.recommendation


@dataclass(frozen=True)
class Rational(_Scripted):
    """Plays its best response, given its noise, if the others obey."""

    def act_batch(self, observations: ObservationBatch, rng: np.random.Generator) -> Bools:
        losses = believed_losses(observations, observations.expected_others)
        return best_response(observations, losses, observations.noise, rng)


@dataclass(frozen=True)
class Random(_Scripted):
    """Tosses a coin for each corridor."""

    def act_batch(self, observations: ObservationBatch, rng: np.random.Generator) -> Bools:
        coins = rng.integers(2, size=observations.recommendation.shape, dtype=bool)
        return coins & observations.access
