"""What the coordinators that promise an equilibrium share: settings, checks and errors."""

import dataclasses
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from coordinators.conditions import equilibria_fill_exactly
from coordinators.diagnosis import diagnose
from coordinators.formulations import enumeration, factoring, pure_equilibria, subsets
from coordinators.formulations.counts import EquilibriumProgram
from coordinators.formulations.shares import best_owner_plan
from coordinators.formulations.small_shares import OwnerSolver
from coordinators.solvers import greedy
from coordinators.solvers.objective import Objective, ObjectiveSpec
from coordinators.solvers.program import is_lopsided
from corridor_env.model import defaults, promise
from corridor_env.model.claims import Claims, claims_in, unfilled_corridors
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch, check_games
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.distribution import Distribution
from corridor_env.model.plans.factored import Factored
from corridor_env.model.plans.joint import Joint
from corridor_env.model.plans.plan import Plan
from corridor_env.model.protocols import Coordinator
from corridor_env.support import values
from corridor_env.support.arrays import Bools, Floats, Ints, every
from corridor_env.support.errors import InfeasibleError, InputError, SolverError

# How far, as a share of its terms, a solver's answer may miss a margin.
_TOLERANCE, _ROUNDING = 1e-6, 1e-14


@dataclass(frozen=True)
class EquilibriumCoordinator(ABC):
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
        games, margins = GameBatch.of(game), kappa[:, None, None]
        best: Distribution | None
        if not game.access.any():
            best = Factored.of_shares(np.zeros(game.rho.shape), game.airspace)
        elif self.method == "compact" and self._exact_fill_suffices(games, margins)[0]:
            best = self._owner_plan(games, claims_in(games, margins))
        else:
            best = self._best(game, kappa)
        return self._finish(game, kappa, best)

    def solve_batch(self, games: GameBatch) -> PlanBatch:
        """The plans of `solve`. Those of small games and identical corridors are found at once."""
        alike = check_games(games).narrowed
        overridden = type(self).solve is not EquilibriumCoordinator.solve
        if overridden or not len(games) or self.method != "compact" or self._goal.is_custom:
            return one_by_one(self, games)
        kappa = promise.required_margins(games, self.alpha, self.guarantee)[:, None]
        handled = self._exact_fill_suffices(alike, kappa)
        claims = claims_in(alike, kappa)
        filled = handled & ~claims.unfilled(alike.access).any(axis=0)
        shares = self._owner_shares(alike, claims, filled)
        left = ~handled | np.isnan(shares[0, 0])
        filled &= ~left
        plans = PlanBatch.from_shares(
            games,
            shares if shares.shape[1] > 1 else shares[:, 0],
            alpha=self.alpha,
            guarantee=self.guarantee,
            infeasible=False if filled.all() else ~filled,
        )
        _check_owner_margins(alike, plans.factored.inclusion[0], kappa, filled)
        return plans.replaced(left, self._other_plans(games.take(left))) if left.any() else plans

    def _owner_shares(self, games: GameBatch, claims: Claims, wanted: Bools) -> Floats:
        """(n, r or 1, B) for the `wanted` games. NaN marks those that are left to HiGHS."""
        rho, airspace, identical = games.open_rho, games.airspace, games.alike
        if (mixed := wanted & ~identical).all():
            return self._owner_solver.shares(rho, claims, airspace)
        shares = np.zeros(claims.may.shape)
        if mixed.any():
            found = self._owner_solver.shares(rho[..., mixed], claims.take(mixed), airspace)
            shares[..., mixed] = found
        if (filled := wanted & identical & claims.may[:, 0].any(axis=0)).any():
            first = Claims(claims.may[:, 0, filled], claims.must[:, 0, filled])
            shares[..., filled] = self._alike_shares(games.base, rho[:, 0, filled], first)[:, None]
        return shares

    def _alike_shares(self, base: Game, rho: Floats, claims: Claims) -> Floats:
        """(n, B) on each of identical corridors, or NaN."""
        stakes, capacity = base.corridors * rho, base.airspace.each[0]
        found = greedy.best_shares(stakes, claims, capacity, self._goal.threshold)
        if stakes.max() > greedy.MAX_LEAD * stakes.min(where=stakes > 0, initial=np.inf):
            found[:, ~greedy.suited(stakes, capacity)] = np.nan
        return found

    def _owner_plan(self, games: GameBatch, claims: Claims) -> Factored | None:
        """For a batch of one. It goes the way that it would in a larger batch."""
        game, rho = games.base, games.base.open_rho
        if not self._goal.is_custom:
            if claims.unfilled(games.access).any():
                return None
            if game.airspace.uniform and every(rho == rho[:, :1]):
                first = Claims(claims.may[:, 0], claims.must[:, 0])
                shares = self._alike_shares(game, rho[:, :1], first).repeat(game.corridors, 1)
            else:
                shares = self._owner_solver.shares(rho[..., None], claims, game.airspace)[..., 0]
            if not np.isnan(shares[0, 0]):
                return factoring.owner_plan(game, shares)
        return best_owner_plan(game, claims.take(0), self._goal)

    def _other_plans(self, games: GameBatch) -> PlanBatch:
        """For the games of a batch that have no quick exact fill."""
        return one_by_one(self, games)

    @abstractmethod
    def _exact_fill_suffices(self, games: GameBatch, kappa: Floats) -> Bools:
        """(B,) where this coordinator's optimum is provably the best exact fill."""

    @abstractmethod
    def _best(self, game: Game, kappa: Floats) -> Distribution | None:
        """The optimal plan in any other case, or None if there is none."""

    @abstractmethod
    def _exists(self, game: Game, kappa: Floats) -> bool: ...

    @cached_property
    def _goal(self) -> Objective:
        return Objective(self.objective, self.delta)

    @cached_property
    def _owner_solver(self) -> OwnerSolver:
        return OwnerSolver(self._goal.threshold)

    def _kappa(self, game: Game) -> Floats:
        return promise.required_margins(game, self.alpha, self.guarantee)

    def _finish(self, game: Game, kappa: Floats, best: Distribution | None) -> Plan:
        if best is None:
            raise InfeasibleError(partial(diagnose, game, self.alpha, kappa, self._is_feasible_at))
        objective = self._goal.value(
            best.expected_costs(game.open_rho, game.conflict_cost)[game.active]
        )
        plan = Plan(
            game, best, alpha=self.alpha, guarantee=self.guarantee, kappa=kappa, objective=objective
        )
        check_margins(plan, kappa)
        return plan

    def _is_feasible_at(self, game: Game, alpha: float) -> bool:
        return self._exists(game, dataclasses.replace(self, alpha=alpha)._kappa(game))


