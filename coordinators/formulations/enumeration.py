"""The corridor game's joint actions, listed one by one, and the literal programs over them."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from coordinators.formulations import literal
from coordinators.formulations.costs import cost_scale
from coordinators.solvers.general import minimise
from corridor_env.model import promise
from corridor_env.model.game import Game
from corridor_env.model.objective import Objective
from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.errors import InputError

MAX_SCREENED = 2**27
MAX_LISTED_CELLS = 50_000_000
_CHUNK_CELLS = 2**20


def count(game: Game, exact_fill: bool) -> int:
    """The size of the paper's set F, whose actions are the exact fills, or of the whole X.

    With crossings F is found by going through X, so this is the size of X.
    """
    exact_fill &= not game.crossings
    pairs = zip(game.access.sum(axis=0).tolist(), game.capacity.tolist(), strict=True)
    return math.prod(math.comb(k, min(k, m)) if exact_fill else 2**k for k, m in pairs)


def joint_actions(game: Game, exact_fill: bool) -> Iterator[Bools]:
    """Every joint action, as chunks of (n, r, K). Corridor 0 changes slowest."""
    if exact_fill and game.crossings:
        for actions in joint_actions(game, exact_fill=False):
            is_free = game.access[..., None] & (game.airspace.rivals(actions) == 0)
            if (maximal := (actions == is_free).all(axis=(0, 1))).any():
                yield actions[..., maximal]
        return
    total, step = count(game, exact_fill), max(_CHUNK_CELLS // game.rho.size, 1)
    for start in range(0, total, step):
        index = np.arange(start, min(start + step, total), dtype=np.uint32)
        actions = np.zeros((*game.rho.shape, len(index)), bool)
        for v in reversed(range(game.corridors)):
            contenders = np.flatnonzero(game.access[:, v])
            k = len(contenders)
            chosen = min(k, int(game.capacity[v]))
            size = math.comb(k, chosen) if exact_fill else 2**k
            index, digit = np.divmod(index, np.uint32(size))
            if not exact_fill:
                for bit, i in enumerate(contenders):
                    actions[i, v] = digit & (1 << bit)
            elif size < len(digit):
                actions[contenders, v] = _all_subsets(k, chosen).take(digit, axis=1)
            else:
                actions[contenders, v] = _subsets(k, chosen, digit)
        yield actions


@lru_cache(maxsize=8)
def _all_subsets(items: int, chosen: int) -> Bools:
    return _subsets(items, chosen, np.arange(math.comb(items, chosen)))


def _subsets(items: int, chosen: int, ranks: Ints) -> Bools:
    """(items, K) the subsets of one size that have these ranks in dictionary order."""
    members, rest = np.zeros((items, len(ranks)), bool), ranks.astype(int)
    left, ways = np.full(len(ranks), chosen), np.full(len(ranks), math.comb(items, chosen))
    for item, taken in enumerate(members):
        with_item = ways * left // (items - item)
        taken[:] = rest < with_item
        ways, rest = np.where(taken, with_item, ways - with_item), rest - with_item * ~taken
        left -= taken
    return members


def are_equilibria(game: Game, kappa: Floats, actions: Bools) -> Bools:
    """(K,) which of (n, r, K) joint actions are chance-constrained pure equilibria.

    Losses add over corridors and kappa is not negative, so single flips decide.
    """
    kept, rivals = np.arange(actions.shape[2]), game.airspace.rivals(actions)
    for v in range(game.corridors):
        # Only the actions that are equilibria on the earlier corridors are looked at.
        among = kept if v else slice(None)
        on_corridor, conflicts = actions[:, v, among], game.conflict_cost * rivals[:, v, among]
        rho, margin = game.rho[:, v, None], kappa[:, None]
        content = on_corridor & promise.may_occupy(rho, margin, conflicts, game.fine)
        content |= ~on_corridor & promise.may_yield(rho, margin, conflicts, game.fine)
        kept = kept[content[game.access[:, v]].all(axis=0)]
    result = np.zeros(actions.shape[2], bool)
    result[kept] = True
    return result


def screen(game: Game, kappa: Floats, exact_fill: bool) -> Bools:
    """(k, n, r) the pure equilibria, found by checking every joint action."""
    if count(game, exact_fill) > MAX_SCREENED:
        raise _too_large(game, exact_fill, f"{MAX_SCREENED:,} joint actions")
    found, cells = [], 0
    for chunk in joint_actions(game, exact_fill):
        found.append(chunk[..., are_equilibria(game, kappa, chunk)])
        cells += found[-1].size
        check_listable(game, cells // game.rho.size)
    return in_order(np.concatenate(found, axis=2))


def in_order(listed: Bools) -> Bools:
    """(k, n, r) from (n, r, k), by each corridor in turn: fewer occupants, then lower-numbered."""
    keys = [key for on in listed.swapaxes(0, 1) for key in (on.sum(axis=0), *~on)]
    return np.moveaxis(listed[..., np.lexsort(keys[::-1])], 2, 0)


def most_listed(game: Game) -> int:
    return min(MAX_LISTED_CELLS // game.rho.size, literal.MAX_COEFFICIENTS // game.vertiports)


def check_listable(game: Game, equilibria: int) -> None:
    if equilibria > (most := most_listed(game)):
        raise InputError(
            f"at most {most:,} equilibria of this game can be listed, and there are more; "
            "set max_equilibria"
        )


def check_program_size(game: Game, exact_fill: bool) -> None:
    choices = sum(2**k for k in game.access.sum(axis=1).tolist())
    if count(game, exact_fill) * choices > literal.MAX_COEFFICIENTS:
        raise _too_large(game, exact_fill, f"{literal.MAX_COEFFICIENTS:,} coefficients")


def best_joint(
    game: Game, kappa: Floats, objective: Objective, exact_fill: bool
) -> tuple[Bools, Floats] | None:
    """The literal program's optimum: (k, n, r) joint actions and their probabilities."""
    check_program_size(game, exact_fill)
    actions = np.concatenate(list(joint_actions(game, exact_fill)), axis=2)
    costs, scale = joint_costs(game, actions), cost_scale(game)
    mixture = literal.best_mixture(costs, players(game, kappa, actions), objective, scale)
    if mixture is None:
        return None
    used = mixture.probabilities > 0
    return np.moveaxis(actions[..., used], 2, 0), mixture.probabilities[used]


