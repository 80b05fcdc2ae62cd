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
from corridor_env.model.plans.conflict_free_lottery import greedy_actions, group_by_group
from corridor_env.model.plans.joint import Joint, Joints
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
    """Gives the places to those with access in turn, corridor v starting with vertiport v.

    With crossings there is one line, of every vertiport's place on every corridor. Each is served
    in turn unless it would have a rival, and then goes to the back. So none that keeps its access
    waits for more epochs than the line is long.
    """

    def __init__(self) -> None:
        self._turn: Ints | None = None
        self._line: Ints | None = None

    def solve(self, game: Game) -> Plan:
        return _plan_in_order(game, self._priorities(GameBatch.of(game)))

    def solve_batch(self, games: GameBatch) -> PlanBatch:
        return _plans_in_order(games, self._priorities(games))

    def observe(self, feedback: Feedback) -> None:
        self._move_on(feedback.recommendation[..., None])

    def observe_batch(self, feedback: FeedbackBatch) -> None:
        self._move_on(feedback.recommendation)

    def for_replica(self, index: int) -> Self:
        """A copy with only this replica's turns."""
        one = copy.copy(self)
        one._turn = None if self._turn is None else self._turn[:, [index % self._turn.shape[1]]]
        if self._line is not None:
            one._line = self._line[..., [index % self._line.shape[2]]]
        return one

    def _turns(self, corridors: int) -> Ints:
        """(r, B or 1) who is first in line."""
        return np.arange(corridors)[:, None] if self._turn is None else self._turn

    def _steps_back(self, shape: tuple[int, ...]) -> Ints:
        """(n, r, B or 1) how far back in line each vertiport is."""
        return (np.arange(shape[0])[:, None, None] - self._turns(shape[1])) % shape[0]

    def _priorities(self, games: GameBatch) -> Floats:
        if not games.airspace.crossings:
            self._line = None
            return -1.0 * self._steps_back(games.rho.shape)
        if self._line is None:
            self._line = _places_in_line(self._steps_back(games.rho.shape))
        return -1.0 * self._line

    def _move_on(self, told: Bools) -> None:
        if self._line is not None:
            self._line = _places_in_line(self._line + told * told[..., 0].size)
            return
        last_served = np.where(told, self._steps_back(told.shape), -1).max(axis=0)
        self._turn = (self._turns(told.shape[1]) + last_served + 1) % len(told)


@dataclass(frozen=True)
class FCFS:
    """First come, first served: each corridor takes the flights that have waited longest for it.

    Ties are drawn evenly, so without demand it is a lottery. With crossings it takes the oldest
    flight, then the oldest that does not conflict with it, and so on.
    """

    def solve(self, game: Game, waits: Floats | None = None) -> Plan:
        return _plan_in_order(game, np.asarray(0.0 if waits is None else waits)[..., None])

    def solve_batch(self, games: GameBatch) -> PlanBatch:
        return _plans_in_order(games, games.waits)


def _places_in_line(scores: Ints) -> Ints:
    """(n, r, B) from 0 to n r - 1 in each game, lowest score first."""
    order = scores.reshape(-1, scores.shape[2]).argsort(axis=0, kind="stable")
    return order.argsort(axis=0).reshape(scores.shape)


def _plan_in_order(game: Game, priorities: Floats) -> Plan:
    served = _in_order(GameBatch.of(game), priorities)
    if isinstance(served, Joints):
        return Plan(game, served.plan(0))
    return Plan.from_shares(game, served[..., 0])


def _plans_in_order(games: GameBatch, priorities: Floats) -> PlanBatch:
    served = _in_order(games, priorities)
    if isinstance(served, Joints):
        return PlanBatch.of_joints(games, served, None, defaults.GUARANTEE)
    return PlanBatch.from_shares(games, served)


def _in_order(games: GameBatch, priorities: Floats) -> Floats | Joints:
    """Serves the highest priority first, while there is room: as shares, or else as a list."""
    if not games.airspace.crossings:
        return games.airspace.highest_first(priorities, games.access)
    each = np.broadcast_to(priorities, games.access.shape)
    return group_by_group(games, lambda access: greedy_actions(access, games.airspace, each))