def one_by_one(coordinator: Coordinator, games: GameBatch) -> PlanBatch:
    def plan(index: int) -> Plan | None:
        try:
            return coordinator.solve(games.game(index))
        except InfeasibleError:
            return None

    return PlanBatch.from_plans(games, map(plan, range(len(games))))


def check_margins(plan: Plan, kappa: Floats) -> None:
    """Check a plan's constraints anew, from its own probabilities and not the solver's word."""
    game, probability = plan.game, plan.cases.probability
    needed, rho = kappa[:, None, None], game.rho[..., None]
    shortfall = (needed - plan.losses(game)) / (rho + needed)
    # Rounding in a solver's row grows when it is divided by a tiny probability.
    broken = (shortfall > _TOLERANCE) & (shortfall.clip(0) * probability > _ROUNDING)
    if broken.any() and not is_lopsided(game.open_rho, game.conflict_cost):
        broken &= shortfall.clip(0) * probability > _TOLERANCE / 100
    if broken.any():
        i, v, _ = np.argwhere(broken)[0]
        raise SolverError(
            f"the solver's plan leaves {game.names[i]} too small a margin on corridor {v}"
        )


def _check_owner_margins(games: GameBatch, shares: Floats, kappa: Floats, solved: Bools) -> None:
    """`check_margins` for a batch of exact fills."""
    needed = kappa - games.fine - _TOLERANCE * (games.rho + kappa)
    broken = (shares > 0) & (games.rho < needed)
    broken |= (shares < 1) & games.access & (games.conflict_cost - games.rho < needed)
    if (broken & solved).any():
        raise SolverError("a plan of the batch leaves a vertiport too small a margin")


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
        if not self._goal.is_custom and subsets.suited(games)[0]:
            found = subsets.best_plans(games, kappa[:, None], self._goal.threshold)
            if found.infeasible[0]:
                return None
            if found.solved[0]:
                levels = np.arange(game.vertiports + 1)
                plan = found.plans.widened(len(levels), game.corridors).select(0)
                return factoring.plan_of_lotteries(game, levels, plan.weights, plan.inclusion)
        return EquilibriumProgram(game, kappa, self._goal).best()

    def _other_plans(self, games: GameBatch) -> PlanBatch:
        suited = subsets.suited(games)
        if not suited.any():
            return one_by_one(self, games)
        small = games.take(suited)
        kappa = promise.required_margins(small, self.alpha, self.guarantee)
        found = subsets.best_plans(small, kappa, self._goal.threshold)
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


