"""Where corridors cross: the joint actions that each coordinator mixes, and when they are the same.

Restricted recommends maximal conflict-free actions, and RR_F those of them that are pure
equilibria. docs/derivation.md proves when RR_F's best plan is the others' too.
"""

import numpy as np

from coordinators.formulations import enumeration, single_flips, small_mixtures
from coordinators.formulations.pure_equilibria import equilibria_fill_exactly
from coordinators.formulations.single_flips import FlipProgram
from coordinators.solvers import program, simplex
from coordinators.solvers.status import UNSOLVED
from corridor_env.model import promise
from corridor_env.model.conflict_free import Conditions, Search, list_actions
from corridor_env.model.game import Game, unchecked_game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.joint import Joints
from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.budget import Budget
from corridor_env.support.errors import InputError

# Heuristic choices: the most actions that a dense tableau takes, and the bytes listed at once.
MOST_FOR_SIMPLEX, _MOST_BYTES = 1000, 2**26
MAX_FLIGHTS = 2000


def all_may_yield(games: GameBatch, kappa: Floats) -> Bools:
    """(B,) where one rival holds back any yielder. Restricted then equals RR_F."""
    content = promise.may_yield(games.rho, kappa[:, None], games.conflict_cost, games.fine)
    return np.asarray((content | ~_contested(games)).all(axis=(0, 1)))


def all_may_own(games: GameBatch, kappa: Floats) -> Bools:
    """(B,) where all can be trusted to occupy when they have no rival."""
    return np.asarray((_may_own(games, kappa) == games.access).all(axis=(0, 1)))


def conflicts_never_help(games: GameBatch, kappa: Floats) -> Bools:
    """(B,) where any joint action costs each at least as much as some action of RR_F's."""
    is_cheap = ((games.rho <= games.conflict_cost) | ~_contested(games)).all(axis=(0, 1))
    return np.asarray(is_cheap & all_may_own(games, kappa) & all_may_yield(games, kappa))


def equilibrium_conditions(game: Game, kappa: Floats) -> Conditions:
    """(n, r, 1) what RR_F asks of an action."""
    if (flights := int(game.access.sum())) > MAX_FLIGHTS:
        raise InputError(
            f"with crossings, at most {MAX_FLIGHTS:,} pairs of a vertiport and a corridor may "
            f"have access, and this game has {flights:,}"
        )
    return Conditions.equilibrium(GameBatch.of(game), kappa[:, None])


def best_small_mixtures(games: GameBatch, kappa: Floats, threshold: float) -> tuple[Ints, Joints]:
    """RR_F's statuses and plans. A game with too many actions to list is UNSOLVED."""
    may, needed = Conditions.equilibrium(games, kappa)
    step = max(_MOST_BYTES // (MOST_FOR_SIMPLEX * games.base.rho.size), 1)
    statuses, plans = [], []
    for first in range(0, len(games), step):
        some = np.s_[..., first : first + step]
        conditions = Conditions(may[some], needed[some])
        actions, starts, too_large = list_actions(conditions, games.airspace, MOST_FOR_SIMPLEX)
        limits = (simplex.MAX_PIVOTS, program.MAX_SPREAD)
        status, chances = small_mixtures.best_mixtures(
            games.open_rho[some], kappa[some], actions, starts, threshold, *limits
        )
        status[too_large] = UNSOLVED
        used = np.flatnonzero(chances)
        statuses.append(status)
        plans.append(
            Joints(actions.take(used, 2), chances[used], used.searchsorted(starts), games.airspace)
        )
    return np.concatenate(statuses), Joints.joined(plans)


def equilibria(game: Game, kappa: Floats, maximal_only: bool) -> Bools:
    """(n, r, K) the pure equilibria: the maximal conflict-free ones, or all."""
    most, margins = enumeration.most_listed(game), kappa[:, None]
    if maximal_only or _equilibria_are_maximal(game, margins):
        return _listed(game, equilibrium_conditions(game, kappa), most, "listing the equilibria")
    owners = _among_owners(game, kappa, enumeration.MAX_SCREENED, "RR_X")
    found, count = [], 0
    for actions in enumeration.joint_actions(owners, exact_fill=False):
        found.append(actions[..., enumeration.are_equilibria(game, kappa, actions)])
        if (count := count + found[-1].shape[2]) > most:
            raise _too_many("listing the equilibria", most)
    return np.concatenate(found, axis=2)


def flip_program(game: Game, kappa: Floats, maximal_only: bool) -> FlipProgram | None:
    """The program of Restricted or of Full, or None if it has no action to recommend."""
    most = single_flips.most_actions(game)
    if maximal_only:
        may = equilibrium_conditions(game, kappa).may_occupy
        conditions = Conditions.maximal(game.access[..., None])._replace(may_occupy=may)
        what = "Restricted, where some cannot be trusted to yield to a single rival,"
        actions = _listed(game, conditions, most, what)
    else:
        owners = _among_owners(game, kappa, most, "Full")
        actions = np.concatenate(list(enumeration.joint_actions(owners, exact_fill=False)), axis=2)
    return FlipProgram(game, kappa, actions) if actions.size else None


def has_plan(
    game: Game, kappa: Floats, maximal_only: bool, pure_only: bool, budget: Budget | None = None
) -> bool:
    """Past its budget it raises SolverError, and past a limit of size InputError."""
    games, margins, budget = GameBatch.of(game), kappa[:, None], budget or Budget()
    all_yield = all_may_yield(games, margins)[0]
    if all_yield and all_may_own(games, margins)[0]:
        return True
    budget.spend(game.rho.size)
    search = Search(equilibrium_conditions(game, kappa).game(0), game.airspace)
    if search.best(np.zeros(game.rho.shape), budget) is not None:
        return True
    if maximal_only and (pure_only or all_yield):
        return False
    if pure_only:
        if _equilibria_are_maximal(game, margins):
            return False
        budget.spend(2.0 ** min(_may_own(games, margins).sum(), 100))
        return bool(equilibria(game, kappa, maximal_only=False).size)
    flips = flip_program(game, kappa, maximal_only)
    return flips is not None and flips.is_feasible(budget)


def _equilibria_are_maximal(game: Game, kappa: Floats) -> bool:
    return bool(equilibria_fill_exactly(GameBatch.of(game), kappa[..., None])[0])


def _contested(games: GameBatch) -> Bools:
    """(n, r, B) where a vertiport can have a rival."""
    return np.asarray(games.access & (games.airspace.rivals(games.access) > 0))


def _may_own(games: GameBatch, kappa: Floats) -> Bools:
    return np.asarray(games.access & promise.may_occupy(games.rho, kappa[:, None], 0.0, games.fine))


def _among_owners(game: Game, kappa: Floats, most: int, coordinator: str) -> Game:
    """The game without those who may not own, since no plan can tell them to occupy."""
    may = _may_own(GameBatch.of(game), kappa[:, None])[..., 0]
    if 2 ** int(may.sum()) > most:
        raise _too_many(f"{coordinator}, unless all may own and yielding is cheap,", most)
    return unchecked_game(game, game.rho, may, game.sigma)


def _listed(game: Game, conditions: Conditions, most: int, what: str) -> Bools:
    listing = list_actions(conditions, game.airspace, most)
    if listing.too_large[0]:
        raise _too_many(what, most)
    return listing.actions


def _too_many(what: str, most: int) -> InputError:
    return InputError(
        f"with crossings, {what} must go through the joint actions one by one, and this game is "
        f"past the limit of {most:,}; 'rr_f' without max_equilibria solves larger games"
    )
