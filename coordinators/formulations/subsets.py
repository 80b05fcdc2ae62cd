"""Full's plans for many games of few vertiports on identical corridors.

With so few, each set of occupants can have a variable of its own.
"""

from typing import NamedTuple

import numpy as np

from coordinators.formulations import factoring
from coordinators.solvers import program, simplex
from corridor_env.model import promise
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.factored import Factored
from corridor_env.support.arrays import Bools, Floats

MAX_VERTIPORTS = 6
# A tenth of what any plan is allowed, so that a plan which passes here passes `check_margins`.
_TOLERANCE = 1e-7


class Found(NamedTuple):
    plans: Factored
    """One corridor stands for all. Lottery k has k occupants."""
    solved: Bools
    infeasible: Bools
    """A game that is neither is left to HiGHS."""


def suited(games: GameBatch) -> Bools:
    """(B,) the games that `best_plans` takes."""
    if games.base.vertiports > MAX_VERTIPORTS:
        return np.zeros(len(games), bool)
    rho, c = games.open_rho, games.conflict_cost
    largest = np.maximum(rho.max(axis=(0, 1)), c)
    smallest = np.where(games.access, rho, c).min(axis=(0, 1), initial=c)
    alike = games.alike & games.access.any(axis=(0, 1))
    return np.asarray(alike & (largest <= program.MAX_SPREAD * smallest))


def best_plans(games: GameBatch, kappa: Floats, threshold: float) -> Found:
    """`kappa` is (n, B)."""
    n, r, size = games.rho.shape
    rho, access = games.open_rho[:, 0], games.access[:, 0]
    sets = (np.arange(2**n) >> np.arange(n)[:, None] & 1).astype(bool)
    chances, infeasible = np.empty((size, 2**n)), np.empty(size, bool)
    for part in simplex.chunks(size, 4 * n * (2**n + n)):
        chances[part], infeasible[part] = _best_chances(
            sets, rho.T[part, :, None], kappa.T[part, :, None], games.base, threshold / r
        )
    solved = ~np.isnan(chances[:, 0])
    chances[~solved] = np.arange(2**n) == 0

    probability, occupying = np.zeros((n + 1, size)), np.zeros((n + 1, n, size))
    for members, chance in zip(sets.T, chances.T.clip(0), strict=True):
        probability[members.sum()] += chance
        occupying[members.sum(), members] += chance
    twins = (rho[:, None] == rho) & (kappa[:, None] == kappa)
    occupying = (occupying[:, None] * twins).sum(axis=2) / twins.sum(axis=1)
    weights, inclusion = factoring.lotteries(
        factoring.Levels(np.arange(n + 1), probability, occupying)
    )
    plans = Factored(weights[:, None], inclusion[:, :, None], games.airspace)
    broken = _broken(plans, rho[:, None], kappa[:, None], games.base) & access[:, None]
    return Found(plans, solved & ~broken.any(axis=(0, 1)), infeasible)


def _best_chances(
    sets: Bools, rho: Floats, kappa: Floats, base: Game, threshold: float
) -> simplex.Solutions:
    """(B, S) the chance of each of the (n, S) sets. `rho` and `kappa` are (B, n, 1)."""
    (size, n, _), access = rho.shape, rho > 0
    crowd = base.conflict_cost * base.airspace.rivals_among(sets.sum(axis=0) - sets)
    scale = rho.max(axis=1, keepdims=True)
    costs = np.where(sets, crowd, rho) / scale
    # Each row is in units of its own terms.
    missed = promise.shortfall(
        np.where(sets, crowd, rho), np.where(sets, rho, crowd) + base.fine, kappa
    )
    spare = np.where(access, -missed, 0) / np.where(access, rho + kappa + base.fine, 1)
    rows = np.concatenate([costs, spare * sets, spare * ~sets], axis=1)

    # All starts on the cheapest set. A variable moves some to another.
    allowed, each = np.asarray((sets <= access).all(axis=1)), np.arange(size)
    first = np.where(allowed, costs.sum(axis=1), np.inf).argmin(axis=1)
    allowed[each, first] = False
    start = rows[each, :, first][..., None]
    table = np.ones((size, 3 * n + 1, 1 + sets.shape[1]))
    table[:, :-1, :1], table[:, :-1, 1:], table[:, -1, 1:] = start, rows - start, -1
    table[..., 1:] *= allowed[:, None]
    # No cost is above this, so a larger threshold acts like it.
    delta = np.minimum(threshold / scale[:, 0, 0], costs.max(axis=(1, 2)))
    x, infeasible = simplex.fairest(table[:, :n], access[..., 0], table[:, n:], delta)
    x[each, first] = 1 - x.cumsum(axis=1)[:, -1]
    doubtful = program.is_close_call(spare).any(axis=(1, 2))
    x[doubtful] = np.nan
    return simplex.Solutions(x, infeasible & ~doubtful)


def _broken(plans: Factored, rho: Floats, kappa: Floats, base: Game) -> Bools:
    """(n, 1, B) where a margin is too small, by the plans' own probabilities."""
    occupancy, if_yielding, if_occupying = plans.moments
    needed, c = kappa - base.fine - _TOLERANCE * (rho + kappa), base.conflict_cost
    leaves = (occupancy > 0) & (rho - c * if_occupying < needed)
    return np.asarray(leaves | (occupancy < 1) & (c * if_yielding - rho < needed))