@dataclass(frozen=True, kw_only=True)
class _ReducedRank(EquilibriumCoordinator):
    _EXACT_FILL: ClassVar[bool]

    max_equilibria: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_equilibria is not None:
            most = values.integer("max_equilibria", self.max_equilibria, 1)
            object.__setattr__(self, "max_equilibria", most)

    def equilibria(self, game: Game) -> Ints:
        """(d, n, r) of 0/1: the pure equilibria that `solve` mixes. Only this lists them all."""
        return self._listed(game, self._kappa(game)).astype("int8")

    def count_equilibria(self, game: Game) -> int:
        """How many pure equilibria there are, whatever `max_equilibria` says."""
        return pure_equilibria.count(game, self._kappa(game), self._EXACT_FILL)

    def _exact_fill_suffices(self, games: GameBatch, kappa: Floats) -> Bools:
        # Theorem 1 makes RR_F Restricted, and Proposition 1 says when RR_X is too.
        same = self._EXACT_FILL | equilibria_fill_exactly(games, kappa)
        return np.asarray(same & (self.max_equilibria is None))

    def _listed(self, game: Game, kappa: Floats) -> Bools:
        if self.method == "enumerate":
            return enumeration.screen(game, kappa, self._EXACT_FILL)[: self.max_equilibria]
        return pure_equilibria.first_equilibria(game, kappa, self._EXACT_FILL, self.max_equilibria)

    def _best(self, game: Game, kappa: Floats) -> Distribution | None:
        if self.method == "compact" and self.max_equilibria is None:
            return pure_equilibria.best_mixture(game, kappa, self._goal)
        found = self._listed(game, kappa)
        if len(found) == 0:
            return None
        joint = enumeration.best_mixture_of(game, found, self._goal, self.method == "enumerate")
        if len(found) == self.max_equilibria:
            # Drawing corridors independently would leave the first d.
            return Joint(*joint, game.airspace)
        levels = factoring.levels_of_joint(*joint)
        return factoring.tidy_plan(game, levels, not self._goal.is_custom)

    def _exists(self, game: Game, kappa: Floats) -> bool:
        return pure_equilibria.count(game, kappa, self._EXACT_FILL) > 0


@dataclass(frozen=True)
class RRF(_ReducedRank):
    """The paper's RR_F: mixes the pure equilibria in which each place has one owner.

    It takes the arguments of `Restricted`, and `max_equilibria` to mix just the first d.
    """

    _EXACT_FILL = True


@dataclass(frozen=True)
class RRX(_ReducedRank):
    """The paper's RR_X: mixes all pure equilibria, with the arguments of `RRF`."""

    _EXACT_FILL = False
