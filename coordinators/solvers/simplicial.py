"""Simplicial decomposition, for a user's objective over costs of very different sizes.

The master problem minimises the objective over mixtures of the vertices found so far. It sees only
their costs, each in its own unit, and never a constraint. A linear program, with the gradient g at
that mixture x as its objective, then gives the next vertex y. By convexity x is within g · (x - y)
of the optimum, so the search ends when that gap is small.
"""

from typing import Any, NamedTuple

import numpy as np

from coordinators.solvers import convex
from coordinators.solvers.linear import LinearSolver
from coordinators.solvers.program import TOO_FAR_APART, Program
from coordinators.solvers.status import OPTIMAL, Result
from corridor_env.model.objective import Objective
from corridor_env.support.arrays import Floats
from corridor_env.support.errors import SolverError

# These limits and tolerances are heuristic choices.
_MOST_ROUNDS, _GAP, _ROUNDING = 150, 2e-7, 1e-9
# For breaking ties: the weight of the total cost beside the objective, and the least real saving.
_TIE_WEIGHT, _REAL_SAVING = 1e-5, 1e-3


class _Mixture(NamedTuple):
    x: Floats
    gradient: Floats
    size: float
    """Of the objective, to measure a gap against."""


def minimise(program: Program, objective: Objective, solver: LinearSolver) -> Result:
    """Minimise the objective, then the total cost, in a program known to be feasible."""
    costs, scale = program.costs, program.scale
    if not objective.is_custom:
        x = solver.minimise_threshold(objective.threshold)
        # The threshold objective counts the worst cost once for each vertiport.
        return Result(OPTIMAL, x, solver.duals / (len(costs) if objective.spec == "worst" else 1))
    found = [solver.minimise(costs)]
    best, duals = _search(program, objective, solver, found, 0)
    total = np.abs(best.x[costs]).sum()
    if best.x[costs].sum() - found[0][costs].sum() > _REAL_SAVING * total:
        tied, _ = _search(program, objective, solver, found, _TIE_WEIGHT * best.size / total)
        loss = objective.value(tied.x[costs] * scale) - objective.value(best.x[costs] * scale)
        saving = (best.x[costs] - tied.x[costs]).sum()
        if loss <= _GAP * best.size and saving > _REAL_SAVING * total:
            best = tied
    return Result(OPTIMAL, best.x, duals / scale)


def _search(
    program: Program,
    objective: Objective,
    solver: LinearSolver,
    found: list[Floats],
    tie_weight: float,
) -> tuple[_Mixture, Floats]:
    costs = program.costs
    unit = np.abs(found[0][costs]).max() or 1.0
    for _ in range(_MOST_ROUNDS):
        # Column generation may have added variables, which are zero in the earlier vertices.
        vertices = np.array([np.pad(x, (0, len(program.lower) - len(x))) for x in found])
        mixture = _best_mixture(program, objective, vertices, unit, tie_weight)
        steepest = np.abs(mixture.gradient).max() or 1.0
        vertex = solver.minimise(costs, mixture.gradient / steepest)
        reached = np.abs(mixture.x[costs]).max() or unit
        gap = mixture.gradient @ (mixture.x[costs] - vertex[costs])
        is_new = not any(np.array_equal(vertex[costs], x[costs]) for x in found)
        if not unit / 4 <= reached <= 4 * unit:
            unit = reached
        elif abs(gap) <= _GAP * mixture.size:
            return mixture, solver.duals * steepest
        elif not is_new:
            # The gradient is only as exact as the convex solver.
            if abs(gap) > 5 * _GAP * mixture.size:
                break
            return mixture, solver.duals * steepest
        if is_new:
            found.append(vertex)
    raise SolverError(f"the optimum of your objective could not be verified: {TOO_FAR_APART}")


def _best_mixture(
    program: Program, objective: Objective, found: Floats, unit: float, tie_weight: float
) -> _Mixture:
    import cvxpy as cp

    points = found[:, program.costs].T / unit
    most = 1 / np.abs(points).max(axis=0).clip(1)
    amounts, costs = cp.Variable(len(found), nonneg=True), cp.Variable(len(points))
    goal, worth = convex.scaled_goal(objective, costs, unit * program.scale)
    rows: list[Any] = [(points * most) @ amounts == costs, most @ amounts == 1]
    problem = cp.Problem(cp.Minimize(goal + tie_weight * unit / worth * cp.sum(costs)), rows)
    if not convex.solve(problem, accuracy=1e-11):
        raise SolverError("the solver found no plan within the domain of the objective")
    if not convex.saw_the_objective(problem):
        raise SolverError(
            "the costs are too small or too large for your objective; change their unit"
        )
    weights = np.where(amounts.value > _ROUNDING, amounts.value, 0) * most
    x, gradient = weights / weights.sum() @ found, rows[0].dual_value * worth / unit
    return _Mixture(
        x, gradient, convex.size_at(objective, x[program.costs], gradient, program.scale)
    )
