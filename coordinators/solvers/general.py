"""The optimum of a program that is too large or too unusual for the compiled methods.

A named objective is linear, and goes to HiGHS. A user's objective goes to cvxpy, and if that leaves
it unsolved, to simplicial decomposition.
"""

from coordinators.solvers import convex, simplicial
from coordinators.solvers.linear import LinearSolver
from coordinators.solvers.program import Program
from coordinators.solvers.status import OPTIMAL
from corridor_env.model.objective import Objective
from corridor_env.support.arrays import Floats


def minimise(program: Program, objective: Objective, through_cvxpy: bool = False) -> Floats:
    """The optimal variables of a program that is known to be feasible."""
    if objective.is_custom or through_cvxpy:
        optimum = convex.minimise(program, objective, recurring=not through_cvxpy)
        if optimum.status == OPTIMAL:
            return optimum.x
    return simplicial.minimise(program, objective, LinearSolver(program)).x
