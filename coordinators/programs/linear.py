"""Solves a program with HiGHS directly: no compile step, and warm starts as the program grows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from coordinators.programs.program import Program
from corridor_env.support.arrays import Array, Floats, Ints
from corridor_env.support.errors import SolverError

# Given the rows' duals, adds variables that would help, and says whether it added any.
Grow = Callable[[Floats], bool]

_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
_PRIMAL_SIMPLEX = 4


class LinearSolver:
    def __init__(self, program: Program, grow: Grow | None = None) -> None:
        import highspy

        self._program, self._grow = program, grow
        self._highs = highspy.Highs()
        self._optimal = highspy.HighsModelStatus.kOptimal
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._rows = self._variables = self._entries = 0

    def minimise_threshold(self, threshold: float) -> Floats:
        """Minimise the sum of max(C_i, C_max - threshold), then the total cost."""
        program, costs = self._program, self._program.costs
        threshold /= program.scale
        if threshold < 1e12:
            counted, (largest, goal) = program.add_variables(len(costs)), program.add_variables(2)
            for lesser, greater, gap in (
                (costs, counted, 0),
                (costs, largest, 0),
                (largest, counted, threshold),
            ):
                rows = program.add_rows(len(costs), gap)
                program.add(rows, lesser, 1)
                program.add(rows, greater, -1)
            total = program.add_rows(1, equality=True)
            program.add(total, counted, 1)
            program.add(total, goal, -1)
            self.hold(goal, self.minimise(np.array([goal]))[goal])
        return self.minimise(costs)

    def minimise(self, variables: Ints) -> Floats:
        """Minimise the sum of these variables, in a program known to be feasible."""
        self._load()
        weights = np.zeros(self._variables)
        weights[variables] = 1
        self._highs.changeColsCost(len(weights), np.arange(len(weights), dtype=np.int32), weights)
        while True:
            solution = self._run()
            if self._grow is None or not self._grow(np.array(solution.row_dual)):
                return np.array(solution.col_value)
            self._load()

    def hold(self, variable: int, most: float) -> None:
        """Keep a variable at or below what an earlier stage reached."""
        self._highs.changeColBounds(int(variable), 0, max(most, 0) * (1 + 1e-13))

    def _run(self) -> Any:
        self._highs.setOptionValue("simplex_iteration_limit", 10_000 + 100 * self._variables)
        self._highs.run()
        if self._highs.getModelStatus() != self._optimal:
            # A warm start can stall on a degenerate vertex that a cold one gets past.
            self._highs.clearSolver()
            self._highs.setOptionValue("simplex_strategy", 1)
            self._highs.run()
        if (status := self._highs.getModelStatus()) != self._optimal:
            raise SolverError(f"HiGHS stopped with {self._highs.modelStatusToString(status)!r}")
        # New variables and new objectives both leave the last vertex feasible.
        self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        return self._highs.getSolution()

    def _load(self) -> None:
        """Hand over what the program has gained. Old variables never gain old rows."""
        program = self._program
        if self._entries == len(program.entries):
            return
        rows, variables, weights = program.triplets(since=self._entries)
        old = rows < self._rows
        lower, upper = (np.array(x[self._variables :]) for x in (program.lower, program.upper))
        by_column = _packed(variables[old] - self._variables, rows[old], weights[old], len(lower))
        self._highs.addCols(len(lower), np.zeros(len(lower)), lower, upper, *by_column)
        limits = np.array(program.limits[self._rows :])
        floors = np.where(program.is_equality[self._rows :], limits, -np.inf)
        by_row = _packed(rows[~old] - self._rows, variables[~old], weights[~old], len(limits))
        self._highs.addRows(len(limits), floors, limits, *by_row)
        self._rows, self._variables = len(program.limits), len(program.lower)
        self._entries = len(program.entries)


def _packed(
    major: Ints, minor: Ints, weights: Floats, count: int
) -> tuple[int, Array, Array, Array]:
    order = np.argsort(major, kind="stable")
    starts = np.searchsorted(major[order], np.arange(count)).astype(np.int32)
    return len(order), starts, minor[order], weights[order]
