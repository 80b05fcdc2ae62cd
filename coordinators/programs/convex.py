"""Solves a program through cvxpy: any convex objective, then the tie rule."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from coordinators.programs.objective import Objective
from coordinators.programs.program import Program
from corridor_env.model.arrays import Floats
from corridor_env.model.errors import InputError, SolverError, describe_failure

FEASIBILITY_TOLERANCE = 1e-9
_HIGHS = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
# Near a curved optimum, a slack of e in the objective buys about sqrt(e) in total cost. A
# smaller saving than this is that effect, not a tie.
_REAL_SAVING = 1e-3


class Optimum(NamedTuple):
    variables: Floats
    prices: Floats
    """For each row, how fast the objective falls as its limit rises, in the program's units."""


def minimise(program: Program, objective: Objective) -> Optimum | None:
    """Minimise the objective, and among its minimisers the total cost. None if infeasible."""
    import cvxpy as cp

    matrix, limits = program.matrix(), np.array(program.limits)
    equal = np.array(program.is_equality)
    x = cp.Variable(len(program.lower), bounds=[np.array(program.lower), np.array(program.upper)])
    rows = [matrix[equal] @ x == limits[equal]]
    if not equal.all():
        rows.append(matrix[~equal] @ x <= limits[~equal])
    costs = x[: len(program.costs)]
    goal, unit = _goal(objective, costs, program.scale)

    first = cp.Problem(cp.Minimize(goal), rows)
    if not _solve(first):
        return None
    prices = np.zeros(len(limits))
    if not equal.all():
        prices[~equal] = rows[1].dual_value * unit / program.scale
    best, best_total = x.value.copy(), costs.value.sum()
    is_linear = goal.is_pwl()
    if objective.spec != "total":
        slack = (1e-10 if is_linear else 1e-7) * (1 + abs(first.value))
        second = cp.Problem(cp.Minimize(cp.sum(costs)), [*rows, goal <= first.value + slack])
        if not _solve(second):
            raise SolverError("the solver lost the optimum while breaking ties")
        if second.value < best_total - (1e-7 if is_linear else _REAL_SAVING) * (
            1 + abs(best_total)
        ):
            best = x.value.copy()
    if not is_linear:
        # An interior-point answer meets its rows only roughly, so move to a nearby exact one.
        distance = cp.norm1(costs - best[: len(program.costs)])
        if not _solve(cp.Problem(cp.Minimize(distance), rows)):
            return None
        best = x.value
    return Optimum(best, prices)


def _goal(objective: Objective, costs: Any, scale: float) -> tuple[Any, float]:
    """An expression of moderate size, and what one unit of it is worth in the objective."""
    import cvxpy as cp

    if not callable(objective.spec):
        threshold = objective.threshold / scale
        if objective.spec == "worst":
            return cp.max(costs), scale
        if threshold > 1e12:
            return cp.sum(costs), scale
        return cp.sum(cp.maximum(costs, cp.max(costs) - threshold)), scale
    try:
        goal = objective.spec(scale * costs)
        is_usable = isinstance(goal, cp.Expression) and goal.is_scalar() and goal.is_convex()
    except Exception as error:
        raise InputError(f"the objective raised {describe_failure(error)}") from error
    if not is_usable:
        raise InputError(f"the objective must return one convex cvxpy expression, got {goal!s:.80}")
    with np.errstate(all="ignore"):
        unit = abs(objective.value(np.linspace(1, 0.5, costs.size) * scale))
    unit = unit if 0 < unit < np.inf else 1.0
    return goal / unit, unit


def _solve(problem: Any) -> bool:
    import cvxpy as cp

    solver: dict[str, Any] = {"solver": cp.CLARABEL}
    if problem.is_lp():
        # On a barely infeasible program HiGHS can cycle while it looks for a certificate.
        rows = sum(constraint.size for constraint in problem.constraints)
        solver = {"solver": cp.HIGHS, "simplex_iteration_limit": 10_000 + 100 * rows, **_HIGHS}
    try:
        with warnings.catch_warnings():
            # The status is judged below, and each plan is checked apart from the solver.
            warnings.simplefilter("ignore")
            problem.solve(**solver)
    except (cp.SolverError, ValueError) as error:
        raise SolverError(f"the solver failed: {describe_failure(error)}") from error
    # Probabilities are bounded, so "infeasible or unbounded" means infeasible.
    if problem.status in (cp.INFEASIBLE, cp.settings.INFEASIBLE_OR_UNBOUNDED):
        return False
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise SolverError(f"the solver stopped with the status {problem.status!r}")
    return True
