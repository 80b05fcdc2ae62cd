"""HiGHS's simplex method, called directly, with warm starts as a program gains columns and rows."""

from typing import Any

import numpy as np

from coordinators.solvers import interrupts
from coordinators.solvers.program import Program
from coordinators.solvers.status import OPTIMAL, UNSOLVED, Result
from corridor_env.support.arrays import Array, Floats, Ints
from corridor_env.support.budget import Budget

_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_ROUNDING, _TOLERANCE = 1e-14, 1e-9
# What a run takes from a `Budget`: so much to start, and so much for each row in each iteration.
# Fitted by eye to the times of Full's programs with 20 to 250 vertiports.
_WORK_TO_START, _WORK_A_ROW = 2000, 0.02


class _RefusedError(Exception):
    pass


class Highs:
    """Given `units` for rows and variables, the program must not grow."""

    def __init__(
        self, program: Program, budget: Budget, units: tuple[Floats, Floats] | None = None
    ) -> None:
        import highspy

        self._program, self._highs = program, highspy.Highs()
        self._optimal, self._error = highspy.HighsModelStatus.kOptimal, highspy.HighsStatus.kError
        self._budget, self._units = budget, units
        self._rows = self._variables = self._entries = 0
        self._strategy, self._has_failed = _DUAL_SIMPLEX, False

    def minimise(self, weights: Floats) -> Result:
        """What HiGHS takes for the optimum. The caller must still verify it."""
        if self._has_failed:
            return Result(UNSOLVED)
        highs, count = self._highs, len(weights)
        row_units, units = self._units or (np.ones(len(self._program.limits)), np.ones(count))
        every, lower = np.arange(count, dtype=np.int32), np.array(self._program.lower)
        upper = self._program.upper / units
        try:
            self._load(row_units, units)
            self._check(highs.changeColsCost(count, every, weights * units))
            self._check(highs.changeColsBounds(count, every, lower, upper))
            if not self._run(self._strategy):
                # A warm start can stall on a degenerate vertex that a cold one gets past.
                self._check(highs.clearSolver())
                if not self._run(_DUAL_SIMPLEX):
                    return Result(UNSOLVED)
        except _RefusedError:
            self._has_failed = True
            return Result(UNSOLVED)
        # New variables and new objectives both leave the last vertex feasible.
        self._strategy, solution = _PRIMAL_SIMPLEX, highs.getSolution()
        x = np.array(solution.col_value)
        x[(x < (_ROUNDING if self._units is None else _TOLERANCE)) & (lower == 0)] = 0
        return Result(OPTIMAL, x * units, np.array(solution.row_dual) / row_units)

    def _check(self, status: Any) -> None:
        """A warning means that tiny coefficients were dropped, which the certificate judges."""
        if status == self._error:
            raise _RefusedError

    def _run(self, strategy: int) -> bool:
        self._budget.spend(_WORK_TO_START)
        each = _WORK_A_ROW * self._rows
        most = int(min(10_000 + 100 * self._variables, self._budget.left / each + 1))
        self._set(simplex_strategy=strategy, simplex_iteration_limit=most)
        ran = interrupts.run(self._highs) != self._error
        self._budget.spend(each * max(self._highs.getInfoValue("simplex_iteration_count")[1], 0))
        return bool(ran and self._highs.getModelStatus() == self._optimal)

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self._check(self._highs.setOptionValue(name, value))

    def _load(self, row_units: Floats, units: Floats) -> None:
        """Hand over what the program has gained. Old variables never gain old rows."""
        program = self._program
        if self._entries == len(program.entries):
            return
        if not self._entries:
            self._set(**_OPTIONS)
        rows, variables, weights = program.triplets(since=self._entries)
        weights = weights * units[variables] / row_units[rows]
        old, zeros = rows < self._rows, np.zeros(len(units) - self._variables)
        by_column = _packed(variables[old] - self._variables, rows[old], weights[old], len(zeros))
        self._check(self._highs.addCols(len(zeros), zeros, zeros, zeros, *by_column))
        limits = (program.limits / row_units)[self._rows :]
        floors = np.where(program.is_equality[self._rows :], limits, -np.inf)
        by_row = _packed(rows[~old] - self._rows, variables[~old], weights[~old], len(limits))
        self._check(self._highs.addRows(len(limits), floors, limits, *by_row))
        self._rows, self._variables = len(program.limits), len(program.lower)
        self._entries = len(program.entries)


def equilibrated_units(program: Program) -> tuple[Floats, Floats]:
    """Of the rows, then of the variables. A huge cost can only have a tiny probability."""
    rows, variables, weights = program.triplets()
    largest_cost, largest = np.ones(len(program.lower)), np.zeros(len(program.limits))
    in_costs = rows < len(program.costs)
    np.maximum.at(largest_cost, variables[in_costs], weights[in_costs])
    np.maximum.at(largest, rows, np.abs(weights) / largest_cost[variables])
    return np.where(largest > 0, largest, 1), 1 / largest_cost


def _packed(
    major: Ints, minor: Ints, weights: Floats, count: int
) -> tuple[int, Array, Array, Array]:
    order = np.argsort(major, kind="stable")
    starts = np.searchsorted(major[order], np.arange(count)).astype(np.int32)
    return len(order), starts, minor[order], weights[order]
