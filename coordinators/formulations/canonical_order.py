"""An order of a game's vertiports and corridors that depends on their costs, not their numbers.

When several plans tie on the objective and on the total cost, the simplex method returns the one
that it meets first. In the game's own order that would favour the first vertiports, epoch after
epoch. So games are sorted by colour refinement (the Weisfeiler-Leman method): a corridor's colour
is a hash of its costs and of the rows that they are in, and a vertiport's colour is a hash of its
costs and of the ranks of their corridors. Equal colours keep the game's order.
"""

import numpy as np

from corridor_env.support.arrays import Array, Floats, Ints
from corridor_env.support.kernels import kernel

# 2^64 divided by the golden ratio, the usual multiplier of Fibonacci hashing.
_MULTIPLIER, _HALF = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)


@kernel
def canonical_order(
    costs: Floats, traits: Ints, colours: Array, vertiports: Ints, corridors: Ints
) -> None:
    """Sort the `vertiports` and `corridors`, which are row and column numbers of `costs`.

    `traits` has a whole number for each corridor. `colours` is room for n + r hashes.
    """
    n, r = len(vertiports), len(corridors)
    for v in range(r):
        colours[v] = traits[v]
    for k in range(n):
        row = np.uint64(0)
        for v in range(r):
            row += _hash(costs[vertiports[k], v])
        for v in range(r):
            colours[v] += _mix(_hash(costs[vertiports[k], v]) + row)
    _sort(corridors, colours)
    for k in range(n):
        i = vertiports[k]
        colours[i] = 0
        for rank in range(r):
            colours[i] += _mix(_hash(costs[i, corridors[rank]]) + np.uint64(rank))
    _sort(vertiports, colours)


@kernel
def _sort(items: Ints, keys: Array) -> None:
    """A stable insertion sort."""
    for k in range(1, len(items)):
        item = items[k]
        while k and keys[items[k - 1]] > keys[item]:
            items[k] = items[k - 1]
            k -= 1
        items[k] = item


@kernel
def _hash(cost: float) -> np.uint64:
    return _mix(np.float64(cost).view(np.uint64))


@kernel
def _mix(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> _HALF)) * _MULTIPLIER
    return bits ^ (bits >> _HALF)
