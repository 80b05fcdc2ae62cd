"""Agents that do not learn."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from agents.base import BuiltInAgent
from agents.response import believed_losses, best_response
from corridor_env.model import defaults
from corridor_env.model.costs import closed_off
from corridor_env.model.game import check_cost
from corridor_env.model.observation import ObservationBatch
from corridor_env.support.arrays import Bools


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
        return best_response(observations, observations.expected_others, rng)


@dataclass(frozen=True)
class Random(_Scripted):
    """Tosses a coin for each corridor."""

    def act_batch(self, observations: ObservationBatch, rng: np.random.Generator) -> Bools:
        coins = rng.integers(2, size=observations.recommendation.shape, dtype=bool)
        return coins & observations.access


@dataclass(frozen=True)
class Greedy(_Scripted):
    """Occupies every corridor it can."""

    def act_batch(self, observations: ObservationBatch, rng: np.random.Generator) -> Bools:
        return observations.recommendation | observations.access


@dataclass(frozen=True)
class Quantal(_Scripted):
    """A noisy Rational: plays each action with probability in proportion to exp(-cost / T).

    Args:
        temperature: T, in units of cost. By default 5% of the conflict cost.
    """

    temperature: float | None = None

    def __post_init__(self) -> None:
        if self.temperature is not None:
            object.__setattr__(self, "temperature", check_cost("temperature", self.temperature))

    def act_batch(self, observations: ObservationBatch, rng: np.random.Generator) -> Bools:
        seen = observations
        temperature = self.temperature or defaults.TEMPERATURE * seen.conflict_cost
        losses = closed_off(believed_losses(seen, seen.expected_others), seen.access)
        logits = -losses.astype(float) / temperature
        # Group the deviations by their first flip. The later corridors are then independent.
        either = np.logaddexp(0, logits)
        first = logits + either[:, ::-1].cumsum(axis=1)[:, ::-1] - either
        if seen.noise is not None:
            first += seen.noise[:, None] / temperature
        groups = np.concatenate([first, np.zeros_like(first[:, :1])], axis=1)
        chosen = (groups + rng.gumbel(size=groups.shape)).argmax(axis=1)[:, None]
        corridor = np.arange(logits.shape[1])[:, None]
        later = (corridor > chosen) & (rng.logistic(size=logits.shape) < logits)
        return np.asarray(seen.recommendation ^ ((corridor == chosen) | later))
