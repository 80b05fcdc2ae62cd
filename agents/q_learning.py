"""Q-learning from rewards alone, with linear features fitted by least squares."""

from dataclasses import dataclass

import numpy as np

from agents.learner import Learner, Memory
from agents.response import best_flips
from corridor_env.model import defaults
from corridor_env.model.observation import ObservationBatch
from corridor_env.support import values
from corridor_env.support.arrays import Bools, Floats, Ints, every

_FEATURES = 6
_REFIT_EPOCHS = 20
_HALF_EXPLORATION_EPOCHS = 1000
# Pulls weights towards their last values, so that what is no longer tried is not unlearned.
_INERTIA = 0.1
# Epochs wait for the next refit to be summed together, as far as they fit into so many cells.
_WAITING_CELLS = 2**15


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

    def _drop_workings(self) -> None:
        self._spread: list[Floats] | None = None
        self._waiting: _Waiting | None = None

    def act_batch(self, observations: ObservationBatch, rng: np.random.Generator) -> Bools:
        seen, memory = observations, self._memory_for(observations)
        if self._spread is None:
            # Arithmetic is fastest among arrays of one shape and type.
            weights = memory["weights"].transpose(1, 0, 2)[:, :, None].astype(np.float32, "C")
            self._spread = list(weights.repeat(seen.recommendation.shape[1], 2))
        as_told, against, per_other, per_rho, per_corridor_noise, per_noise = self._spread
        advantage = np.where(seen.recommendation, as_told, against)
        advantage += per_other * seen.expected_others
        advantage *= seen.conflict_cost
        advantage -= per_rho * seen.rho
        if seen.corridor_noise is not None:
            advantage -= per_corridor_noise * seen.corridor_noise
        losses = np.where(seen.recommendation, advantage, -advantage)
        bonus = None if seen.noise is None else per_noise[:, 0] * seen.noise
        actions = best_flips(seen, losses, bonus, rng)
        if self.explores:
            chance = self.exploration / (1 + memory["epochs"] / _HALF_EXPLORATION_EPOCHS)
            # One lot says whether to explore (below 1), and on which open corridor.
            lots = rng.random(chance.shape) / chance
            if every(seen.access):
                ranks = np.arange(1.0, actions.shape[1] + 1)[:, None]
                actions ^= np.ceil(lots * len(ranks))[:, None] == ranks
            else:
                ranks = np.add.accumulate(seen.access, 1, float)
                actions ^= (np.ceil(lots[:, None] * ranks[:, -1:]) == ranks) & seen.access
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
        occupants: Ints,
    ) -> None:
        if self._waiting is None:
            self._waiting = _Waiting(*actions.shape)
        if seen.fine:
            # The observation shows a fine as a bonus for yielding as told, and so must the reward.
            rewards = rewards + seen.fine * (seen.access > seen.recommendation).sum(axis=1)
        self._waiting.add(seen, actions, rewards)
        memory["epochs"] += 1.0
        if memory["epochs"].item(0) % _REFIT_EPOCHS == 0:
            self._catch_up()
            left = memory["products"].transpose(0, 3, 1, 2) + _INERTIA * np.eye(_FEATURES)
            right = (memory["returns"] + _INERTIA * memory["weights"]).mT
            memory["weights"][...] = np.linalg.solve(left, right[..., None])[..., 0].mT
            self._spread = None
        elif self._waiting.full:
            self._catch_up()

    def _catch_up(self) -> None:
        if self._waiting is None or not self._waiting.epochs:
            return
        kept = (1 - self.forgetting) ** np.arange(self._waiting.epochs, -1, -1)
        rows = self._waiting.take()
        discounted = rows[:-1] * kept[1:, None, None]
        sums = discounted.transpose(2, 3, 0, 1) @ rows.transpose(2, 3, 1, 0)
        sums = sums.transpose(0, 2, 3, 1)
        for name, news in (("products", sums[:, :, :-1]), ("returns", sums[:, :, -1])):
            self._memory[name] *= kept[0]
            self._memory[name] += news


class _Waiting:
    """Copies of the epochs that have not been summed yet."""

    def __init__(self, k: int, r: int, replicas: int) -> None:
        room = min(max(_WAITING_CELLS // (k * r * replicas), 1), _REFIT_EPOCHS)
        self.epochs = 0
        self._bits = np.empty((3, room, k, r, replicas), bool)
        self._amounts = np.empty((3, room, k, r, replicas), np.float32)
        self._totals = np.empty((2, room, k, replicas))
        self._conflict_costs = np.empty((room, 1, 1))

    @property
    def full(self) -> bool:
        return self.epochs == len(self._conflict_costs)

    def add(self, seen: ObservationBatch, actions: Bools, rewards: Floats) -> None:
        bits, amounts, totals, t = self._bits, self._amounts, self._totals, self.epochs
        bits[0, t], bits[1, t], bits[2, t] = seen.recommendation, seen.access, actions
        amounts[0, t], amounts[1, t] = seen.expected_others, seen.rho
        amounts[2, t] = 0 if seen.corridor_noise is None else seen.corridor_noise
        totals[0, t], totals[1, t] = 0 if seen.noise is None else seen.noise, rewards
        self._conflict_costs[t] = seen.conflict_cost
        self.epochs += 1

    def take(self) -> Floats:
        """(7, epochs, k, B) the features and then the reward, in units of c. None waits after."""
        epochs, self.epochs = self.epochs, 0
        told, access, actions = self._bits[:, :epochs]
        others, rho, corridor_noise = self._amounts[:, :epochs]
        noise, rewards = self._totals[:, :epochs]
        yielded = access & ~actions
        by_corridor = [actions & told, actions & ~told, actions * others]
        by_corridor += [yielded * rho, yielded * corridor_noise]
        sums = np.einsum("ftkrb->ftkb", np.array(by_corridor, np.float32))
        rows: Floats = np.concatenate([sums, [noise * (actions ^ told).any(axis=2), rewards]])
        rows[3:] /= self._conflict_costs[:epochs]
        return rows
