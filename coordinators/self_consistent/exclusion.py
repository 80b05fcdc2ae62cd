"""Whom to bar from owning, when a plan settles above its bound."""

import numpy as np

from corridor_env.model.claims import Claims
from corridor_env.model.game_batch import GameBatch
from corridor_env.support.arrays import Bools, Floats, Ints, ratio

# Barring owners one at a time is slow among many, so this share of them goes at once.
_BARRED_AT_ONCE = 0.1
# Rates this close are equal, so that rounding never picks the corridor to repair.
_SAME_RATE = 1e-9


def fewer_owners(games: GameBatch, claims: Claims, by_corridor: Floats) -> Bools:
    """Bar the weakest from the corridor that settles worst, and from those identical to it."""
    surplus = claims.may.sum(axis=0) - games.capacity
    rates = np.where(surplus > 0, by_corridor, -1)
    v = (rates >= rates.max(axis=0) * (1 - _SAME_RATE)).argmax(axis=0)
    each = np.arange(len(games))
    rho, candidates = games.open_rho[:, v, each], (claims.may & ~claims.must)[:, v, each]
    # In sigmas, the margin of each as an owner.
    weakest = _weakest(ratio(rho + games.fine, games.sigma, np.inf), candidates, surplus[v, each])
    alike = (games.open_rho == rho[:, None]).all(axis=0) & (games.capacity == games.capacity[v, 0])
    return np.asarray(claims.may & ~(weakest[:, None] & alike))


def _weakest(strength: Floats, candidates: Bools, most: Ints) -> Bools:
    """(n, B) the owners to bar next: equals together, unless that would leave too few."""
    rank = np.lexsort((strength, ~candidates), axis=0).argsort(axis=0)
    fewest = rank < (_BARRED_AT_ONCE * candidates.sum(axis=0)).astype(int).clip(1, most)
    barred = candidates & (strength <= np.where(fewest, strength, 0).max(axis=0))
    return np.asarray(np.where(barred.sum(axis=0) <= most, barred, fewest))
