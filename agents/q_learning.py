"""Q-learning from rewards alone, with linear features fitted by least squares.

With no discount, Q(observation, action) = w . x is the expected reward, in units of the conflict
cost. The six features x are sums over corridors. The agent keeps the discounted sums A of x x^T
and b of x times the reward, and every few epochs solves the ridge regression

    (A + lambda I) w = b + lambda w_old.

It plays the action of highest value, and explores epsilon-greedily by flipping one corridor.
"""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from agents.learner import Learner, Memory
from agents.response import best_flips, margin_noise
from corridor_env.model import defaults
from corridor_env.model.observation import ObservationBatch
from corridor_env.support import values
from corridor_env.support.arrays import Bools, Floats, Floats32, Ints16, zeros
from corridor_env.support.kernels import kernel

_FEATURES = 6
_AS_TOLD, _AGAINST_ADVICE, _RIVALS, _RHO, _CORRIDOR_NOISE, _NOISE = range(_FEATURES)
# The next three are heuristic choices.
_REFIT_EPOCHS = 20
_HALF_EXPLORATION_EPOCHS = 1000
# lambda. It pulls weights towards their last values, so that what is no longer tried is kept.
_RIDGE = 0.1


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
        losses, bonus = _learned_losses(
            seen.recommendation,
            seen.expected_others,
            seen.rho,
            _corridor_noise(seen),
            margin_noise(seen),
            memory["weights"],
            seen.conflict_cost,
        )
        actions = best_flips(seen, losses, bonus, rng)
        if self.explores:
            lots = rng.random(memory["epochs"].shape)
            _explore(seen.access, memory["epochs"], self.exploration, lots, actions)
        return actions

    def _memory_shapes(self, corridors: int) -> dict[str, tuple[int, ...]]:
        one = (_FEATURES,)
        return {"epochs": (), "weights": one, "products": one * 2, "returns": one}

    def _update(
        self,
        memory: Memory,
        seen: ObservationBatch,
        actions: Bools,
        rewards: Floats,
        occupants: Ints16,
    ) -> None:
        _add_epoch(
            seen.recommendation,
            seen.access,
            seen.expected_others,
            seen.rho,
            _corridor_noise(seen),
            margin_noise(seen),
            actions,
            rewards,
            seen.conflict_cost,
            seen.fine,
            self.forgetting,
            memory["products"],
            memory["returns"],
        )
        memory["epochs"] += 1.0
        if memory["epochs"].item(0) % _REFIT_EPOCHS == 0:
            left = memory["products"].transpose(0, 3, 1, 2) + _RIDGE * np.eye(_FEATURES)
            right = (memory["returns"] + _RIDGE * memory["weights"]).mT
            memory["weights"][...] = np.linalg.solve(left, right[..., None])[..., 0].mT


def _corridor_noise(seen: ObservationBatch) -> Floats:
    given = seen.corridor_noise
    return zeros(seen.recommendation.shape, np.float32) if given is None else given


@kernel
def _learned_losses(
    told: Annotated[Bools, "k r B"],
    others: Annotated[Floats32, "k r B"],
    rho: Annotated[Floats32, "k r B"],
    corridor_noise: Annotated[Floats32, "k r B"],
    noise: Annotated[Floats32, "k B"],
    weights: Annotated[Floats, "k 6 B"],
    conflict_cost: float,
) -> tuple[Floats32, Floats32]:
    """By its weights: the value lost by each flip, and the value that any deviation gains."""
    k, r, replicas = told.shape
    losses, bonus = np.empty((k, r, replicas), np.float32), np.empty((k, replicas), np.float32)
    for i in range(k):
        w = weights[i]
        for v in range(r):
            for b in range(replicas):
                as_told, against = w[_AS_TOLD, b], w[_AGAINST_ADVICE, b]
                occupying = (as_told if told[i, v, b] else against) + w[_RIVALS, b] * others[
                    i, v, b
                ]
                yielding = (
                    w[_RHO, b] * rho[i, v, b] + w[_CORRIDOR_NOISE, b] * corridor_noise[i, v, b]
                )
                advantage = occupying * conflict_cost - yielding
                losses[i, v, b] = advantage if told[i, v, b] else -advantage
        for b in range(replicas):
            bonus[i, b] = w[_NOISE, b] * noise[i, b]
    return losses, bonus


@kernel
def _explore(
    access: Annotated[Bools, "k r B"],
    epochs: Annotated[Floats, "k B"],
    exploration: float,
    lots: Annotated[Floats, "k B"],
    actions: Annotated[Bools, "k r B", "out"],
) -> None:
    """One lot says whether to explore, and on which of the open corridors."""
    k, r, replicas = actions.shape
    for i in range(k):
        for b in range(replicas):
            epsilon = exploration / (1 + epochs[i, b] / _HALF_EXPLORATION_EPOCHS)
            if lots[i, b] < epsilon:
                open_corridors = 0
                for v in range(r):
                    open_corridors += access[i, v, b]
                to_skip = math.floor(lots[i, b] / epsilon * open_corridors)
                for v in range(r):
                    actions[i, v, b] ^= access[i, v, b] and to_skip == 0
                    to_skip -= access[i, v, b]


@kernel
def _add_epoch(
    told: Annotated[Bools, "k r B"],
    access: Annotated[Bools, "k r B"],
    others: Annotated[Floats32, "k r B"],
    rho: Annotated[Floats32, "k r B"],
    corridor_noise: Annotated[Floats32, "k r B"],
    noise: Annotated[Floats32, "k B"],
    actions: Annotated[Bools, "k r B"],
    rewards: Annotated[Floats, "k B"],
    conflict_cost: float,
    fine: float,
    forgetting: float,
    products: Annotated[Floats, "k 6 6 B", "out"],
    returns: Annotated[Floats, "k 6 B", "out"],
) -> None:
    k, r, replicas = told.shape
    kept, per_cost = 1 - forgetting, 1 / conflict_cost
    for i in range(k):
        x, reward = np.zeros((_FEATURES, replicas)), np.empty(replicas)
        for b in range(replicas):
            reward[b] = rewards[i, b] * per_cost
            for v in range(r):
                if actions[i, v, b]:
                    x[_AS_TOLD if told[i, v, b] else _AGAINST_ADVICE, b] += 1
                    x[_RIVALS, b] += others[i, v, b]
                elif access[i, v, b]:
                    x[_RHO, b] += rho[i, v, b] * per_cost
                    x[_CORRIDOR_NOISE, b] += corridor_noise[i, v, b] * per_cost
                if actions[i, v, b] != told[i, v, b]:
                    x[_NOISE, b] = noise[i, b] * per_cost
                # The observation shows a fine as a bonus for yielding as told. So must the reward.
                reward[b] += fine * per_cost * (access[i, v, b] > told[i, v, b])
        for f in range(_FEATURES):
            for b in range(replicas):
                returns[i, f, b] = kept * returns[i, f, b] + x[f, b] * reward[b]
            for g in range(_FEATURES):
                for b in range(replicas):
                    products[i, f, g, b] = kept * products[i, f, g, b] + x[f, b] * x[g, b]
