"""Convex programs through cvxpy, with HiGHS for a linear objective and Clarabel for a curved one.

The first stage minimises the objective. The second minimises the total cost, while the objective
stays at its optimum. The duals of the first give a certificate, which is checked apart from cvxpy.
"""

import contextlib
import threading
import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from coordinators.solvers import certificate
from coordinators.solvers.program import Program
from coordinators.solvers.status import OPTIMAL, UNSOLVED, Result
from corridor_env.model.objective import Objective
from corridor_env.support.arrays import Floats
from corridor_env.support.errors import SolverError, describe_failure

# The sizes and tolerances in this file are heuristic choices.
_MOST_PARAMETERS = 10_000
_HIGHS = {
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
# Near a curved optimum, a slack of e in the objective buys about sqrt(e) in total cost. A
# smaller saving than this is that effect, not a tie.
_REAL_SAVING = 1e-3
_GAP = 1e-6


def minimise(program: Program, objective: Objective, recurring: bool = False) -> Result:
    """Minimise the objective, and among its minimisers the total cost.

    UNSOLVED if the program is lopsided or seems infeasible, or no answer passes its certificate.

    With `recurring`, a small program is compiled once for each shape, with its numbers as
    parameters, so that a game redrawn each epoch does not pay for compiling.
    """
    if program.lopsided:
        return Result(UNSOLVED)
    matrix, limits = program.matrix(), np.array(program.limits)
    equal = np.array(program.is_equality)
    data = [x for rows in (equal, ~equal) if rows.any() for x in (matrix[rows], limits[rows])]
    bounds = tuple(program.lower), tuple(program.upper)
    frame = (objective, program.scale, len(program.costs), *bounds)
    if recurring and np.prod(matrix.shape) <= _MOST_PARAMETERS:
        stages = _compiled(frame, tuple(x.shape for x in data), threading.get_ident())
        for parameter, x in zip(stages.data, data, strict=True):
            parameter.value = x if isinstance(x, np.ndarray) else x.toarray()
    else:
        stages = _Stages(*frame, data)

    try:
        if not solve(stages.first) or not saw_the_objective(stages.first):
            return Result(UNSOLVED)
    except SolverError:
        # At the edge of feasibility HiGHS may end with no verdict at all.
        return Result(UNSOLVED)
    duals = np.zeros(len(limits))
    for rows, constraint in zip((equal, ~equal), stages.rows, strict=False):
        duals[rows] = -constraint.dual_value * stages.unit
    best, total, value = stages.x.value.copy(), stages.costs.value.sum(), stages.first.value
    first, is_linear = best, stages.first.is_lp()
    if objective.spec != "total":
        _break_ties(stages, value, (1e-10, 1e-8, 1e-6) if is_linear else (1e-7, 1e-6))
        if stages.cheapest.value < total - (1e-7 if is_linear else _REAL_SAVING) * (1 + abs(total)):
            best = stages.x.value.copy()
    if not is_linear:
        # An interior-point answer meets its rows only roughly, so move to a nearby exact one.
        stages.target.value = best[: len(program.costs)]
        if not solve(stages.nearest):
            return Result(UNSOLVED)
        best = stages.x.value.copy()
    if not _is_certified(program, objective, first, best, duals):
        return Result(UNSOLVED)
    return Result(OPTIMAL, best, duals / program.scale)


def saw_the_objective(problem: Any) -> bool:
    """A solver drops tiny coefficients inside an objective too, and then reports another value."""
    return not abs(problem.solution.opt_val - problem.value) > _GAP * (abs(problem.value) + 1e-2)


def size_at(objective: Objective, costs: Floats, slope: Floats, scale: float) -> float:
    """What to measure a gap against: the objective's terms at these costs, not at the largest."""
    nearby = _worth(objective, len(costs), scale * (np.abs(costs).max() or 1))
    return max(float(np.abs(slope) @ np.abs(costs)), 1e-2 * nearby)


def _is_certified(
    program: Program, objective: Objective, first: Floats, best: Floats, duals: Floats
) -> bool:
    """The duals of the costs' rows are the objective's slope, so `first` must be best for it."""
    costs, slope = program.costs, np.zeros(len(best))
    slope[costs] = -duals[costs]
    allowed = _GAP * size_at(objective, first[costs], slope[costs], program.scale)
    with np.errstate(all="ignore"):
        before, after = (objective.value(x[costs] * program.scale) for x in (first, best))
    gap = certificate.gap(program, first, slope, duals)
    return certificate.keeps_rows(program, best) and gap <= allowed and not after > before + allowed


class _Stages:
    """The problems solved in turn. `data` is the equalities' matrix and limits, then the rest's."""

    def __init__(
        self, objective: Objective, scale: float, n: int, lower: Any, upper: Any, data: list[Any]
    ) -> None:
        import cvxpy as cp

        self.data = data
        self.x = cp.Variable(len(lower), bounds=[np.array(lower), np.array(upper)])
        self.costs = self.x[:n]
        self.rows = [data[0] @ self.x == data[1]]
        if len(data) > 2:
            self.rows.append(data[2] @ self.x <= data[3])
        goal, self.unit = scaled_goal(objective, self.costs, scale)
        self.allowed, self.target = cp.Parameter(), cp.Parameter(n)
        self.first = cp.Problem(cp.Minimize(goal), self.rows)
        self.cheapest = cp.Problem(
            cp.Minimize(cp.sum(self.costs)), [*self.rows, goal <= self.allowed]
        )
        self.nearest = cp.Problem(cp.Minimize(cp.norm1(self.costs - self.target)), self.rows)


def _break_ties(stages: _Stages, optimum: float, slacks: tuple[float, ...]) -> None:
    """In a large program the solver's rounding can exceed the first slack on the objective."""
    for slack in slacks:
        stages.allowed.value = optimum + slack * (1 + abs(optimum))
        with contextlib.suppress(SolverError):
            if solve(stages.cheapest):
                return
    raise SolverError("the solver lost the optimum while breaking ties")


@lru_cache(maxsize=64)
def _compiled(
    frame: tuple[Objective, float, int, Any, Any], shapes: tuple[Any, ...], thread: int
) -> _Stages:
    """One for each thread, since solving sets its parameters."""
    import cvxpy as cp

    return _Stages(*frame, [cp.Parameter(shape) for shape in shapes])


def scaled_goal(objective: Objective, costs: Any, scale: float) -> tuple[Any, float]:
    """An expression of moderate size, and what one unit of it is worth in the objective."""
    import cvxpy as cp

    if not callable(objective.spec):
        threshold = objective.threshold / scale
        if objective.spec == "worst":
            return cp.max(costs), scale
        if threshold > 1e12:
            return cp.sum(costs), scale
        return cp.sum(cp.maximum(costs, cp.max(costs) - threshold)), scale
    objective.expression(costs)  # Refuses a bad one by name.
    # Dividing by the unit does not scale the variables that cvxpy puts inside the expression.
    inner = 1.0 if _is_homogeneous(objective, costs.size, scale) else scale
    goal = objective.expression(inner * costs) / _worth(objective, costs.size, inner)
    return goal, _worth(objective, costs.size, scale)


def _is_homogeneous(objective: Objective, n: int, scale: float) -> bool:
    """Whether this change of units only multiplies it, at costs of every size that can occur."""
    points = [np.linspace(1, 0.5, n), *np.random.default_rng(0).random((9, n))]
    points[1:] = [x * 10.0**power for x, power in zip(points[1:], range(-8, 10, 2), strict=True)]
    with np.errstate(all="ignore"):
        values = np.array([[objective.value(k * x) for k in (scale, 1)] for x in points])
        factors = values[:, 0] / values[:, 1]
    return bool(0 < factors[0] < np.inf and np.allclose(factors, factors[0], rtol=1e-12, atol=0))


def _worth(objective: Objective, n: int, cost: float) -> float:
    with np.errstate(all="ignore"):
        worth = abs(objective.value(np.linspace(1, 0.5, n) * cost))
    return worth if 0 < worth < np.inf else 1.0


def solve(problem: Any, accuracy: float = 1e-8) -> bool:
    import cvxpy as cp

    from coordinators.solvers.cvxpy_highs import SOLVER

    solver: dict[str, Any] = {"solver": cp.CLARABEL}
    solver |= dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), accuracy)
    if problem.is_lp():
        # On a barely infeasible program HiGHS can cycle while it looks for a certificate.
        rows = sum(constraint.size for constraint in problem.constraints)
        solver = {"solver": SOLVER, "simplex_iteration_limit": 10_000 + 100 * rows, **_HIGHS}
    try:
        with warnings.catch_warnings():
            # The status is judged below, and each plan is checked apart from the solver.
            warnings.simplefilter("ignore")
            problem.solve(warm_start=False, **solver)
    except (cp.SolverError, ValueError) as error:
        raise SolverError(f"the solver failed: {describe_failure(error)}") from error
    # Probabilities are bounded, so "infeasible or unbounded" means infeasible.
    if problem.status in (cp.INFEASIBLE, cp.settings.INFEASIBLE_OR_UNBOUNDED):
        return False
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise SolverError(f"the solver stopped with the status {problem.status!r}")
    return True
