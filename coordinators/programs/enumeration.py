"""The corridor game's joint actions, listed one by one, and the literal programs over them."""

import math
from collections.abc import Iterator

import numpy as np

from coordinators.programs import compact, literal
from coordinators.programs.objective import Objective
from corridor_env.model import promise
from corridor_env.model.costs import nominal_costs
from corridor_env.model.game import Game
from corridor_env.support.arrays import Bools, Floats
from corridor_env.support.errors import InputError

MAX_SCREENED = 2**27
MAX_LISTED_CELLS = 50_000_000
_CHUNK_CELLS = 2**20


def count(game: Game, exact_one: bool) -> int:
    """The size of the paper's exact-one set F, or of the whole set X."""
    contenders = game.access.sum(axis=0).tolist()
    return math.prod(max(k, 1) if exact_one else 2**k for k in contenders)


def joint_actions(game: Game, exact_one: bool) -> Iterator[Bools]:
    """Every joint action, as chunks of (n, r, K). Corridor 0 changes slowest."""
    total, step = count(game, exact_one), max(_CHUNK_CELLS // game.rho.size, 1)
    for start in range(0, total, step):
        index = np.arange(start, min(start + step, total), dtype=np.uint32)
        actions = np.zeros((*game.rho.shape, len(index)), bool)
        for v in reversed(range(game.corridors)):
            contenders = np.flatnonzero(game.access[:, v])
            k = len(contenders)
            index, digit = np.divmod(index, np.uint32(max(k, 1) if exact_one else 2**k))
            for place, i in enumerate(contenders):
                actions[i, v] = digit == place if exact_one else digit & (1 << place)
        yield actions


def are_equilibria(game: Game, kappa: Floats, actions: Bools) -> Bools:
    """(K,) which of (n, r, K) joint actions are chance-constrained pure equilibria.

    Losses add over corridors and kappa is not negative, so single flips decide.
    """
    kept = np.arange(actions.shape[2])
    for v in range(game.corridors):
        on_corridor = actions[:, v] if v == 0 else actions[:, v, kept]
        others = on_corridor.sum(axis=0, dtype=np.int16) - on_corridor
        rho, margin = game.rho[:, v, None], kappa[:, None]
        crowd_cost = game.conflict_cost * others
        content = on_corridor & promise.may_occupy(rho, margin, crowd_cost)
        content |= ~on_corridor & promise.may_yield(rho, margin, crowd_cost)
        kept = kept[content[game.access[:, v]].all(axis=0)]
    result = np.zeros(actions.shape[2], bool)
    result[kept] = True
    return result


def screen(game: Game, kappa: Floats, exact_one: bool) -> Bools:
    """(k, n, r) the pure equilibria, found by checking every joint action."""
    if count(game, exact_one) > MAX_SCREENED:
        raise _too_large(game, exact_one, f"{MAX_SCREENED:,} joint actions")
    found, cells = [], 0
    for chunk in joint_actions(game, exact_one):
        found.append(chunk[..., are_equilibria(game, kappa, chunk)])
        cells += found[-1].size
        check_listable(game, cells // game.rho.size)
    listed = np.concatenate(found, axis=2)
    # Order by each corridor in turn: fewer occupants first, then lower-numbered ones.
    keys = [key for v in range(game.corridors) for key in (listed[:, v].sum(0), *~listed[:, v])]
    return np.moveaxis(listed[..., np.lexsort(keys[::-1])], 2, 0)


def check_listable(game: Game, equilibria: int) -> None:
    most = min(MAX_LISTED_CELLS // game.rho.size, literal.MAX_COEFFICIENTS // game.vertiports)
    if equilibria > most:
        raise InputError(
            f"at most {most:,} equilibria of this game can be listed, and there are more; "
            "set max_equilibria"
        )


def check_program_size(game: Game, exact_one: bool) -> None:
    choices = sum(2**k for k in game.access.sum(axis=1).tolist())
    if count(game, exact_one) * choices > literal.MAX_COEFFICIENTS:
        raise _too_large(game, exact_one, f"{literal.MAX_COEFFICIENTS:,} coefficients")


def best_joint(
    game: Game, kappa: Floats, objective: Objective, exact_one: bool
) -> tuple[Bools, Floats] | None:
    """The literal program's optimum: (k, n, r) joint actions and their probabilities."""
    check_program_size(game, exact_one)
    actions = np.concatenate(list(joint_actions(game, exact_one)), axis=2)
    costs, scale = joint_costs(game, actions), compact.cost_scale(game)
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
    program, weights = literal.mixture_program(costs, compact.cost_scale(game))
    x = literal.tidied(program, compact.minimise(program, objective, through_cvxpy)[weights])
    return equilibria[x > 0], x[x > 0]


def players(game: Game, kappa: Floats, actions: Bools) -> Iterator[literal.Player]:
    occupants = actions.sum(axis=0)
    for i in np.flatnonzero(game.active):
        own, rho = actions[i, game.access[i]], game.rho[i, game.access[i]]
        bits = np.arange(len(own))
        choices = np.arange(2 ** len(own))[:, None] >> bits & 1
        others = (occupants[game.access[i]] - own).T
        # Only the corridors that are flipped count, so that a dear one cannot round off the rest.
        taking = game.conflict_cost * others - rho
        costs = (taking * ~own.T) @ choices.T - (taking * own.T) @ (1 - choices).T
        yield literal.Player(2**bits @ own, costs, kappa[i])


def joint_costs(game: Game, actions: Bools) -> Floats:
    """(active vertiports, K)"""
    costs = nominal_costs(actions, actions.sum(0), game.open_rho[..., None], game.conflict_cost)
    return costs[game.active]


def _too_large(game: Game, exact_one: bool, limit: str) -> InputError:
    n, r = game.rho.shape
    return InputError(
        f"{n} vertiports on {r} corridors have about 10^{math.log10(count(game, exact_one)):.1f} "
        f"joint actions, which is past the limit of {limit} for enumerating; "
        "use method 'compact', which finds the same optimum"
    )
