"""The lexicographic dual simplex method, on a dense tableau, for small linear programs.

A row (b, a_1, a_2, ...) stands for b + a · x. Over x >= 0, the method minimises row 0 of the
tableau, and among its minimisers row 1, while all other rows stay at or above 0. It starts from
x = 0, which must be optimal if those other rows are ignored. Each pivot takes the most violated
row out of the basis, and the ratio test picks the entering variable that keeps the point optimal.
It ends when no row is violated, or at a violated row that no variable can raise.

The coordinators' objective is the sum of max(C_i, C_max - delta). With two more kinds of variable,

    T >= C_i    and    w_i >= T - delta - C_i,    w_i >= 0,

it is the least sum of C_i + w_i. The total cost is the second objective, which breaks ties.
"""

import numpy as np

from coordinators.solvers.status import INFEASIBLE, OPTIMAL, UNSOLVED
from corridor_env.support.arrays import Floats
from corridor_env.support.kernels import kernel

# A guard against cycling. A game that needs more pivots is handed on.
MAX_PIVOTS = 400

# The tolerances are heuristic choices for numbers near 1, so callers scale their rows.
_ROUNDING = 1e-11
_SMALLEST_PIVOT = 1e-8
_RESIDUAL = 1e-9
_CLEARLY_VIOLATED = 1e-6
# A tie in the ratio test goes to the largest pivot, which is more stable and takes fewer steps.
_PIVOT_PREFERENCE = 1e-13


@kernel
def minimise_threshold(
    costs: Floats, constraints: Floats, delta: float, max_pivots: int
) -> tuple[int, Floats]:
    """The status, and the point (1, x_1, x_2, ...), so that x_j is at the index of its column.

    `costs` has a row for each C_i. x = 0 must have the least total cost, though it may violate
    the constraints.
    """
    n, width = costs.shape
    # The columns are the constant, x, T and w.
    tableau = np.zeros((2 + 2 * n + len(constraints), width + 1 + n))
    for i in range(n):
        below_t, above_floor = 2 + i, 2 + n + i
        for j in range(width):
            tableau[0, j] += costs[i, j]
            tableau[1, j] += costs[i, j]
            tableau[below_t, j] = -costs[i, j]
            tableau[above_floor, j] = costs[i, j]
        tableau[0, width + 1 + i] = 1
        tableau[below_t, width] = 1
        tableau[above_floor, 0] += delta
        tableau[above_floor, width] = -1
        tableau[above_floor, width + 1 + i] = 1
    for k in range(len(constraints)):
        for j in range(width):
            tableau[2 + 2 * n + k, j] = constraints[k, j]
    return _minimise(tableau, max_pivots)


@kernel
def _minimise(program: Floats, max_pivots: int) -> tuple[int, Floats]:
    height, width = program.shape
    tableau = np.zeros((height, width))
    for i in range(height):
        for j in range(width):
            tableau[i, j] = program[i, j]
    # The variable of each column, then of each row. Row i starts with its own slack, width + i.
    variable = np.empty(width + height, np.int64)
    for k in range(width + height):
        variable[k] = k

    point = np.zeros(width + height)
    for _ in range(max_pivots):
        row = _most_violated(tableau)
        if tableau[row, 0] >= -_ROUNDING:
            point[0] = 1
            for i in range(height):
                point[variable[width + i]] = tableau[i, 0]
            return (OPTIMAL if _is_verified(program, tableau, point) else UNSOLVED), point
        column = _ratio_test(tableau, row)
        if column == 0:
            break
        _pivot(tableau, row, column)
        variable[column], variable[width + row] = variable[width + row], variable[column]
    return (INFEASIBLE if _proves_infeasibility(tableau) else UNSOLVED), point


@kernel
def _most_violated(tableau: Floats) -> int:
    row = 2
    for i in range(3, len(tableau)):
        if tableau[i, 0] < tableau[row, 0]:
            row = i
    return row


@kernel
def _ratio_test(tableau: Floats, row: int) -> int:
    """The column that raises the row at the least price, or 0 if none can raise it."""
    least = np.inf
    for j in range(1, tableau.shape[1]):
        if tableau[row, j] > _SMALLEST_PIVOT:
            least = min(least, tableau[0, j] / tableau[row, j])
    column, least_second = 0, np.inf
    for j in range(1, tableau.shape[1]):
        pivot = tableau[row, j]
        if pivot > _SMALLEST_PIVOT and tableau[0, j] <= (least + _ROUNDING) * pivot:
            second = tableau[1, j] / pivot - _PIVOT_PREFERENCE * pivot
            if second < least_second:
                column, least_second = j, second
    return column


@kernel
def _pivot(tableau: Floats, row: int, column: int) -> None:
    """Solve the row for the column's variable, and substitute it in all other rows."""
    height, width = tableau.shape
    pivot = tableau[row, column]
    tableau[row, column] = -1
    for j in range(width):
        tableau[row, j] /= -pivot
    for i in range(height):
        factor = tableau[i, column]
        if factor != 0 and i != row:
            tableau[i, column] = 0
            for j in range(width):
                tableau[i, j] += factor * tableau[row, j]


@kernel
def _is_verified(program: Floats, tableau: Floats, point: Floats) -> bool:
    """Rounding builds up in a tableau, so the point is held against the rows as they were given."""
    height, width = program.shape
    verified = True
    for i in range(height):
        residual = -point[width + i]
        for j in range(width):
            residual += program[i, j] * point[j]
        verified &= abs(residual) <= _RESIDUAL
    for j in range(1, width):
        first, second = tableau[0, j], tableau[1, j]
        verified &= first > _RESIDUAL or min(first, second) >= -_RESIDUAL
    return verified


@kernel
def _proves_infeasibility(tableau: Floats) -> bool:
    """Whether some row is far below zero, and no variable can raise it."""
    height, width = tableau.shape
    proved = False
    for i in range(2, height):
        size, steepest = 1.0, 0.0
        for j in range(1, width):
            size += abs(tableau[i, j])
            steepest = max(steepest, tableau[i, j])
        proved |= tableau[i, 0] < -_CLEARLY_VIOLATED * size and steepest <= _ROUNDING
    return proved
