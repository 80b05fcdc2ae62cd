"""The best mixture of listed conflict-free actions, written for the dual simplex.

Action k costs vertiport i the sum of rho_iv over the corridors that it yields. Start from an action
of least total cost. Every other action has a variable x_k >= 0, its probability, and the first
keeps what is left. So x = 0 has the least total cost, as the dual simplex requires.
"""

from typing import Annotated

import numpy as np

from coordinators.solvers.program import NEGLIGIBLE
from coordinators.solvers.simplex import minimise_threshold
from coordinators.solvers.status import INFEASIBLE, OPTIMAL, UNSOLVED
from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.kernels import kernel

# Totals this close, as a share of the largest rho, differ only by rounding.
_TIE = 1e-13
# Any prime would do.
_CHECKSUM_MODULUS = 1009


@kernel
def best_mixtures(
    open_rho: Annotated[Floats, "n r B"],
    kappa: Annotated[Floats, "n B"],
    actions: Annotated[Bools, "n r T"],
    starts: Annotated[Ints, "ends"],
    threshold: float,
    max_pivots: int,
    max_spread: float,
) -> tuple[Ints, Floats]:
    """(B,) statuses and (T,) probabilities. Game b's actions start at starts[b]."""
    n, r, size = open_rho.shape
    status, chances = np.empty(size, np.int64), np.zeros(actions.shape[2])
    for b in range(size):
        first, count = starts[b], starts[b + 1] - starts[b]
        status[b] = OPTIMAL if count else INFEASIBLE
        if count == 1:
            chances[first] = 1
        if count <= 1:
            continue
        smallest, largest, checksum = np.inf, 0.0, 0
        for i in range(n):
            for v in range(r):
                if open_rho[i, v, b] > 0:
                    smallest = min(smallest, open_rho[i, v, b])
                    largest = max(largest, open_rho[i, v, b])
                    checksum = (checksum * 31 + i * r + v + 1) % _CHECKSUM_MODULUS
        status[b] = UNSOLVED
        if largest > max_spread * smallest:
            continue
        # A vertiport without any access is left out of the objective.
        costs, active = np.zeros((n, count)), 0
        for i in range(n):
            has_access = False
            for v in range(r):
                if open_rho[i, v, b] > 0:
                    has_access, cost = True, open_rho[i, v, b] / largest
                    for k in range(count):
                        costs[active, k] += 0.0 if actions[i, v, first + k] else cost
            active += has_access
        # No cost is above r, so a larger threshold acts like r.
        delta = min(threshold, r * largest) / largest
        own = chances[first : first + count]
        if _solve(costs[:active], delta, checksum, max_pivots, own):
            status[b] = OPTIMAL
            _average_over_identical(open_rho, kappa, b, actions, first, own)
    return status, chances


@kernel
def _solve(costs: Floats, delta: float, checksum: int, max_pivots: int, chances: Floats) -> bool:
    """Write the best mixture of actions with these (n, K) costs, and say whether it was found."""
    n, count = costs.shape
    totals, least = np.zeros(count), np.inf
    for k in range(count):
        for i in range(n):
            totals[k] += costs[i, k]
        least = min(least, totals[k])
    cheapest, tied = np.empty(count, np.int64), 0
    for k in range(count):
        cheapest[tied] = k
        tied += totals[k] <= least + _TIE
    # The start wins ties, so it is picked by a checksum, and not always for the first vertiports.
    start = cheapest[checksum % tied]

    # Column j is the action j places after the start. The one row keeps the start's share >= 0.
    changes, left = np.zeros((n, count)), np.zeros((1, count))
    for j in range(count):
        left[0, j] = -1 if j else 1
        k = (start + j) % count
        for i in range(n):
            changes[i, j] = costs[i, k] - costs[i, start] if j else costs[i, start]
    status, x = minimise_threshold(changes, left, delta, max_pivots)
    if status != OPTIMAL:
        return False
    for j in range(1, count):
        x[0] -= x[j]
    total = 0.0
    for j in range(count):
        x[j] = x[j] if x[j] > NEGLIGIBLE else 0.0
        total += x[j]
    for j in range(count):
        chances[(start + j) % count] = x[j] / total
    return True


@kernel
def _average_over_identical(
    open_rho: Floats, kappa: Floats, b: int, actions: Bools, first: int, chances: Floats
) -> None:
    """Give equal probabilities to actions that differ only by swapping identical vertiports."""
    n, r, count = len(open_rho), open_rho.shape[1], len(chances)
    kind, any_identical = np.empty(n, np.int64), False
    for i in range(n):
        kind[i] = i
        for other in range(i):
            same, has_access = kappa[i, b] == kappa[other, b], False
            for v in range(r):
                same &= open_rho[i, v, b] == open_rho[other, v, b]
                has_access |= open_rho[i, v, b] > 0
            if same and has_access:
                kind[i], any_identical = kind[other], True
    if not any_identical:
        return
    # Each vertiport's part of each action as a binary number, sorted among those of its kind.
    parts = np.zeros((count, n), np.int64)
    for k in range(count):
        for i in range(n):
            for v in range(r):
                parts[k, i] = 2 * parts[k, i] + actions[i, v, first + k]
            for other in range(i):
                if kind[other] == kind[i] and parts[k, other] > parts[k, i]:
                    parts[k, other], parts[k, i] = parts[k, i], parts[k, other]
    averaged, members = np.zeros(count), np.empty(count, np.int64)
    for k in range(count):
        if chances[k] == 0:
            continue
        size = 0
        for other in range(count):
            i = 0
            while i < n and parts[k, i] == parts[other, i]:
                i += 1
            members[size] = other
            size += i == n
        for member in range(size):
            averaged[members[member]] += chances[k] / size
    for k in range(count):
        chances[k] = averaged[k]
