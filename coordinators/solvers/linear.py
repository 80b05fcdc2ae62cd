"""Linear objectives over a program, each answer either certified or exact."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from coordinators.solvers import certificate, exact_simplex
from coordinators.solvers.budget import Budget
from coordinators.solvers.highs import Highs, own_units
from coordinators.solvers.program import TOO_FAR_APART, Program
from corridor_env.model.promise import BINDING
from corridor_env.support.arrays import Floats, Ints
from corridor_env.support.errors import SolverError

# Given the rows' duals and the least gain that counts, adds variables that would help, and says
# whether it added any.
Grow = Callable[[Floats, float], bool]

_GAP, _HELPFUL = 1e-7, 1e-9


class LinearSolver:
    duals: Floats
    """Of the rows, for the last objective. A tie rule does not count as one."""

    def __init__(
        self, program: Program, grow: Grow | None = None, budget: Budget | None = None
    ) -> None:
        self._program, self._grow, self._budget = program, grow, budget or Budget()
        self._highs = Highs(program, self._budget)

    def is_feasible(self, violation: int) -> bool:
        """Whether a variable that loosens the rows can be zero. It is then kept there."""
        least = self.minimise(np.array([violation]))[violation]
        self._hold(violation, least)
        return bool(least <= (0 if self._program.lopsided else BINDING))

    def minimise_threshold(self, threshold: float) -> Floats:
        """Minimise the sum of max(C_i, C_max - threshold), then the total cost."""
        program, costs = self._program, self._program.costs
        if threshold == np.inf:
            return self.minimise(costs)
        counted, (largest, goal) = (
            program.add_costs(len(costs), -np.inf),
            program.add_costs(2, -np.inf),
        )
        for lesser, greater, gap in (
            (costs, counted, 0),
            (costs, largest, 0),
            (largest, counted, min(threshold / program.scale, 1e100)),
        ):
            rows = program.add_rows(len(costs), gap)
            program.add(rows, lesser, 1)
            program.add(rows, greater, -1)
        total = program.add_rows(1, equality=True)
        program.add(total, counted, 1)
        program.add(total, goal, -1)
        self._hold(goal, self.minimise(np.array([goal]))[goal])
        duals = self.duals
        try:
            x = self.minimise(costs)
        except SolverError:
            # A certified optimum can lie just below the exact one, and so out of reach.
            program.upper[goal] += _GAP * abs(program.upper[goal])
            x = self.minimise(costs)
        self.duals = duals
        return x

    def minimise(self, variables: Ints, prices: ArrayLike = 1) -> Floats:
        """Minimise the priced sum of these variables, in a program known to be feasible."""
        while True:
            weights = np.zeros(len(self._program.lower))
            weights[variables] = prices
            found = self._highs.minimise(weights)
            # Any duals may suggest variables, so only the last answer needs a certificate.
            if found and self._grew(weights, *found):
                continue
            x, self.duals = verified = self._verified(weights, found)
            if verified is found or not self._grew(weights, *verified):
                return x

    def _grew(self, weights: Floats, x: Floats, duals: Floats) -> bool:
        size = float(np.abs(weights) @ np.abs(x))
        return bool(self._grow and size and self._grow(duals, _HELPFUL * min(size, 1)))

    def _hold(self, variable: int, most: float) -> None:
        """Keep a variable at or below what an earlier stage reached."""
        self._program.upper[variable] = float(most + 1e-13 * abs(most))

    def _verified(
        self, weights: Floats, found: tuple[Floats, Floats] | None
    ) -> tuple[Floats, Floats]:
        program = self._program
        if found and self._is_certified(weights, *found):
            return found
        found = Highs(program, self._budget, own_units(program)).minimise(weights)
        if found and self._is_certified(weights, *found):
            return found
        if found := exact_simplex.minimise(program, weights, self._budget):
            return found
        cause = TOO_FAR_APART if program.lopsided else "the program is too close to infeasible"
        raise SolverError(f"the solver's answer could not be verified: {cause}")

    def _is_certified(self, weights: Floats, x: Floats, duals: Floats) -> bool:
        program, size = self._program, np.abs(weights) @ np.abs(x)
        if not certificate.keeps_rows(program, x):
            return False
        if not size and weights.min() >= 0 and not weights[program.costs].any():
            return True
        allowed = _GAP * size + (0 if program.lopsided else 1e-11)
        return bool(certificate.gap(program, x, weights, duals) <= allowed)
