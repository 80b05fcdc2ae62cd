"""The best exact fill of identical corridors, with no solver, for many games at once.

With share s_i, vertiport i expects the cost R_i (1 - s_i), where R_i = r * rho_i. Fix the largest
cost T. Each share must then reach 1 - T / R_i, and lowers the objective until it reaches
1 - (T - delta) / R_i, at the rate R_i. So what is left goes to the dearest first. The resulting
objective is convex and piecewise linear in T, and we try every kink.
"""

import numpy as np

from corridor_env.model.claims import Claims
from corridor_env.support.arrays import Bools, Floats, Ints, running_total

# Temporary arrays of this size stay in the processor's cache.
_CHUNK_CELLS = 2**15
# Objectives this close are tied, and the total cost decides.
_TIE = 1e-12
# Costs carry a rounding error of this share of the largest stake, and the optimum is of the size
# of the largest that cannot have a place.
_ROUNDING, MAX_LEAD = 1e-14, 1e6
_TINY = 1e-200


def suited(stakes: Floats, capacity: int) -> Bools:
    """(B,) the games in which no stakes are so far above all others that rounding would show."""
    near_the_top = (stakes * MAX_LEAD >= stakes.max(axis=0)).sum(axis=0)
    if (close := near_the_top > capacity).all():
        return np.asarray(close)
    return np.asarray(close | (np.count_nonzero(stakes, axis=0) <= capacity))


def best_shares(stakes: Floats, claims: Claims, capacity: int, threshold: float) -> Floats:
    """(n, B) shares, from R, the (n, B) claims, and delta. Every game needs a possible owner."""
    order = np.lexsort((-stakes, ~claims.may, ~claims.must), axis=0)
    games = np.arange(stakes.shape[1])
    stakes, owners, sure = stakes[order, games], claims.may[order, games], claims.must[order, games]
    # One that must own keeps a share of 1 at any T, as if its stake were infinite.
    inverse, places = (
        (owners ^ sure) / np.maximum(stakes, _TINY),
        np.minimum(owners.sum(axis=0), capacity),
    )
    delta = np.minimum(threshold, stakes.max(axis=0))

    kinks = _kinks(stakes, owners, inverse, places, delta)
    objective, total = np.empty((2, *kinks.shape))
    for part in _chunks(len(kinks), stakes.size):
        tried = _fill(owners[:, None], inverse[:, None], places, kinks[part], delta)
        costs = stakes[:, None] * (1 - tried)
        # A vertiport without access has no stake, and is left out of the objective.
        counted = np.maximum(costs, costs.max(axis=0) - delta) * (stakes[:, None] > 0)
        objective[part], total[part] = counted.sum(axis=0), costs.sum(axis=0)
    optimal = objective <= objective.min(axis=0) * (1 + _TIE) + _ROUNDING * stakes.sum(axis=0)
    best = kinks[np.where(optimal, total, np.inf).argmin(axis=0), games]

    filled = _evened(_fill(owners, inverse, places, best, delta), inverse, owners)
    filled *= filled > _TIE
    shares = np.empty_like(filled)
    shares[order, games] = filled
    return shares


def _fill(owners: Bools, inverse: Floats, places: Ints, largest: Floats, delta: Floats) -> Floats:
    """The greedy shares for a largest cost T; owners come first, dearest first."""
    needed = np.maximum(owners - largest * inverse, 0)
    room = np.maximum(owners - np.maximum(largest - delta, 0) * inverse, 0) - needed
    left = places - needed.sum(axis=0) - (running_total(room) - room)
    shares: Floats = needed + np.minimum(np.maximum(left, 0), room)
    # Any surplus leaves the objective alone, and saves most in total with the dearest.
    surplus = np.maximum(places - shares.sum(axis=0), 0)
    for row in range(places.max()):
        taken = np.minimum(surplus, owners[row] - shares[row])
        shares[row] += taken
        surplus -= taken
    return shares


def _kinks(stakes: Floats, owners: Bools, inverse: Floats, places: Ints, delta: Floats) -> Floats:
    """(C, B) every T at which the objective can bend, among those that can be reached."""
    n = len(stakes)
    spare, weight = running_total(owners) - places, running_total(inverse) + _TINY
    lowest = np.maximum((spare / weight).max(axis=0), (stakes * ~owners).max(axis=0))
    # The shares run out with the k dearest at T - delta, and the next up to the m-th at T.
    exhausted = np.empty_like(stakes)
    for k in _chunks(n, stakes.size):
        levels = (spare + delta * weight[k, None]) / weight
        exhausted[k] = (levels * (np.arange(n) >= np.arange(n)[k, None])[..., None]).max(axis=1)
    highest = stakes.max(axis=0)
    # At T = delta shares reach 1, which is a bend only if there is a second place to pass on to.
    kinks = np.concatenate(
        [lowest[None], delta[None] * (places > 1), exhausted, stakes, stakes + delta]
    )
    kinks = np.sort(np.minimum(np.maximum(kinks, lowest), highest), axis=0)
    kinks[1:][kinks[1:] == kinks[:-1]] = np.inf
    distinct = np.isfinite(kinks).sum(axis=0).max()
    return np.asarray(np.minimum(np.sort(kinks, axis=0)[:distinct], highest))


def _evened(shares: Floats, inverse: Floats, owners: Bools) -> Floats:
    """Average the shares of owners with equal stakes, who are neighbours in the order."""
    starts = np.ones(shares.shape, bool)
    starts[1:] = (inverse[1:] != inverse[:-1]) | ~owners[1:]
    if starts.all():
        return shares
    group = starts.T.cumsum() - 1
    means = np.bincount(group, shares.T.ravel()) / np.bincount(group)
    return np.asarray(means[group].reshape(shares.T.shape).T)


def _chunks(count: int, cells_each: int) -> list[slice]:
    step = max(_CHUNK_CELLS // cells_each, 1)
    return [slice(start, start + step) for start in range(0, count, step)]
