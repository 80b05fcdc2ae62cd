"""Many small linear programs at once, by a dense dual simplex.

Each program chooses its own pivots, and no step sums along a row or a column. So its answer is
the same to the last bit whatever else is in the batch, and however many zeros pad it.

A row of numbers (b, a_1, a_2, ...) stands for b + a · x, where x >= 0. The batch comes first.
"""

from typing import NamedTuple

import numpy as np

from corridor_env.support.arrays import Bools, Floats, Ints

# For numbers near 1. Costs further apart than `program.MAX_SPREAD` are left to `LinearSolver`.
_ROUNDING, _SMALLEST_PIVOT, _RESIDUAL, _CLEARLY = 1e-11, 1e-8, 1e-9, 1e-6
_MOST_PIVOTS, _NUDGE = 400, 1e-13
_CHUNK_CELLS = 2**18


class Solutions(NamedTuple):
    x: Floats
    """(B, J), NaN where no optimum was proved."""
    infeasible: Bools
    """(B,) where it was proved that there is no solution."""


def chunks(count: int, cells_each: int) -> list[slice]:
    step = max(_CHUNK_CELLS // cells_each, 1)
    return [slice(start, start + step) for start in range(0, count, step)]


def fairest(costs: Floats, counted: Bools, limits: Floats, threshold: Floats) -> Solutions:
    """Minimise the sum of max(C_i, C_max - threshold), then the total cost, with `limits` >= 0.

    `costs` is (B, n, 1 + J), `counted` (B, n), `limits` (B, M, 1 + J) and `threshold` (B,).
    x = 0 must have the least total cost, though it may break the limits.
    """
    size, n, width = costs.shape
    # Two more kinds of variable: T >= each C_i, and w_i >= T - threshold - C_i.
    table = np.zeros((size, 2 + 2 * n + limits.shape[1], width + 1 + n))
    ceilings, floors = table[:, 2 : 2 + n], table[:, 2 + n : 2 + 2 * n]
    table[:, :2, :width] = costs.cumsum(axis=1)[:, -1:]
    table[:, 0, width + 1 :] = 1
    ceilings[..., :width], ceilings[..., width] = -costs, 1
    floors[..., :width], floors[..., width], floors[..., width + 1 :] = costs, -1, np.eye(n)
    floors[..., 0] += threshold[:, None]
    floors *= counted[..., None]
    table[:, 2 + 2 * n :, :width] = limits
    x, infeasible = minimise(table)
    return Solutions(x[:, : width - 1], infeasible)


def minimise(programs: Floats) -> Solutions:
    """Minimise row 0, then row 1, with the other rows >= 0. x = 0 must be best without them."""
    size, height, width = programs.shape
    final, names = _pivoted(programs.copy())
    point = np.zeros((size, width + height))
    point[np.arange(size)[:, None], names[:, width:]] = final[..., 0]
    point[:, 0] = 1
    # Rounding builds up in a tableau, so hold the point against the rows as they were given.
    rows = (programs @ point[:, :width, None])[..., 0]
    optimal = np.abs(rows - point[:, width:]).max(axis=1) <= _RESIDUAL
    optimal &= final[:, 2:, 0].min(axis=1) >= -_ROUNDING
    first, second = final[:, 0, 1:], final[:, 1, 1:]
    optimal &= np.where(first > _RESIDUAL, 0, np.minimum(first, second)).min(axis=1) >= -_RESIDUAL
    x = point[:, 1:width]
    if optimal.all():
        return Solutions(x, ~optimal)
    x[~optimal] = np.nan
    # A row far below zero that no variable can raise.
    values, slopes = final[:, 2:, 0], final[:, 2:, 1:]
    below = values < -_CLEARLY * (1 + np.abs(slopes).cumsum(axis=2)[..., -1])
    return Solutions(x, np.asarray((below & (slopes.max(axis=2) <= _ROUNDING)).any(axis=1)))


def _pivoted(table: Floats) -> tuple[Floats, Ints]:
    """The last tableaux, and (B, width + height) the variable of each column, then of each row."""
    size, height, width = table.shape
    names = np.arange(width + height) + np.zeros((size, 1), int)
    running, each, lines = np.arange(size), np.arange(size), table.reshape(-1, width)
    for _ in range(_MOST_PIVOTS):
        leaving = table[running, 2:, 0].argmin(axis=1) + 2
        row = table[running, leaving]
        helps = row[:, 1:] > _SMALLEST_PIVOT
        going = (row[:, 0] < -_ROUNDING) & helps.any(axis=1)
        if (left := np.count_nonzero(going)) < len(going):
            if not left:
                break
            running, leaving, row, helps = running[going], leaving[going], row[going], helps[going]
            each = each[:left]
        # Dividing by NaN leaves out the variables that cannot raise the row.
        prices = table[running, :2, 1:] / np.where(helps, row[:, 1:], np.nan)[:, None]
        cheapest = prices[:, 0] <= np.fmin.reduce(prices[:, 0], 1, keepdims=True) + _ROUNDING
        # A tie goes to the largest pivot, which is steadier and saves a third of the steps.
        entering = np.where(cheapest, prices[:, 1] - _NUDGE * row[:, 1:], np.inf).argmin(axis=1) + 1
        column = table[running, :, entering]
        pivot = row[each, entering]
        row[each, entering], table[running, :, entering] = -1, 0
        row /= -pivot[:, None]
        # Most rows do not mention the entering variable.
        game, line = column.nonzero()
        change = row.take(game, axis=0)
        change *= column[game, line, None]
        touched = running[game] * height + line
        change += lines.take(touched, axis=0)
        lines[touched] = change
        table[running, leaving] = row
        leaving += width
        names[running, leaving], names[running, entering] = (
            names[running, entering],
            names[running, leaving],
        )
    return table, names
