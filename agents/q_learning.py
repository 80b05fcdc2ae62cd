"""Q-learning from rewards alone, with linear features fitted by least squares."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.learner import Learner, Memory
from agents.response import best_flips
from corridor_env.model import defaults
from corridor_env.model.observation import ObservationBatch
from corridor_env.support import values
from corridor_env.support.arrays import Bools, Floats

_FEATURES = 6
_REFIT_EPOCHS = 20
_HALF_EXPLORATION_EPOCHS = 1000
# Pulls weights towards their last values, so that what is no longer tried is not unlearned.
_INERTIA = 0.1


@dataclass(eq=False)
class QLearning(Learner):
    """Learns the value of its actions from its rewards, knowing nothing of how costs arise.

    The value adds over corridors, so the 2^r actions are never listed. It has a weight for each
    of: occupying as told, occupying against advice, the others promised where it occupies, rho
    and its noise where it yields, and the noise it collects by deviating. The discount is zero.

    Args:
        forgetting: The share of its evidence that is lost each epoch.
        exploration: The chance of flipping a random corridor, at first. It is half that after
            1,000 epochs, a third after 2,000, and zero once a warm-up ends.
    """

    exploration: float = defaults.EXPLORATION

    def __post_init__(self) -> None:
        super().__post_init__()
        self.exploration = values.number("exploration", self.exploration, 0, 1)

    @property
    def explores(self) -> bool:
        return self.exploration > 0 and not self.frozen

    def stop_exploring(self) -> None:
        self.exploration = 0.0

    def act_batch(self, observations: ObservationBatch, rng: np.random.Generator) -> Bools:
        seen, memory = observations, self._memory_for(observations)
        weights = np.moveaxis(memory["weights"], 1, 0)[:, :, None] * seen.conflict_cost
        occupying, yielding = _corridor_features(seen)
        advantage = sum(w * x for w, x in zip(weights, occupying, strict=False))
        advantage = advantage - sum(w * x for w, x in zip(weights[3:], yielding, strict=False))
        losses = np.where(seen.recommendation, advantage, -advantage)
        bonus = None if seen.noise is None else memory["weights"][:, -1] * seen.noise
        actions = best_flips(seen, losses, bonus, rng)
        if self.explores:
            chance = self.exploration / (1 + memory["epochs"] / _HALF_EXPLORATION_EPOCHS)
            lots = rng.random(actions.shape) * seen.access
            tried = (lots == lots.max(axis=1, keepdims=True)) & seen.access
            actions ^= tried & (rng.random(chance.shape) < chance)[:, None]
        return actions

    def _blank(self, corridors: int) -> dict[str, tuple[int, ...]]:
        one = (_FEATURES,)
        return {"epochs": (), "weights": one, "products": one * 2, "returns": one}

    def _update(
        self,
        memory: Memory,
        seen: ObservationBatch,
        actions: Bools,
        rewards: Floats,
        others: Floats,
    ) -> None:
        occupying, yielding = _corridor_features(seen)
        yielded = seen.access & ~actions
        noise = 0 if seen.noise is None else seen.noise / seen.conflict_cost
        columns = [
            *((actions * x).sum(axis=1) for x in occupying),
            *((yielded * x).sum(axis=1) for x in yielding),
            noise * (actions ^ seen.recommendation).any(axis=1),
        ]
        features = np.stack(columns, axis=1, dtype=float)
        memory["epochs"] += 1
        for name, news in (
            ("products", features[:, None] * features[:, :, None]),
            ("returns", features * (rewards / seen.conflict_cost)[:, None]),
        ):
            memory[name] *= 1 - self.forgetting
            memory[name] += news
        if memory["epochs"].flat[0] % _REFIT_EPOCHS == 0:
            left = np.moveaxis(memory["products"], 3, 1) + _INERTIA * np.eye(_FEATURES)
            right = np.moveaxis(memory["returns"] + _INERTIA * memory["weights"], 2, 1)
            memory["weights"][...] = np.moveaxis(
                np.linalg.solve(left, right[..., None])[..., 0], 1, 2
            )


def _corridor_features(seen: ObservationBatch) -> tuple[list[Any], list[Any]]:
    """What counts where it occupies, and where it yields. Costs are in units of c."""
    told, c = seen.recommendation, seen.conflict_cost
    noise = 0 if seen.corridor_noise is None else seen.corridor_noise / c
    return [told, ~told, seen.expected_others], [seen.rho / c, noise]
