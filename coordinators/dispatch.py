"""Which method solves a game. `solve` and `solve_batch` both come here, and choose nothing.

`METHODS` is the table. A game goes to the first row that applies to it, and on to the next if that
method leaves it UNSOLVED. The best exact fill has a table of its own in `_choose_fill_methods`.
The general programs are solved by `solvers/general.py` and `linear.py`.
docs/architecture.md shows both tables, and docs/derivation.md has the proofs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

import numpy as np

from coordinators import conditions
from coordinators.formulations import (
    column_generation,
    crossings,
    enumeration,
    factoring,
    pure_equilibria,
    small_shares,
    subsets,
)
from coordinators.formulations.counts import EquilibriumProgram
from coordinators.formulations.shares import best_shares_by_program
from coordinators.margins import check_margins, missed_margins
from coordinators.solvers import greedy, program, simplex
from coordinators.solvers.greedy import MAX_RATIO
from coordinators.solvers.status import INFEASIBLE, OPTIMAL, UNSOLVED
from corridor_env.model.claims import Claims, claims_in, unfilled_corridors
from corridor_env.model.game import Game, unchecked_game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.objective import Objective
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.distribution import Distribution
from corridor_env.model.plans.factored import Factored
from corridor_env.model.plans.joint import Joint
from corridor_env.model.plans.plan import Plan
from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.budget import Budget
from corridor_env.support.kernels import kernel

# The largest games that go to the dense simplex. Past about these sizes, HiGHS is quicker.
_SHARES_MAX_VERTIPORTS, _SHARES_MAX_CORRIDORS, _SHARES_MAX_VARIABLES = 64, 32, 80
_SUBSETS_MAX_VERTIPORTS, _SUBSETS_MAX_UNLIKE_CORRIDORS = 6, 4


@dataclass(frozen=True)
class Problem:
    """What a coordinator asks of every game."""

    alpha: float
    guarantee: str
    objective: Objective
    exact_fills_only: bool
    """Restricted and RR_F recommend only exact fills. Full and RR_X may recommend any action."""
    pure_only: bool
    """RR_F and RR_X recommend only pure equilibria."""
    enumerates: bool
    """Whether the user asked for method="enumerate"."""
    max_equilibria: int | None


class Answers(NamedTuple):
    status: Ints
    """(B,) from `solvers/status.py`."""
    plans: PlanBatch
    """With every game that is not OPTIMAL marked as having no plan."""


class Method(NamedTuple):
    """Both take the problem, B games and their (n, B) margins."""

    applies: Callable[[Problem, GameBatch, Floats], Bools | bool]
    solve: Callable[[Problem, GameBatch, Floats], Answers]


def best_plans(
    problem: Problem, games: GameBatch, kappa: Floats, methods: Sequence[Method] = ()
) -> PlanBatch:
    """The optimal plans, with their margins checked, and the games that have none marked."""
    methods = methods or METHODS

    def by(rows: Sequence[Method], which: Bools) -> PlanBatch:
        return best_plans(problem, games.take(which), kappa[:, which], rows)

    applies = methods[0].applies(problem, games, kappa)
    if not isinstance(applies, bool):
        if applies.any() and not applies.all():
            plans = PlanBatch.from_shares(games, np.zeros(kappa.shape), infeasible=True)
            plans = plans.replaced(applies, by(methods, applies))
            return plans.replaced(~applies, by(methods[1:], ~applies))
        applies = bool(applies[0])
    if not applies:
        return best_plans(problem, games, kappa, methods[1:])
    status, plans = methods[0].solve(problem, games, kappa)
    check_margins(plans, kappa)
    if not _all_optimal(status) and (unsolved := status == UNSOLVED).any():
        return plans.replaced(unsolved, by(methods[1:], unsolved))
    return plans


def has_plan(problem: Problem, game: Game, kappa: Floats, budget: Budget) -> bool:
    """Whether a game is feasible, whatever the objective. Past its budget it raises SolverError."""
    if game.crossings:
        return crossings.has_plan(game, kappa, problem.exact_fills_only, problem.pure_only, budget)
    if not unfilled_corridors(game, kappa).any():
        return True
    if problem.exact_fills_only:
        return False
    if problem.pure_only:
        return pure_equilibria.count(game, kappa, exact_fill=False) > 0
    if conditions.yielding_is_cheap(GameBatch.of(game), kappa[:, None, None])[0]:
        return False
    budget.spend(game.rho.size)  # With none left, do not even build the program.
    return EquilibriumProgram(game, kappa, Objective("total", 0)).is_feasible(budget)


def listed_equilibria(problem: Problem, game: Game, kappa: Floats) -> Bools:
    """(d, n, r) the pure equilibria that RR_F or RR_X mixes."""
    exact_fill, most = problem.exact_fills_only, problem.max_equilibria
    if problem.enumerates:
        return enumeration.screen(game, kappa, exact_fill)[:most]
    if game.crossings:
        return enumeration.in_order(crossings.equilibria(game, kappa, exact_fill))[:most]
    return pure_equilibria.first_equilibria(game, kappa, exact_fill, most)


def count_equilibria(problem: Problem, game: Game, kappa: Floats) -> int:
    if game.crossings:
        return int(crossings.equilibria(game, kappa, problem.exact_fills_only).shape[2])
    return pure_equilibria.count(game, kappa, problem.exact_fills_only)


# The best exact fill, and the choice among its three methods.


class Fills(NamedTuple):
    status: Ints
    """(B,) OPTIMAL, or INFEASIBLE where a corridor cannot be filled."""
    shares: Floats
    """(n, r, B) They add up to each corridor's number of owners, but for rounding."""


