"""The best chance-constrained correlated equilibrium, over all joint actions or exact fills."""

from dataclasses import dataclass

import numpy as np

from coordinators.base import EquilibriumCoordinator, one_by_one
from coordinators.programs import enumeration, factoring, small_crowds
from coordinators.programs.count_program import EquilibriumProgram
from coordinators.programs.objective import Objective
from corridor_env.model import promise
from corridor_env.model.claims import unfilled_corridors
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.distribution import Distribution
from corridor_env.support.arrays import Bools, Floats


@dataclass(frozen=True)
class Restricted(EquilibriumCoordinator):
    """The paper's Restricted-CCCE: each place on a corridor goes to exactly one vertiport.

    Args:
        alpha: The promise, at least 0.5 and below 1.
        delta: The gap in expected cost that the fairness objective tolerates.
        objective: "fairness", "total", "worst", or a function from a cvxpy vector of expected
            costs to a convex expression.
        method: "compact" is exact and takes polynomial time. "enumerate" solves the paper's
            literal program, as a reference.
        guarantee: "constraint" is the paper's promise. "vertiport" holds under corridor noise
            too, "fleet" is that nobody deviates, and "cantelli" holds for noise of any shape.

    >>> plan = Restricted(alpha=0.95, delta=3).solve(Game([3.3, 4, 5.5, 2.5], corridors=3))
    >>> round(plan.objective, 4), plan.expected_costs.round(4).tolist()
    (31.2216, [8.9072, 8.9072, 5.9072, 7.5])
    """

    def _exact_fill_suffices(self, games: GameBatch, kappa: Floats) -> Bools:
        return np.ones(len(games), bool)

    def _best(self, game: Game, kappa: Floats) -> Distribution | None:
        return _literal_plan(game, kappa, self._goal, exact_fill=True)

    def _exists(self, game: Game, kappa: Floats) -> bool:
        return not unfilled_corridors(game, kappa).any()


@dataclass(frozen=True)
class Full(EquilibriumCoordinator):
    """The paper's Full-CCCE: any joint action may be recommended, conflicts included.

    It takes the arguments of `Restricted`, and differs from it only where yielding is dear:
    where some rho is above c - max(kappa - fine, 0), on a corridor that cannot hold everybody.
    """

    def _exact_fill_suffices(self, games: GameBatch, kappa: Floats) -> Bools:
        players = int(games.base.active.sum())
        # A user's objective need not grow with each cost, which the proof needs.
        return np.asarray(
            _yielding_is_cheap(games, kappa) & self._goal.grows_with_each_cost(players)
        )

    def _best(self, game: Game, kappa: Floats) -> Distribution | None:
        if self.method == "enumerate":
            return _literal_plan(game, kappa, self._goal, exact_fill=False)
        games = GameBatch.of(game)
        if not self._goal.is_custom and small_crowds.suited(games)[0]:
            found = small_crowds.best_plans(games, kappa[:, None], self._goal.threshold)
            if found.infeasible[0]:
                return None
            if found.solved[0]:
                levels = np.arange(game.vertiports + 1)
                plan = found.plans.widened(len(levels), game.corridors).select(0)
                return factoring.plan_of_lotteries(game, levels, plan.weights, plan.inclusion)
        return EquilibriumProgram(game, kappa, self._goal).best()

    def _other_plans(self, games: GameBatch) -> PlanBatch:
        suited = small_crowds.suited(games)
        if not suited.any():
            return one_by_one(self, games)
        small = games.take(suited)
        kappa = promise.required_margins(small, self.alpha, self.guarantee)
        found = small_crowds.best_plans(small, kappa, self._goal.threshold)
        plans = PlanBatch.from_mixture(
            small,
            found.plans.weights,
            found.plans.inclusion,
            alpha=self.alpha,
            guarantee=self.guarantee,
            infeasible=~found.solved,
        )
        if (doubtful := ~(found.solved | found.infeasible)).any():
            plans = plans.replaced(doubtful, one_by_one(self, small.take(doubtful)))
        if suited.all():
            return plans
        empty = PlanBatch.from_shares(games, np.zeros(games.sigma.shape), infeasible=True)
        rest = one_by_one(self, games.take(~suited))
        return empty.replaced(suited, plans).replaced(~suited, rest)

    def _exists(self, game: Game, kappa: Floats) -> bool:
        if not unfilled_corridors(game, kappa).any():
            return True
        if _yielding_is_cheap(GameBatch.of(game), kappa[:, None, None])[0]:
            return False
        return EquilibriumProgram(game, kappa, Objective("total", 0)).is_feasible()


def _yielding_is_cheap(games: GameBatch, kappa: Floats) -> Bools:
    """(B,) where all may yield to a full corridor, and would rather do so than overfill it.

    Nobody need yield a corridor on which all fit.
    """
    content = promise.may_yield(games.rho, kappa, games.conflict_cost, games.fine)
    if games.fine:
        content &= games.rho <= games.conflict_cost
    contested = games.airspace.overfull(games.access.sum(axis=0))
    return np.asarray((content | ~(games.access & contested)).all(axis=(0, 1)))


def _literal_plan(
    game: Game, kappa: Floats, goal: Objective, exact_fill: bool
) -> Distribution | None:
    joint = enumeration.best_joint(game, kappa, goal, exact_fill)
    if joint is None:
        return None
    return factoring.tidy_plan(game, factoring.levels_of_joint(*joint), not goal.is_custom)
