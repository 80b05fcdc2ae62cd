"""Greedy exclusion of owners, for a plan that settles above its bound.

Take the corridor with the highest settled rate, among those with more possible owners than places.
An owner's margin there is (rho + fine) / sigma, in sigmas. Those with the smallest margins leave
most often, which tempts the yielders in, so they are excluded first.
"""

import numpy as np

from corridor_env.model.claims import Claims
from corridor_env.model.game_batch import GameBatch
from corridor_env.support.arrays import Bools, Floats, Ints, ratio

# Excluding one at a time is slow among many, so this share goes at once. It is a heuristic choice.
_SHARE_EXCLUDED = 0.1
# Rates this close are equal, so that rounding never picks the corridor.
_SAME_RATE = 1e-9


def fewer_owners(games: GameBatch, claims: Claims, corridor_rates: Floats) -> Bools:
    """(n, r, B) who may still own. Corridors identical to the worst lose the same owners."""
    surplus = claims.may.sum(axis=0) - games.capacity
    rates = np.where(surplus > 0, corridor_rates, -1)
    worst = (rates >= rates.max(axis=0) * (1 - _SAME_RATE)).argmax(axis=0)

    each_game = np.arange(len(games))
    rho = games.open_rho[:, worst, each_game]
    candidates = (claims.may & ~claims.must)[:, worst, each_game]
    margins = ratio(rho + games.fine, games.sigma, np.inf)
    excluded = _smallest_margins(margins, candidates, surplus[worst, each_game])

    same_costs = (games.open_rho == rho[:, None]).all(axis=0)
    same_capacity = games.capacity == games.capacity[worst, 0]
    return np.asarray(claims.may & ~(excluded[:, None] & same_costs & same_capacity))


def _smallest_margins(margins: Floats, candidates: Bools, at_most: Ints) -> Bools:
    """(n, B) whom to exclude. Those who tie go together, unless that would be too many."""
    count = (_SHARE_EXCLUDED * candidates.sum(axis=0)).astype(int).clip(1, at_most)
    # The candidates rank first, by rising margin.
    rank = np.lexsort((margins, ~candidates), axis=0).argsort(axis=0)
    smallest = rank < count
    with_ties = candidates & (margins <= np.where(smallest, margins, 0).max(axis=0))
    return np.asarray(np.where(with_ties.sum(axis=0) <= at_most, with_ties, smallest))
