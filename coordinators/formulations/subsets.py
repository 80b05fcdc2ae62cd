"""Full's program over sets of occupants, written for the dual simplex: games of few vertiports.

On each group of identical corridors, every set S of vertiports has a probability z_S. With
loss_i(S) the loss to i from flipping its bit when S occupies, the incentive constraints are

    sum over S with i of z_S (loss_i(S) - kappa_i) >= 0,    and the same over S without i.

The probabilities add up to 1, which eliminates that of the set with the least total cost. So the
point at which all other variables are 0 has the least total cost, as the dual simplex requires.
"""

from typing import Annotated

import numpy as np

from coordinators.formulations import factoring
from coordinators.solvers import simplex
from coordinators.solvers.program import is_close_call
from coordinators.solvers.simplex import minimise_threshold
from coordinators.solvers.status import OPTIMAL, UNSOLVED
from coordinators.solvers.symmetry import average_identical
from corridor_env.model import promise
from corridor_env.model.game_batch import GameBatch
from corridor_env.support.arrays import Floats, Ints
from corridor_env.support.kernels import kernel

# Games are written out so many numbers at a time, which bounds the memory taken.
_CHUNK_CELLS = 2**16


def best_lotteries(
    games: GameBatch, kappa: Floats, threshold: float
) -> tuple[Ints, Floats, Floats]:
    """Each game's status, and the weights and occupancy of `PlanBatch.from_mixture`.

    `kappa` is (n, B). Lottery k has k occupants.
    """
    (n, r, size), base = games.rho.shape, games.base
    # Set s has vertiport i if bit i of s is 1.
    sets = (np.arange(2**n) >> np.arange(n)[:, None, None] & 1).astype(bool)
    conflicts = base.conflict_cost * base.airspace.rivals(sets.repeat(r, axis=1))
    by_game = np.moveaxis(games.open_rho, 2, 0)

    status = np.empty(size, int)
    probability, occupying = np.zeros((size, n + 1, r)), np.zeros((size, n, n + 1, r))
    step = max(_CHUNK_CELLS // conflicts.size, 1)
    for part in (slice(start, start + step) for start in range(0, size, step)):
        rho, margin = by_game[part, ..., None], kappa.T[part, :, None, None]
        obeying, flipping = np.where(sets, conflicts, rho), np.where(sets, rho, conflicts)
        # Each constraint is in units of its own terms.
        slack = np.where(rho > 0, -promise.shortfall(obeying, flipping + base.fine, margin), 0)
        slack /= np.where(rho > 0, rho + margin + base.fine, 1)
        _solve_each(
            by_game[part],
            kappa.T[part],
            games.capacity,
            obeying,
            slack,
            threshold / base.corridors,
            simplex.MAX_PIVOTS,
            probability[part],
            occupying[part],
            status[part],
        )
        status[part][is_close_call(slack).any(axis=(1, 2, 3))] = UNSOLVED
    probability[status != OPTIMAL, 0] = 1
    found = factoring.CountDistribution(
        np.arange(n + 1), probability.transpose(1, 2, 0), occupying.transpose(2, 1, 3, 0)
    )
    return status, *factoring.lotteries(found)


@kernel
def _solve_each(
    rho: Annotated[Floats, "B n r"],
    kappa: Annotated[Floats, "B n"],
    capacity: Annotated[Ints, "r 1"],
    cost: Annotated[Floats, "B n r S"],
    slack: Annotated[Floats, "B n r S"],
    threshold: float,
    max_pivots: int,
    probability: Annotated[Floats, "B K r", "out"],
    occupying: Annotated[Floats, "B n K r", "out"],
    status: Annotated[Ints, "B", "out"],
) -> None:
    """Add up P(k occupy) and P(i occupies, and k do). `threshold` is that for one corridor."""
    size, n, r, sets = cost.shape
    for b in range(size):
        group, groups = _group_corridors(rho[b], capacity)
        costs, constraints, cheapest, delta = _program(
            rho[b], cost[b], slack[b], group, groups, threshold
        )
        status[b], x = minimise_threshold(costs, constraints, delta, max_pivots)
        if status[b] != OPTIMAL:
            continue
        for g in range(groups):
            rest = 0.0
            for s in range(sets):
                rest += x[1 + g * sets + s]
            x[1 + g * sets + cheapest[g]] = 1 - rest

        traits, by_count = np.zeros((n, r + 1)), np.zeros((n, (n + 1) * r))
        for v in range(r):
            for s in range(sets):
                chance, k = max(x[1 + group[v] * sets + s], 0.0), 0
                for i in range(n):
                    k += s >> i & 1
                probability[b, k, v] += chance
                for i in range(n):
                    by_count[i, k * r + v] += chance * (s >> i & 1)
            for i in range(n):
                traits[i, v], traits[i, r] = rho[b, i, v], kappa[b, i]
        average_identical(by_count, traits)
        for i in range(n):
            for k in range(n + 1):
                for v in range(r):
                    occupying[b, i, k, v] = by_count[i, k * r + v]


@kernel
def _group_corridors(rho: Floats, capacity: Ints) -> tuple[Ints, int]:
    """Each corridor's group of identical corridors, and the number of groups."""
    n, r = rho.shape
    group, groups = np.empty(r, np.int64), 0
    for v in range(r):
        group[v] = groups
        for other in range(v):
            identical = capacity[v, 0] == capacity[other, 0]
            for i in range(n):
                identical &= rho[i, v] == rho[i, other]
            if identical:
                group[v] = group[other]
                break
        groups = max(groups, group[v] + 1)
    return group, groups


@kernel
def _program(
    rho: Floats, cost: Floats, slack: Floats, group: Ints, groups: int, threshold: float
) -> tuple[Floats, Floats, Ints, float]:
    """The rows of the costs and of the constraints, each group's eliminated set, and delta."""
    n, r, sets = cost.shape
    # Only the vertiports with any access have a row of costs.
    cost_row, active, scale = np.empty(n, np.int64), 0, 0.0
    for i in range(n):
        largest = 0.0
        for v in range(r):
            largest = max(largest, rho[i, v])
        cost_row[i] = active if largest else -1
        active += largest > 0
        scale = max(scale, largest)

    costs = np.zeros((active, 1 + groups * sets))
    constraints = np.zeros((groups * (2 * n + 1), 1 + groups * sets))
    cheapest, highest = np.empty(groups, np.int64), 0.0
    for g in range(groups):
        v, members = 0, 0
        for other in range(r):
            if group[other] == g:
                v, members = other, members + 1
        closed = 0
        for i in range(n):
            closed |= (rho[i, v] == 0) << i
        start, least = 0, np.inf
        for s in range(sets):
            total = 0.0
            for i in range(n):
                total += cost[i, v, s] / scale
                highest = max(highest, cost[i, v, s])
            if not s & closed and total < least:
                start, least = s, total
        cheapest[g] = start

        # The rows are: each vertiport told to occupy, each told to yield, and z_start >= 0.
        weight, top = members / r, g * (2 * n + 1)
        constraints[top + 2 * n, 0] = 1
        for s in range(sets):
            if s & closed:
                continue
            j = 0 if s == start else 1 + g * sets + s
            for i in range(n):
                # A variable takes its probability from the eliminated set.
                if cost_row[i] >= 0:
                    given_up = cost[i, v, start] / scale if j else 0.0
                    costs[cost_row[i], j] += weight * (cost[i, v, s] / scale - given_up)
                constraints[top + i + (0 if s >> i & 1 else n), j] += slack[i, v, s]
                if j:
                    constraints[top + i + (0 if start >> i & 1 else n), j] -= slack[i, v, start]
            if j:
                constraints[top + 2 * n, j] = -1
    # No cost is above the highest, so a larger threshold acts like it.
    return costs, constraints, cheapest, min(threshold, highest) / scale
