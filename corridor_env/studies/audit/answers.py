"""What a coordinator says to a batch of games, by `solve` and by `solve_batch`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corridor_env.model import defaults
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.plan import Plan
from corridor_env.scenarios.plugins.coordinators import LoadedCoordinator
from corridor_env.support.arrays import Bools
from corridor_env.support.errors import CorridorError
from corridor_env.theory.worst_case import ROUNDING, WorstCases, audit_plans

# Solvers' answers to one program differ by up to this.
SAME = 1e-5


@dataclass(frozen=True)
class Answers:
    plans: PlanBatch
    """A game in which it crashed has none."""
    crashes: dict[int, str]

    @cached_property
    def held(self) -> PlanBatch:
        """The plans at the sigma that was asked for, since no epoch has spoken for another."""
        return self.plans.held_to(self.plans.games.sigma)

    @cached_property
    def worst(self) -> WorstCases:
        return audit_plans(self.held)

    @cached_property
    def broken(self) -> Bools:
        return breaks(self.plans, self.worst)

    @property
    def crashed(self) -> Bools:
        return np.isin(np.arange(len(self.plans)), list(self.crashes))

    def promise(self, index: int) -> tuple[float, str] | None:
        if not self.plans.promised[index]:
            return None
        return float(self.plans.alpha[index]), defaults.GUARANTEES[
            self.plans.labels.guarantee[index]
        ]


def breaks(plans: PlanBatch, worst: WorstCases) -> Bools:
    return np.asarray(plans.promised & (worst.rate - (1 - plans.alpha) > ROUNDING))


def by_solve(coordinator: LoadedCoordinator, games: GameBatch) -> Answers:
    plans: list[Plan | None] = [None] * len(games)
    crashes = {}
    for k in range(len(games)):
        try:
            answer = coordinator.answer(games.game(k))
        except CorridorError as error:
            crashes[k] = str(error)
        else:
            plans[k] = answer if isinstance(answer, Plan) else None
    return Answers(PlanBatch.from_plans(games, plans), crashes)


def by_batch(coordinator: LoadedCoordinator, games: GameBatch) -> Answers:
    """A lone game is asked twice over, because a batch of one would go to `solve`."""
    games = games.take([0, 0]) if len(games) == 1 else games
    try:
        coordinator.reset(None, len(games), forget=True)
        return Answers(coordinator.solve_batch(games), {})
    except CorridorError as error:
        nothing = PlanBatch.from_plans(games, [None] * len(games))
        return Answers(nothing, dict.fromkeys(range(len(games)), str(error)))


@dataclass(frozen=True)
class Trial:
    """Both answers to one batch. `solve_batch` is spared the games in which `solve` crashed."""

    single: Answers
    bulk: Answers | None
    places: dict[int, int]
    """Where each game is in `bulk`."""

    @staticmethod
    def of(coordinator: LoadedCoordinator, games: GameBatch) -> "Trial":
        single = by_solve(coordinator, games)
        asked = np.flatnonzero(~single.crashed)
        if not (coordinator.batched and asked.size):
            return Trial(single, None, {})
        places = {int(k): place for place, k in enumerate(asked)}
        return Trial(single, by_batch(coordinator, games.take(asked)), places)

    @property
    def games(self) -> GameBatch:
        return self.single.plans.games

    def breach(self, index: int) -> tuple[Answers, int] | None:
        """The answers that break the promise in a game, and its place among them."""
        if self.single.broken[index]:
            return self.single, index
        if self.bulk and index in self.places and self.bulk.broken[self.places[index]]:
            return self.bulk, self.places[index]
        return None

    def crash(self, index: int) -> str | None:
        return self.single.crashes.get(index)

    def disagreement(self, index: int) -> str | None:
        if self.bulk is None or (place := self.places.get(index)) is None:
            return None
        if self.bulk.crashes:
            return self.bulk.crashes[place]
        sides = ((self.single, index), (self.bulk, place))
        one, other = (_promise_in_words(*side) for side in sides)
        if one != other:
            return f"solve gives {one}, and solve_batch {other}"
        ours, theirs = (x.plans.occupancy[..., k] for x, k in sides)
        if np.abs(ours - theirs).max() > SAME:
            i, v = np.unravel_index(np.abs(ours - theirs).argmax(), ours.shape)
            return (
                f"{self.games.base.names[i]} occupies corridor {v} with probability "
                f"{ours[i, v]:.6g} by solve, and {theirs[i, v]:.6g} by solve_batch"
            )
        ours, theirs = (x.plans.expected_costs[:, k] for x, k in sides)
        if not np.allclose(ours, theirs, rtol=SAME, atol=10 * SAME * self.games.conflict_cost):
            return "the plans have the same occupancy, but differ in their conflicts"
        return None


def _promise_in_words(answers: Answers, index: int) -> str:
    if promise := answers.promise(index):
        return "alpha={:.10g} with guarantee {!r}".format(*promise)
    return "no plan" if answers.plans.infeasible[index] else "a plan without a promise"