def best_exact_fills(games: GameBatch, claims: Claims, objective: Objective) -> Fills:
    """The best shares within (n, r, B) claims, which must be alike on identical corridors."""
    size, threshold = len(games), objective.threshold
    arrays = (games.rho, games.access, *claims, games.capacity)
    shares, status = claims.may.astype(float, order="C"), np.empty(size, int)
    by_simplex, by_greedy = np.empty(size, bool), np.empty(size, bool)
    _choose_fill_methods(
        *arrays, objective.is_custom, program.MAX_SPREAD, by_simplex, by_greedy, status
    )
    if np.count_nonzero(by_simplex):
        small_shares.best_shares(*arrays, threshold, simplex.MAX_PIVOTS, by_simplex, shares, status)
    if np.count_nonzero(by_greedy):
        copies = games.base.corridors // shares.shape[1]
        greedy.best_shares(*arrays, copies, threshold, by_greedy, shares)
        status[by_greedy] = OPTIMAL
    if not _all_optimal(status):
        for b in np.flatnonzero(status == UNSOLVED).tolist():
            shares[..., b] = _fill_by_program(games, claims, objective, b)
            status[b] = OPTIMAL
    return Fills(status, shares)


@kernel
def _choose_fill_methods(
    rho: Annotated[Floats, "n r B"],
    access: Annotated[Bools, "n r B"],
    may: Annotated[Bools, "n r B"],
    must: Annotated[Bools, "n r B"],
    capacity: Annotated[Ints, "r 1"],
    is_custom: bool,
    max_spread: float,
    by_simplex: Annotated[Bools, "B", "out"],
    by_greedy: Annotated[Bools, "B", "out"],
    status: Annotated[Ints, "B", "out"],
) -> None:
    n, r, size = rho.shape
    for b in range(size):
        unfilled, has_choice, any_closed, open_are_identical = False, False, False, True
        # The shares that the simplex would choose, and the range of the costs that it would see.
        variables, smallest, largest = 0, np.inf, 0.0
        first_open = -1
        for v in range(r):
            contenders, possible = 0, 0
            for i in range(n):
                contenders += access[i, v, b]
                possible += may[i, v, b]
            if contenders == 0:
                any_closed = True
                continue
            unfilled |= possible == 0
            has_choice |= possible > capacity[v, 0]
            if first_open < 0:
                first_open = v
            open_are_identical &= capacity[v, 0] == capacity[first_open, 0]
            for i in range(n):
                cost = rho[i, v, b] * access[i, v, b]
                open_are_identical &= cost == rho[i, first_open, b] * access[i, first_open, b]
                if contenders > capacity[v, 0] and access[i, v, b] and not must[i, v, b]:
                    variables += may[i, v, b]
                    smallest, largest = min(smallest, cost), max(largest, cost)
        is_small = (
            n <= _SHARES_MAX_VERTIPORTS
            and r <= _SHARES_MAX_CORRIDORS
            and variables <= _SHARES_MAX_VARIABLES
            and largest <= max_spread * smallest
        )

        # The table. Whatever is UNSOLVED after the first two methods goes to HiGHS or cvxpy.
        status[b], by_simplex[b], by_greedy[b] = UNSOLVED, False, False
        if unfilled:
            status[b] = INFEASIBLE
        elif not has_choice:
            status[b] = OPTIMAL
        elif is_custom:
            pass
        elif is_small and (any_closed or not open_are_identical):
            by_simplex[b] = True
        elif open_are_identical:
            # The greedy fill loses precision if the m highest costs dwarf all the others.
            highest, near_it = 0.0, 0
            for i in range(n):
                highest = max(highest, rho[i, first_open, b] * access[i, first_open, b])
            for i in range(n):
                near_it += rho[i, first_open, b] * access[i, first_open, b] * MAX_RATIO >= highest
            by_greedy[b] = near_it > capacity[first_open, 0]


