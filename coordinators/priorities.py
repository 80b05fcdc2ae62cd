"""Coordinators that serve the queues in some order, and keep the promise."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from corridor_env.model import defaults
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch, check_games
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.plan import Plan
from corridor_env.support import values
from corridor_env.support.arrays import Array, Floats, Ints


@dataclass(frozen=True)
class ByPriority:
    """The settings of a coordinator that builds its plans from priorities."""

    alpha: float = defaults.ALPHA
    _: KW_ONLY
    guarantee: str = defaults.GUARANTEE

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", values.confidence("alpha", self.alpha))
        values.choice("guarantee", self.guarantee, defaults.GUARANTEES)

    def _plan(self, game: Game, priorities: Array | None) -> Plan:
        given = np.zeros(game.vertiports) if priorities is None else priorities
        return Plan.from_priorities(game, given, alpha=self.alpha, guarantee=self.guarantee)

    def _plans(self, games: GameBatch, priorities: Array) -> PlanBatch:
        return PlanBatch.from_priorities(
            games, priorities, alpha=self.alpha, guarantee=self.guarantee
        )


@dataclass(frozen=True)
class OldestFirst(ByPriority):
    """Serves the flights that have waited longest, among those who can be trusted to obey.

    It takes the `alpha` and `guarantee` of `Restricted`. Without demand it is a lottery.
    """

    def solve(self, game: Game, waits: Floats | None = None) -> Plan:
        return self._plan(game, waits)

    def solve_batch(self, games: GameBatch) -> PlanBatch:
        return self._plans(games, check_games(games).waits)


@dataclass(frozen=True)
class MaxWeight(ByPriority):
    """Serves the longest queues, among those who can be trusted to obey.

    This is Tassiulas and Ephremides's max-weight rule. It takes the `alpha` and `guarantee` of
    `Restricted`. Without demand it is a lottery.
    """

    def solve(self, game: Game, queue_lengths: Ints | None = None) -> Plan:
        return self._plan(game, queue_lengths)

    def solve_batch(self, games: GameBatch) -> PlanBatch:
        return self._plans(games, check_games(games).queue_lengths)
