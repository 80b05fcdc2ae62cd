"""Coordinators that promise nothing, to compare the others with."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from coordinators.base import one_by_one
from coordinators.correlated import Full
from coordinators.programs.objective import ObjectiveSpec
from corridor_env.model import defaults
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.factored import Owners
from corridor_env.model.plans.joint import Joint
from corridor_env.model.plans.plan import Plan
from corridor_env.model.protocols import Feedback
from corridor_env.support.arrays import Floats, Ints, ratio


@dataclass(frozen=True)
class NoCoordinator:
    """Recommends no corridor to anybody, so to occupy one is to deviate."""

    def solve(self, game: Game) -> Plan:
        return Plan(game, Joint(np.zeros((1, *game.rho.shape), bool), np.ones(1)))


@dataclass(frozen=True, kw_only=True)
class Nominal:
    """The best correlated equilibrium if there were no noise, with the arguments of `Full`."""

    delta: float = defaults.DELTA
    objective: ObjectiveSpec = defaults.OBJECTIVE
    method: str = defaults.METHOD

    def __post_init__(self) -> None:
        object.__setattr__(self, "delta", self._without_margins.delta)

    def solve(self, game: Game) -> Plan:
        return dataclasses.replace(self._without_margins.solve(game), alpha=None, kappa=None)

    def solve_batch(self, games: GameBatch) -> PlanBatch:
        if type(self).solve is not Nominal.solve:
            return one_by_one(self, games)
        return self._without_margins.solve_batch(games).unpromised()

    @cached_property
    def _without_margins(self) -> Full:
        return Full(0.5, self.delta, objective=self.objective, method=self.method)


class RoundRobin:
    """Gives each corridor to those with access in turn, corridor v starting with vertiport v."""

    def __init__(self) -> None:
        self._turn: Ints | None = None

    def solve(self, game: Game) -> Plan:
        return _next_in_line(game, None if self._turn is None else self._turn.tobytes())

    def observe(self, feedback: Feedback) -> None:
        told = feedback.recommendation
        before = np.arange(told.shape[1]) if self._turn is None else self._turn
        self._turn = np.where(told.any(axis=0), told.argmax(axis=0) + 1, before)


@lru_cache(maxsize=16)
def _next_in_line(game: Game, turn: bytes | None) -> Plan:
    n, r = game.rho.shape
    first = np.arange(r) if turn is None else np.frombuffer(turn, int)
    place = np.where(game.access, (np.arange(n)[:, None] - first) % n, n)
    return Plan(game, Owners((game.access & (place == place.min(axis=0))) * 1.0))


@dataclass(frozen=True)
class FCFS:
    """First come, first served: each corridor goes to the flight that has waited longest for it.

    Ties are drawn evenly, so without demand it is a lottery.
    """

    def solve(self, game: Game, waits: Floats | None = None) -> Plan:
        waited = np.where(game.access, 0 if waits is None else waits, -np.inf)
        first = game.access & (waited == waited.max(axis=0))
        return Plan(game, Owners(ratio(first, first.sum(axis=0))))