def _fill_by_program(games: GameBatch, claims: Claims, objective: Objective, b: int) -> Floats:
    # In a narrowed batch one corridor stands for all, but the program needs the whole game.
    width, corridors = games.rho.shape[1], games.base.corridors
    whole = np.arange(corridors) % width
    rho, access = games.rho[:, whole, b], games.access[:, whole, b]
    game = unchecked_game(games.base, rho, access, games.sigma[:, b])
    goal = objective.among(game.active)
    return best_shares_by_program(game, claims.take(b).take(whole), goal)[:, :width]


# The rows of the table: when each applies, and what it does.


def _has_crossings(problem: Problem, games: GameBatch, kappa: Floats) -> bool:
    return bool(games.airspace.crossings) and not _lists_actions(problem, games, kappa)


def _conflict_free_is_optimal(problem: Problem, games: GameBatch, kappa: Floats) -> Bools | bool:
    """Whether RR_F's plan is the answer, in a game with crossings."""
    if not _has_crossings(problem, games, kappa):
        return False
    if problem.exact_fills_only:
        return problem.pure_only or crossings.all_may_yield(games, kappa)
    optimal = crossings.conflicts_never_help(games, kappa) & _objective_grows(problem, games)
    if problem.pure_only:
        optimal |= pure_equilibria.equilibria_fill_exactly(games, kappa[:, None])
    return optimal


def _is_small_with_crossings(problem: Problem, games: GameBatch, kappa: Floats) -> Bools | bool:
    if not games.airspace.crossings or problem.objective.is_custom:
        return False
    n, r, _ = games.rho.shape
    is_small = n <= _SHARES_MAX_VERTIPORTS and r <= _SHARES_MAX_CORRIDORS
    return is_small and _conflict_free_is_optimal(problem, games, kappa)


def _small_mixtures(problem: Problem, games: GameBatch, kappa: Floats) -> Answers:
    status, joints = crossings.best_small_mixtures(games, kappa, problem.objective.threshold)
    return Answers(status, PlanBatch.of_joints(games, joints, problem.alpha, problem.guarantee))


def _generated_mixture(problem: Problem, game: Game, kappa: Floats) -> Distribution | None:
    joint = column_generation.best_mixture(game, kappa, problem.objective)
    return joint and factoring.plan_of_joint(game, *joint, problem.objective)


def _crossing_program(problem: Problem, game: Game, kappa: Floats) -> Distribution | None:
    if problem.pure_only:
        return _listed_mixture(problem, game, kappa)
    flips = crossings.flip_program(game, kappa, problem.exact_fills_only)
    joint = flips.best(problem.objective) if flips else None
    return joint and factoring.plan_of_joint(game, *joint, problem.objective)


def _exact_fill_is_optimal(problem: Problem, games: GameBatch, kappa: Floats) -> Bools | bool:
    if _lists_actions(problem, games, kappa):
        return False
    # The paper's Theorem 1 makes RR_F Restricted, and its Proposition 1 says when RR_X is too.
    if problem.exact_fills_only:
        return True
    games = _narrowed(games)
    if problem.pure_only:
        return pure_equilibria.equilibria_fill_exactly(games, kappa[:, None])
    return conditions.yielding_is_cheap(games, kappa[:, None]) & _objective_grows(problem, games)


def _objective_grows(problem: Problem, games: GameBatch) -> Bools | bool:
    """A user's objective need not grow with each cost, which the proofs for Full need."""
    if not problem.objective.is_custom:
        return True
    active, grows = np.asarray(games.access.any(axis=1)).T, np.ones(len(games), bool)
    for some in np.unique(active[active.any(axis=1)], axis=0):
        goal = problem.objective.among(some)
        grows[(active == some).all(axis=1)] = goal.grows_with_each_cost(int(some.sum()))
    return grows


def _exact_fill(problem: Problem, games: GameBatch, kappa: Floats) -> Answers:
    narrow = _narrowed(games)
    status, shares = best_exact_fills(narrow, claims_in(narrow, kappa[:, None]), problem.objective)
    plans = PlanBatch.from_shares(
        games,
        shares if shares.shape[1] > 1 else shares[:, 0],
        alpha=problem.alpha,
        guarantee=problem.guarantee,
        infeasible=False if _all_optimal(status) else status != OPTIMAL,
    )
    return Answers(status, plans)


def _lists_actions(problem: Problem, games: GameBatch, kappa: Floats) -> bool:
    return problem.enumerates or problem.max_equilibria is not None


