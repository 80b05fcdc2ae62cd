"""The coordinators that promise an equilibrium: Restricted, Full, RR_F and RR_X.

Each says which joint actions it may recommend. `dispatch.py` chooses how to find the best plan.
"""

import dataclasses
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

from coordinators import dispatch
from coordinators.formulations import factoring
from corridor_env.model import defaults, promise
from corridor_env.model.diagnosis import diagnose
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch, check_games
from corridor_env.model.objective import Objective, ObjectiveSpec
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.distribution import Distribution
from corridor_env.model.plans.plan import Plan
from corridor_env.model.protocols import Coordinator, overrides
from corridor_env.support import values
from corridor_env.support.arrays import Floats, Ints
from corridor_env.support.budget import Budget
from corridor_env.support.errors import InfeasibleError, InputError


@dataclass(frozen=True)
class EquilibriumCoordinator:
    _EXACT_FILLS_ONLY: ClassVar[bool]
    _PURE_ONLY: ClassVar[bool] = False

    alpha: float = defaults.ALPHA
    delta: float = defaults.DELTA
    _: dataclasses.KW_ONLY
    objective: ObjectiveSpec = defaults.OBJECTIVE
    method: str = defaults.METHOD
    guarantee: str = defaults.GUARANTEE

    def __post_init__(self) -> None:
        values.choice("method", self.method, defaults.METHODS)
        values.choice("guarantee", self.guarantee, defaults.GUARANTEES)
        object.__setattr__(self, "alpha", values.confidence("alpha", self.alpha))
        object.__setattr__(self, "delta", self._goal.delta)

    def solve(self, game: Game) -> Plan:
        """The best plan: by the objective, then by total cost, then equal for equal vertiports.

        Raises InfeasibleError if no plan keeps the promise, and SolverError if the solver fails.
        """
        if not isinstance(game, Game):
            raise InputError(f"solve takes a Game, got {values.brief(game)}")
        kappa = self._kappa(game)
        plans = dispatch.best_plans(self._problem, GameBatch.of(game), kappa[:, None])
        if plans.infeasible[0]:
            raise InfeasibleError(partial(diagnose, game, self.alpha, kappa, self._is_feasible_at))
        return self._finish(game, kappa, factoring.single_plan(game, plans))

    def solve_batch(self, games: GameBatch) -> PlanBatch:
        """The plans of `solve`. Those of small games and identical corridors are found at once."""
        if not len(check_games(games)) or overrides(self, "solve", EquilibriumCoordinator):
            return one_by_one(self, games)
        return dispatch.best_plans(self._problem, games, self._kappa(games))

    @cached_property
    def _goal(self) -> Objective:
        return Objective(self.objective, self.delta)

    @cached_property
    def _problem(self) -> dispatch.Problem:
        return dispatch.Problem(
            self.alpha,
            self.guarantee,
            self._goal,
            exact_fills_only=self._EXACT_FILLS_ONLY,
            pure_only=self._PURE_ONLY,
            enumerates=self.method == "enumerate",
            max_equilibria=getattr(self, "max_equilibria", None),
        )

    def _kappa(self, game: Game | GameBatch) -> Floats:
        return promise.required_margins(game, self.alpha, self.guarantee)

    def _finish(self, game: Game, kappa: Floats, best: Distribution) -> Plan:
        costs = best.expected_costs(game.open_rho, game.conflict_cost)
        objective = self._goal.value_among(costs, game.active)
        return Plan(
            game, best, alpha=self.alpha, guarantee=self.guarantee, kappa=kappa, objective=objective
        )

    def _is_feasible_at(self, game: Game, alpha: float, budget: Budget) -> bool:
        kappa = promise.required_margins(game, alpha, self.guarantee)
        return dispatch.has_plan(self._problem, game, kappa, budget)


def one_by_one(coordinator: Coordinator, games: GameBatch) -> PlanBatch:
    def plan(index: int) -> Plan | None:
        try:
            return coordinator.solve(games.game(index))
        except InfeasibleError:
            return None

    return PlanBatch.from_plans(games, map(plan, range(len(games))))


def refuse_crossings(coordinator: str, games: object) -> None:
    if isinstance(games, Game | GameBatch) and games.airspace.crossings:
        raise InputError(
            f"the coordinator {coordinator!r} does not support crossings; use 'restricted'"
        )


@dataclass(frozen=True)
class Restricted(EquilibriumCoordinator):
    """The paper's Restricted-CCCE: each corridor goes to exactly as many vertiports as it holds.

    Where corridors cross, it recommends maximal conflict-free actions: no occupant has a rival,
    and every yielder would have one.

    Args:
        alpha: The promise, at least 0.5 and below 1.
        delta: The gap in expected cost that the fairness objective tolerates.
        objective: "fairness", "total", "worst", or a function from a cvxpy vector of expected
            costs to a convex expression. Entry i is vertiport i, but a symmetric function is
            given only the vertiports that have access to some corridor.
        method: "compact" is exact, and takes polynomial time unless corridors cross.
            "enumerate" solves the paper's literal program, as a reference.
        guarantee: "constraint" is the paper's promise. "vertiport" holds under corridor noise
            too, "fleet" is that nobody deviates, and "cantelli" holds for noise of any shape.

    >>> plan = Restricted(alpha=0.95, delta=3).solve(Game([3.3, 4, 5.5, 2.5], corridors=3))
    >>> round(plan.objective, 4), plan.expected_costs.round(4).tolist()
    (31.2216, [8.9072, 8.9072, 5.9072, 7.5])
    """

    _EXACT_FILLS_ONLY = True


@dataclass(frozen=True)
class Full(EquilibriumCoordinator):
    """The paper's Full-CCCE: any joint action may be recommended, conflicts included.

    It takes the arguments of `Restricted`, and differs from it only where yielding is costly:
    where some rho is above c - max(kappa - fine, 0), on a corridor that cannot hold everybody.
    With crossings it can also differ where some rho is below kappa - fine.
    """

    _EXACT_FILLS_ONLY = False


@dataclass(frozen=True, kw_only=True)
class _ReducedRank(EquilibriumCoordinator):
    _PURE_ONLY = True

    max_equilibria: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_equilibria is not None:
            most = values.integer("max_equilibria", self.max_equilibria, 1)
            object.__setattr__(self, "max_equilibria", most)

    def equilibria(self, game: Game) -> Ints:
        """(d, n, r) of 0/1: the pure equilibria that `solve` mixes. Only this lists them all."""
        return dispatch.listed_equilibria(self._problem, game, self._kappa(game)).astype("int8")

    def count_equilibria(self, game: Game) -> int:
        """How many pure equilibria there are, whatever `max_equilibria` says."""
        return dispatch.count_equilibria(self._problem, game, self._kappa(game))


@dataclass(frozen=True)
class RRF(_ReducedRank):
    """The paper's RR_F: mixes the pure equilibria that fill each corridor exactly.

    It takes the arguments of `Restricted`, and `max_equilibria` to mix just the first d.
    """

    _EXACT_FILLS_ONLY = True


@dataclass(frozen=True)
class RRX(_ReducedRank):
    """The paper's RR_X: mixes all pure equilibria, with the arguments of `RRF`."""

    _EXACT_FILLS_ONLY = False
