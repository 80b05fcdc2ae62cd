"""Any objective over any program."""

from coordinators.solvers import convex, simplicial
from coordinators.solvers.linear import LinearSolver
from coordinators.solvers.objective import Objective
from coordinators.solvers.program import Program
from corridor_env.support.arrays import Floats


def minimise(program: Program, objective: Objective, through_cvxpy: bool = False) -> Floats:
    """The optimal variables of a program that is known to be feasible."""
    if objective.is_custom or through_cvxpy:
        optimum = convex.minimise(program, objective, recurring=not through_cvxpy)
        if optimum is not None:
            return optimum.variables
    return simplicial.minimise(program, objective, LinearSolver(program)).variables