def _mixes_listed_equilibria(problem: Problem, games: GameBatch, kappa: Floats) -> bool:
    return problem.pure_only and _lists_actions(problem, games, kappa)


def _listed_mixture(problem: Problem, game: Game, kappa: Floats) -> Distribution | None:
    found = listed_equilibria(problem, game, kappa)
    if len(found) == 0:
        return None
    joint = enumeration.best_mixture_of(game, found, problem.objective, problem.enumerates)
    if len(found) == problem.max_equilibria:
        # Drawing corridors independently would leave the first d.
        return Joint(*joint, game.airspace)
    return factoring.plan_of_joint(game, *joint, problem.objective)


def _literal_program(problem: Problem, game: Game, kappa: Floats) -> Distribution | None:
    joint = enumeration.best_joint(game, kappa, problem.objective, problem.exact_fills_only)
    return joint and factoring.plan_of_joint(game, *joint, problem.objective)


def _mixes_all_equilibria(problem: Problem, games: GameBatch, kappa: Floats) -> bool:
    return problem.pure_only


def _equilibrium_counts(problem: Problem, game: Game, kappa: Floats) -> Distribution | None:
    return pure_equilibria.best_mixture(game, kappa, problem.objective)


def _has_few_vertiports(problem: Problem, games: GameBatch, kappa: Floats) -> Bools | bool:
    if problem.objective.is_custom or games.base.vertiports > _SUBSETS_MAX_VERTIPORTS:
        return False
    rho, c = games.open_rho, games.conflict_cost
    largest = rho.max(axis=(0, 1), initial=c)
    smallest = np.where(games.access, rho, c).min(axis=(0, 1), initial=c)
    few_corridors = games.alike | (games.base.corridors <= _SUBSETS_MAX_UNLIKE_CORRIDORS)
    return np.asarray(few_corridors & (largest <= program.MAX_SPREAD * smallest))


def _subset_program(problem: Problem, games: GameBatch, kappa: Floats) -> Answers:
    threshold = problem.objective.threshold
    status, weights, occupancy = subsets.best_lotteries(games.narrowed, kappa, threshold)

    def optimal_plans() -> PlanBatch:
        return PlanBatch.from_mixture(
            games,
            weights,
            occupancy,
            alpha=problem.alpha,
            guarantee=problem.guarantee,
            infeasible=status != OPTIMAL,
        )

    plans = optimal_plans()
    if missed := [b for _, _, b in missed_margins(plans, kappa)]:
        status[missed] = UNSOLVED
        plans = optimal_plans()
    return Answers(status, plans)


def _always(problem: Problem, games: GameBatch, kappa: Floats) -> bool:
    return True


def _count_program(problem: Problem, game: Game, kappa: Floats) -> Distribution | None:
    return EquilibriumProgram(game, kappa, problem.objective).best()


def _each_game(
    best: Callable[[Problem, Game, Floats], Distribution | None],
) -> Callable[[Problem, GameBatch, Floats], Answers]:
    """From a method for one game, which returns None only if it has proved infeasibility."""

    def plan(problem: Problem, game: Game, kappa: Floats) -> Plan | None:
        if game.access.any():
            goal = problem.objective.among(game.active)
            found = best(replace(problem, objective=goal), game, kappa)
        else:
            found = Factored.of_shares(np.zeros(game.rho.shape), game.airspace)
        if found is None:
            return None
        return Plan(game, found, alpha=problem.alpha, guarantee=problem.guarantee)

    def solve(problem: Problem, games: GameBatch, kappa: Floats) -> Answers:
        each = (plan(problem, games.game(b), kappa[:, b]) for b in range(len(games)))
        plans = PlanBatch.from_plans(games, each)
        return Answers(np.where(plans.infeasible, INFEASIBLE, OPTIMAL), plans)

    return solve


def _narrowed(games: GameBatch) -> GameBatch:
    # Queues seldom make identical corridors, so looking for them would only cost time.
    return games.narrowed if games.queues is None else games


def _all_optimal(status: Ints) -> bool:
    """OPTIMAL is 0, and counting is several times as quick as comparing."""
    return not np.count_nonzero(status)


METHODS = (
    Method(_is_small_with_crossings, _small_mixtures),
    Method(_conflict_free_is_optimal, _each_game(_generated_mixture)),
    Method(_has_crossings, _each_game(_crossing_program)),
    Method(_exact_fill_is_optimal, _exact_fill),
    Method(_mixes_listed_equilibria, _each_game(_listed_mixture)),
    Method(_lists_actions, _each_game(_literal_program)),
    Method(_mixes_all_equilibria, _each_game(_equilibrium_counts)),
    Method(_has_few_vertiports, _subset_program),
    Method(_always, _each_game(_count_program)),
)
