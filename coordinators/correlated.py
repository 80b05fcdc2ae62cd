"""The best chance-constrained correlated equilibrium, over all joint actions or exact-one ones."""

from dataclasses import dataclass

from coordinators.base import EquilibriumCoordinator
from coordinators.programs import enumeration, factoring
from coordinators.programs.objective import Objective
from corridor_env.model import promise
from corridor_env.model.arrays import Floats
from corridor_env.model.game import Game
from corridor_env.model.plan import Plan


@dataclass(frozen=True)
class Restricted(EquilibriumCoordinator):
    """The paper's Restricted-CCCE: each corridor goes to exactly one vertiport.

    Args:
        alpha: The promise, at least 0.5 and below 1.
        delta: The gap in expected cost that the fairness objective tolerates.
        objective: "fairness", "total", "worst", or a function from a cvxpy vector of expected
            costs to a convex expression.
        method: "enumerate" solves the paper's literal program.

    >>> plan = Restricted(alpha=0.95, delta=3).solve(Game([3.3, 4, 5.5, 2.5], corridors=3))
    >>> round(plan.objective, 4), plan.expected_costs.round(4).tolist()
    (31.2216, [8.9072, 8.9072, 5.9072, 7.5])
    """

    def _best(self, game: Game, kappa: Floats) -> Plan | None:
        return _literal_plan(game, kappa, self._goal, exact_one=True)

    def _exists(self, game: Game, kappa: Floats) -> bool:
        return not promise.ownerless_corridors(game, kappa).any()


@dataclass(frozen=True)
class Full(EquilibriumCoordinator):
    """The paper's Full-CCCE: any joint action may be recommended, conflicts included.

    It takes the arguments of `Restricted`, and differs from it only where yielding is dear:
    where some rho is above c - kappa.
    """

    def _best(self, game: Game, kappa: Floats) -> Plan | None:
        return _literal_plan(game, kappa, self._goal, exact_one=False)

    def _exists(self, game: Game, kappa: Floats) -> bool:
        return _literal_plan(game, kappa, Objective("total", 0), exact_one=False) is not None


def _literal_plan(game: Game, kappa: Floats, goal: Objective, exact_one: bool) -> Plan | None:
    joint = enumeration.best_joint(game, kappa, goal, exact_one)
    if joint is None:
        return None
    return factoring.tidy_plan(game, factoring.levels_of_joint(*joint), not goal.is_custom)