def best_mixture_of(
    game: Game, equilibria: Bools, objective: Objective, through_cvxpy: bool
) -> tuple[Bools, Floats]:
    """The best mixture of (k, n, r) equilibria, which needs no deviation constraints."""
    costs = joint_costs(game, np.moveaxis(equilibria, 0, 2))
    program, weights = literal.mixture_program(costs, cost_scale(game))
    x = literal.tidied(program, minimise(program, objective, through_cvxpy)[weights])
    return equilibria[x > 0], x[x > 0]


def players(game: Game, kappa: Floats, actions: Bools) -> Iterator[literal.Player]:
    rivals = game.airspace.rivals(actions)
    for i in np.flatnonzero(game.active):
        own, rho = actions[i, game.access[i]], game.rho[i, game.access[i]]
        bits = np.arange(len(own))
        choices = np.arange(2 ** len(own))[:, None] >> bits & 1
        conflicts = game.conflict_cost * rivals[i, game.access[i]].T
        obeying, flipping = (
            np.where(own.T, conflicts, rho),
            np.where(own.T, rho, conflicts) + game.fine,
        )
        # Only the corridors that are flipped count, so that a costly one cannot round off the rest.
        losses = -promise.shortfall(obeying, flipping, 0)
        costs = (losses * ~own.T) @ choices.T + (losses * own.T) @ (1 - choices).T
        yield literal.Player(2**bits @ own, costs, kappa[i])


def joint_costs(game: Game, actions: Bools) -> Floats:
    """(active vertiports, K)"""
    rivals, costs = game.airspace.rivals(actions), np.zeros(actions[:, 0].shape)
    for v in range(game.corridors):
        occupying, yielding = game.conflict_cost * rivals[:, v], game.open_rho[:, v, None]
        costs += np.where(actions[:, v], occupying, yielding)
    return np.asarray(costs[game.active])


def _too_large(game: Game, exact_fill: bool, limit: str) -> InputError:
    n, r = game.rho.shape
    return InputError(
        f"{n} vertiports on {r} corridors have about 10^{math.log10(count(game, exact_fill)):.1f} "
        f"joint actions, which is past the limit of {limit} for enumerating; "
        "use method 'compact', which finds the same optimum"
    )
