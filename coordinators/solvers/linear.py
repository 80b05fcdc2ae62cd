"""Linear programs, with column generation, whose every answer is either certified or exact.

HiGHS goes first. If its answer fails the certificate, it tries again with the rows and columns
equilibrated, and the last resort is the simplex method in fractions. Objectives are minimised
lexicographically: each stage's optimum becomes a bound in the next.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from coordinators.solvers import certificate, exact_simplex
from coordinators.solvers.highs import Highs, equilibrated_units
from coordinators.solvers.program import TOO_FAR_APART, Program
from coordinators.solvers.status import OPTIMAL, Result
from corridor_env.model.promise import BINDING
from corridor_env.support.arrays import Floats, Ints
from corridor_env.support.budget import Budget
from corridor_env.support.errors import SolverError

# Given the rows' duals and the least gain that counts, adds variables that would help, and says
# whether it added any.
Pricing = Callable[[Floats, float], bool]

# The duality gap that is allowed, and the least reduced cost that counts, as shares of the
# objective. Both are heuristic choices.
_GAP, _LEAST_GAIN = 1e-7, 1e-9


class LinearSolver:
    duals: Floats
    """Of the rows, for the last objective. A tie rule does not count as one."""

    def __init__(
        self, program: Program, pricing: Pricing | None = None, budget: Budget | None = None
    ) -> None:
        self._program, self._pricing, self._budget = program, pricing, budget or Budget()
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
            if found.status == OPTIMAL and self._added_columns(weights, found):
                continue
            verified = self._verified(weights, found)
            self.duals = verified.duals
            if verified is found or not self._added_columns(weights, verified):
                return verified.x

    def _added_columns(self, weights: Floats, found: Result) -> bool:
        size = float(np.abs(weights) @ np.abs(found.x))
        if self._pricing is None or (not size and weights.min() >= 0):
            return False
        return self._pricing(found.duals, _LEAST_GAIN * min(size or 1, 1))

    def _hold(self, variable: int, most: float) -> None:
        """Keep a variable at or below what an earlier stage reached."""
        self._program.upper[variable] = float(most + 1e-13 * abs(most))

    def _verified(self, weights: Floats, found: Result) -> Result:
        program = self._program
        if self._is_certified(weights, found):
            return found
        found = Highs(program, self._budget, equilibrated_units(program)).minimise(weights)
        if self._is_certified(weights, found):
            return found
        found = exact_simplex.minimise(program, weights, self._budget)
        if found.status == OPTIMAL:
            return found
        cause = TOO_FAR_APART if program.lopsided else "the program is too close to infeasible"
        raise SolverError(f"the solver's answer could not be verified: {cause}")

    def _is_certified(self, weights: Floats, found: Result) -> bool:
        status, x, duals = found
        if status != OPTIMAL:
            return False
        program, size = self._program, np.abs(weights) @ np.abs(x)
        if not certificate.keeps_rows(program, x):
            return False
        if not size and weights.min() >= 0 and not weights[program.costs].any():
            return True
        allowed = _GAP * size + (0 if program.lopsided else 1e-11)
        return bool(certificate.gap(program, x, weights, duals) <= allowed)
