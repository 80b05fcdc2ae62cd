"""A trained policy as a coordinator."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from corridor_env.model import defaults
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch, QueueState, check_games
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.plan import Plan
from corridor_env.model.queue_observation import observe_queues, read_action
from corridor_env.support import values
from corridor_env.support.arrays import Array, Floats, Ints
from corridor_env.support.errors import InputError


@dataclass(frozen=True)
class PriorityPolicy:
    """Plans by the priorities of a policy from `coordinator_env`, and so keeps the promise.

    Args:
        predict: Takes (B, n, r, 4) float32 observations, and returns (B, n, r) priorities. B may
            be 1. It should be deterministic, since a game that does not change is planned once.
        alpha: As in the environment that it was trained in.
        guarantee: Likewise.

    >>> highest_rho_first = PriorityPolicy(lambda observations: observations[..., 1])
    >>> highest_rho_first.solve(Game([4, 5], corridors=1)).occupancy.tolist()
    [[0.0], [1.0]]
    """

    predict: Callable[[Floats], Any]
    _: KW_ONLY
    alpha: float = defaults.ALPHA
    guarantee: str = defaults.GUARANTEE

    def __post_init__(self) -> None:
        if not callable(self.predict):
            raise InputError(f"predict must be a function, got {values.brief(self.predict)}")
        object.__setattr__(self, "alpha", values.confidence("alpha", self.alpha))
        values.choice("guarantee", self.guarantee, defaults.GUARANTEES)

    def solve(
        self, game: Game, waits: Floats | None = None, queue_lengths: Ints | None = None
    ) -> Plan:
        games = GameBatch.of(game)
        queues = QueueState(
            _of_queues("queue_lengths", queue_lengths, game), _of_queues("waits", waits, game)
        )
        priorities = self._priorities(replace(games, queues=queues))[..., 0]
        return Plan.from_priorities(game, priorities, alpha=self.alpha, guarantee=self.guarantee)

    def solve_batch(self, games: GameBatch) -> PlanBatch:
        priorities = self._priorities(check_games(games))
        return PlanBatch.from_priorities(
            games, priorities, alpha=self.alpha, guarantee=self.guarantee
        )

    def _priorities(self, games: GameBatch) -> Array:
        """(n, r, B)"""
        observations = observe_queues(games)
        return read_action(self.predict(observations), observations.shape[:3]).transpose(1, 2, 0)


def _of_queues(name: str, given: Array | None, game: Game) -> Array:
    """(n, r, 1), and zeros if there is no demand."""
    array = np.zeros(game.rho.shape) if given is None else values.number_array(name, given, 0)
    if array.shape != game.rho.shape:
        raise InputError(f"{name} has shape {array.shape}, not {game.rho.shape}")
    return array[..., None]
