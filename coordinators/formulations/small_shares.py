"""The program over shares, written for the dual simplex: small games whose corridors differ.

Vertiport i has the share s_iv of corridor v, and expects the cost C_i = sum_v rho_iv (1 - s_iv).
Only contested corridors matter, and on them only the vertiports that need not own.

Start from the assignment of least total cost, in which each corridor goes to the possible owners
with the largest rho. Each corridor's shares add up to its capacity, which eliminates one variable:
the share of the marginal owner, who is the last of those. Every other possible owner has a
variable x >= 0. It is the share gained from the marginal owner, or for one who starts as an owner,
the share given up to it. So x = 0 has the least total cost, as the dual simplex requires.
"""

from typing import Annotated

import numpy as np

from coordinators.formulations.canonical_order import canonical_order
from coordinators.solvers.program import NEGLIGIBLE
from coordinators.solvers.simplex import minimise_threshold
from coordinators.solvers.status import OPTIMAL, UNSOLVED
from coordinators.solvers.symmetry import average_identical
from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.kernels import kernel


@kernel
def best_shares(
    rho: Annotated[Floats, "n r B"],
    access: Annotated[Bools, "n r B"],
    may: Annotated[Bools, "n r B"],
    must: Annotated[Bools, "n r B"],
    capacity: Annotated[Ints, "r 1"],
    threshold: float,
    max_pivots: int,
    chosen: Annotated[Bools, "B"],
    shares: Annotated[Floats, "n r B", "out"],
    status: Annotated[Ints, "B", "out"],
) -> None:
    """Solve the `chosen` games, which can be filled. `shares` must start as `may`."""
    n, r, size = rho.shape
    # rho where the vertiport may own, -rho where it must yield, and 0 where yielding does not
    # arise. `extra` is how many owners a corridor needs beside its marginal owner.
    signed_rho, extra = np.zeros((n, r)), np.empty(r, np.int64)
    vertiports, corridors = np.empty(n, np.int64), np.empty(r, np.int64)
    colours = np.empty(n + r, np.uint64)
    for b in range(size):
        if not chosen[b]:
            continue
        for v in range(r):
            contenders, certain = 0, 0
            for i in range(n):
                contenders += access[i, v, b]
                certain += must[i, v, b]
            contested = contenders > capacity[v, 0]
            corridors[v], extra[v] = v, (capacity[v, 0] - 1 - certain) * contested
            for i in range(n):
                signed_rho[i, v] = 0.0
                if contested and access[i, v, b] and not must[i, v, b]:
                    signed_rho[i, v] = rho[i, v, b] if may[i, v, b] else -rho[i, v, b]
        # A vertiport without any access is left out of the objective.
        active = 0
        for i in range(n):
            vertiports[active] = i
            for v in range(r):
                if access[i, v, b]:
                    active += 1
                    break
        canonical_order(signed_rho, extra, colours, vertiports[:active], corridors)

        # The sorted game, with `extra` as a last row, so that equal columns are equal corridors.
        game = np.zeros((active + 1, r))
        for v in range(r):
            game[active, v] = extra[corridors[v]]
            for i in range(active):
                game[i, v] = signed_rho[vertiports[i], corridors[v]]
        found, best = _solve(game, threshold, max_pivots)
        # The game has a plan, so "infeasible" could only be rounding.
        status[b] = OPTIMAL if found == OPTIMAL else UNSOLVED
        average_identical(best, game)
        average_identical(best.T, game.T)
        for i in range(active):
            for v in range(r):
                if game[i, v] > 0:
                    share = best[i, v] if best[i, v] > NEGLIGIBLE else 0.0
                    shares[vertiports[i], corridors[v], b] = share if share < 1 - NEGLIGIBLE else 1


@kernel
def _solve(game: Floats, threshold: float, max_pivots: int) -> tuple[int, Floats]:
    """The status, and the (n, r) shares of a sorted game."""
    n, r = len(game) - 1, game.shape[1]
    scale, variables, most_extra = 0.0, 0, 0
    for v in range(r):
        most_extra = max(most_extra, int(game[n, v]))
        for i in range(n):
            scale = max(scale, abs(game[i, v]))
            variables += game[i, v] > 0

    # The assignment of least total cost. A tie goes to whoever is worst off, which saves pivots.
    costs, shares = np.zeros((n, 1 + variables)), np.zeros((n, r))
    marginal = np.empty(r, np.int64)
    for i in range(n):
        for v in range(r):
            costs[i, 0] += abs(game[i, v]) / scale
    for still_needed in range(most_extra, -1, -1):
        for v in range(r):
            owner = -1
            for i in range(n):
                if game[i, v] <= 0 or shares[i, v] or game[n, v] < still_needed:
                    continue
                if owner < 0 or (game[i, v], costs[i, 0]) > (game[owner, v], costs[owner, 0]):
                    owner = i
            marginal[v] = owner
            if owner >= 0:
                shares[owner, v] = 1
                costs[owner, 0] -= game[owner, v] / scale

    # Row v keeps the marginal owner's share at or above 0. Where a corridor has several owners,
    # row r + v keeps it at or below 1, and a row for each variable keeps that at or below 1.
    constraints = np.zeros((2 * r + variables if most_extra else r, 1 + variables))
    for v in range(r):
        constraints[v, 0] = 1
    j = 0
    for i in range(n):
        for v in range(r):
            if game[i, v] > 0 and i != marginal[v]:
                j += 1
                gain = -1.0 if shares[i, v] else 1.0
                costs[i, j] = -gain * game[i, v] / scale
                costs[marginal[v], j] = gain * game[marginal[v], v] / scale
                constraints[v, j] = -gain
                if game[n, v]:
                    constraints[r + v, j] = gain
                    constraints[2 * r + j - 1, 0], constraints[2 * r + j - 1, j] = 1, -1

    # No cost is above r, so a larger threshold acts like r.
    delta = min(threshold, r * scale) / scale
    status, x = minimise_threshold(costs, constraints, delta, max_pivots)
    j = 0
    for i in range(n):
        for v in range(r):
            if game[i, v] > 0 and i != marginal[v]:
                j += 1
                gained = -constraints[v, j] * x[j]
                shares[i, v] += gained
                shares[marginal[v], v] -= gained
    return status, shares
