"""Coordinators that promise nothing, to compare the others with."""

import copy
import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from coordinators.equilibria import Full, one_by_one
from corridor_env.model import defaults
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.objective import ObjectiveSpec
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.joint import Joint
from corridor_env.model.plans.plan import Plan
from corridor_env.model.protocols import Feedback, FeedbackBatch, overrides
from corridor_env.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class NoCoordinator:
    """Recommends no corridor to anybody, so to occupy one is to deviate."""

    def solve(self, game: Game) -> Plan:
        return Plan(game, Joint(np.zeros((1, *game.rho.shape), bool), np.ones(1), game.airspace))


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
        if overrides(self, "solve", Nominal):
            return one_by_one(self, games)
        return self._without_margins.solve_batch(games).unpromised()

    @cached_property
    def _without_margins(self) -> Full:
        return Full(0.5, self.delta, objective=self.objective, method=self.method)


class RoundRobin:
    """Gives the places to those with access in turn, corridor v starting with vertiport v."""

    def __init__(self) -> None:
        self._turn: Ints | None = None

    def solve(self, game: Game) -> Plan:
        return Plan.from_shares(game, self._next_in_line(GameBatch.of(game))[..., 0])

    def solve_batch(self, games: GameBatch) -> PlanBatch:
        return PlanBatch.from_shares(games, self._next_in_line(games))

    def observe(self, feedback: Feedback) -> None:
        self._move_on(feedback.recommendation[..., None])

    def observe_batch(self, feedback: FeedbackBatch) -> None:
        self._move_on(feedback.recommendation)

    def for_replica(self, index: int) -> Self:
        """A copy with only this replica's turns."""
        one = copy.copy(self)
        one._turn = None if self._turn is None else self._turn[:, [index % self._turn.shape[1]]]
        return one

    def _turns(self, corridors: int) -> Ints:
        """(r, B or 1) who is first in line."""
        return np.arange(corridors)[:, None] if self._turn is None else self._turn

    def _steps_back(self, shape: tuple[int, ...]) -> Ints:
        """(n, r, B or 1) how far back in line each vertiport is."""
        return (np.arange(shape[0])[:, None, None] - self._turns(shape[1])) % shape[0]

    def _next_in_line(self, games: GameBatch) -> Floats:
        return games.airspace.highest_first(-1.0 * self._steps_back(games.rho.shape), games.access)

    def _move_on(self, told: Bools) -> None:
        last_served = np.where(told, self._steps_back(told.shape), -1).max(axis=0)
        self._turn = (self._turns(told.shape[1]) + last_served + 1) % len(told)


@dataclass(frozen=True)
class FCFS:
    """First come, first served: each corridor takes the flights that have waited longest for it.

    Ties are drawn evenly, so without demand it is a lottery.
    """

    def solve(self, game: Game, waits: Floats | None = None) -> Plan:
        waited = np.asarray(0.0 if waits is None else waits)[..., None]
        shares = game.airspace.highest_first(waited, game.access[..., None])
        return Plan.from_shares(game, shares[..., 0])

    def solve_batch(self, games: GameBatch) -> PlanBatch:
        return PlanBatch.from_shares(games, games.airspace.highest_first(games.waits, games.access))
