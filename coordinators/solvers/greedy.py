"""The greedy fill: the best exact fill of identical corridors, as a continuous knapsack problem.

With share s_i of each of r corridors, vertiport i expects the cost R_i (1 - s_i), where
R_i = r * rho_i. Fix the largest cost T. Each share must then reach 1 - T / R_i, and lowers the
objective at the rate R_i until it reaches 1 - (T - delta) / R_i. So what is left of the capacity
goes to the largest R_i first. The resulting objective is convex and piecewise linear in T, and
each of its O(n) breakpoints is tried.
"""

from typing import Annotated

import numpy as np

from coordinators.solvers.symmetry import average_identical
from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.kernels import kernel

# Costs carry a rounding error of this share of the largest R, while the optimum is of the size of
# the largest R that does not fit. `dispatch` keeps those two within MAX_RATIO of each other.
_ROUNDING, MAX_RATIO = 1e-14, 1e6
# Objectives this close are tied, and the total cost decides.
_TIE = 1e-12
# Keeps a sum of 1 / R from being zero.
_TINY = 1e-200


@kernel
def best_shares(
    rho: Annotated[Floats, "n r B"],
    access: Annotated[Bools, "n r B"],
    may: Annotated[Bools, "n r B"],
    must: Annotated[Bools, "n r B"],
    capacity: Annotated[Ints, "r 1"],
    copies: int,
    threshold: float,
    chosen: Annotated[Bools, "B"],
    shares: Annotated[Floats, "n r B", "out"],
) -> None:
    """Solve the `chosen` games, whose open corridors are identical and can be filled.

    Each corridor of the arrays stands for so many `copies`.
    """
    n, r, size = rho.shape
    order, is_open = np.empty(n, np.int64), np.empty(r, np.int64)
    # Of each vertiport in `order`: its R, and 2 if it must own, 1 if it may and otherwise 0.
    traits = np.zeros((n, 2))
    for b in range(size):
        if not chosen[b]:
            continue
        corridors, corridor = 0, 0
        for v in range(r):
            is_open[v] = 0
            for i in range(n):
                is_open[v] |= access[i, v, b]
            if is_open[v]:
                corridors, corridor = corridors + copies, v

        # An insertion sort: the strongest claim first, and then the largest R.
        for i in range(n):
            cost = corridors * rho[i, corridor, b] * access[i, corridor, b]
            claim = 1.0 * may[i, corridor, b] + must[i, corridor, b]
            k = i
            while k and (
                traits[k - 1, 1] < claim or (traits[k - 1, 1] == claim and traits[k - 1, 0] < cost)
            ):
                order[k] = order[k - 1]
                traits[k, 0], traits[k, 1] = traits[k - 1, 0], traits[k - 1, 1]
                k -= 1
            order[k], traits[k, 0], traits[k, 1] = i, cost, claim

        best = _best_fill(traits, capacity[corridor, 0], threshold)
        average_identical(best, traits)
        for k in range(n):
            for v in range(r):
                shares[order[k], v, b] = best[k, 0] if is_open[v] and best[k, 0] > _TIE else 0.0


@kernel
def _best_fill(traits: Floats, capacity: int, threshold: float) -> Floats:
    """(n, 1) shares for the sorted vertiports: those of the best breakpoint."""
    n = len(traits)
    owners, highest, lowest, all_costs = 0, 0.0, 0.0, 0.0
    for i in range(n):
        highest = max(highest, traits[i, 0])
        all_costs += traits[i, 0]
        if traits[i, 1]:
            owners += 1
        else:
            lowest = max(lowest, traits[i, 0])
    # 1 / R for each possible owner. One that must own keeps a share of 1 at any T.
    inverse = np.zeros(owners)
    for i in range(owners):
        inverse[i] = 0.0 if traits[i, 1] == 2 else 1 / traits[i, 0]
    capacity, delta = min(capacity, owners), min(threshold, highest)
    breakpoints, count = _breakpoints(traits, inverse, capacity, delta, lowest, highest)

    shares, objective, total = np.zeros((n, 1)), np.zeros(count), np.zeros(count)
    least = np.inf
    for k in range(count):
        _fill(inverse, capacity, breakpoints[k], delta, shares)
        largest = 0.0
        for i in range(n):
            largest = max(largest, traits[i, 0] * (1 - shares[i, 0]))
        for i in range(n):
            # A vertiport without access is left out of the objective.
            if traits[i, 0] > 0:
                cost = traits[i, 0] * (1 - shares[i, 0])
                objective[k] += max(cost, largest - delta)
                total[k] += cost
        least = min(least, objective[k])
    best, least_total = 0, np.inf
    for k in range(count):
        if objective[k] <= least * (1 + _TIE) + _ROUNDING * all_costs and total[k] < least_total:
            best, least_total = k, total[k]
    _fill(inverse, capacity, breakpoints[best], delta, shares)
    return shares


@kernel
def _fill(inverse: Floats, capacity: int, largest: float, delta: float, shares: Floats) -> None:
    """The greedy shares for a largest cost T."""
    left = 1.0 * capacity
    for i in range(len(inverse)):
        shares[i, 0] = max(1 - largest * inverse[i], 0.0)
        left -= shares[i, 0]
    # First lower costs to T - delta. Any surplus leaves the objective alone, but lowers the total.
    for floor in (max(largest - delta, 0.0), 0.0):
        for i in range(len(inverse)):
            if left <= 0:
                break
            extra = min(left, max(1 - floor * inverse[i], 0.0) - shares[i, 0])
            shares[i, 0] += extra
            left -= extra


@kernel
def _breakpoints(
    traits: Floats, inverse: Floats, capacity: int, delta: float, lowest: float, highest: float
) -> tuple[Floats, int]:
    """Every T at which the objective can bend, among those that can be reached, and how many."""
    n, owners = len(traits), len(inverse)
    cumulative, weight = np.zeros(owners), _TINY
    for m in range(owners):
        weight += inverse[m]
        cumulative[m] = weight
        # Below this T, the first m + 1 owners alone would need more than the capacity.
        lowest = max(lowest, (m + 1 - capacity) / weight)

    found = np.zeros(3 + 2 * n + owners)
    found[0], found[1] = min(lowest, highest), highest
    # At T = delta shares reach 1, which is a bend only if there is capacity to pass on.
    found[2] = delta if capacity > 1 else 0.0
    for i in range(n):
        found[3 + 2 * i], found[4 + 2 * i] = traits[i, 0], traits[i, 0] + delta
    # The capacity runs out with owners 0 to k at T - delta, and those up to m at T.
    for k in range(owners):
        exhausted = 0.0
        for m in range(k, owners):
            exhausted = max(exhausted, (m + 1 - capacity + delta * cumulative[k]) / cumulative[m])
        found[3 + 2 * n + k] = exhausted

    count = 2
    for k in range(2, len(found)):
        if lowest < found[k] < highest:
            found[count] = found[k]
            count += 1
    return found, count
