"""What the coordinators that promise an equilibrium share: settings, checks and errors."""

import dataclasses
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from coordinators.diagnosis import diagnose
from coordinators.programs import compact, factoring, greedy_fill
from coordinators.programs.objective import Objective, ObjectiveSpec
from coordinators.programs.program import is_lopsided
from coordinators.programs.small_owners import OwnerSolver
from corridor_env.model import defaults, promise
from corridor_env.model.claims import Claims, claims_in
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch, check_games
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.distribution import Distribution
from corridor_env.model.plans.factored import Factored
from corridor_env.model.plans.plan import Plan
from corridor_env.model.protocols import Coordinator
from corridor_env.support import values
from corridor_env.support.arrays import Bools, Floats, every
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
        found = greedy_fill.best_shares(stakes, claims, capacity, self._goal.threshold)
        if stakes.max() > greedy_fill.MAX_LEAD * stakes.min(where=stakes > 0, initial=np.inf):
            found[:, ~greedy_fill.suited(stakes, capacity)] = np.nan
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
        return compact.best_owner_plan(game, claims.take(0), self._goal)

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
