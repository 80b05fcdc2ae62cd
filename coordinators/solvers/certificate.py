"""Certificates of optimality, from the program's own numbers, whatever the solver made of them.

A point x is optimal if it is feasible and some duals y leave no duality gap. With the reduced costs
c - A'y, weak duality bounds how far c · x can fall by what each variable could still gain.
"""

import numpy as np

from coordinators.solvers.program import Program
from corridor_env.support.arrays import Floats

# Ten times the tolerance that HiGHS is given, and the rounding of one float.
_RESIDUAL, _EPSILON = 1e-8, 2.0**-53


def keeps_rows(program: Program, x: Floats) -> bool:
    """Whether each row holds, to a small share of its own terms."""
    excess, terms = _rows(program, x)
    missed = np.where(program.is_equality, np.abs(excess), excess)
    # Among numbers of like size, a row whose terms are all rounding is harmless.
    allowed = _RESIDUAL * (terms + (not program.lopsided))
    upper, leeway = np.array(program.upper), np.full(len(x), _RESIDUAL)
    if program.lopsided:
        # An optimum that a tie rule must keep can be tiny beside the program's unit.
        leeway[program.cost_like] *= np.abs(upper[program.cost_like]).clip(max=1)
        # A cost can be a small difference of huge terms, and must be right beside the other costs.
        allowed[program.costs] = _RESIDUAL * np.abs(x[program.costs]).sum()
    within = (x >= np.array(program.lower) - _RESIDUAL) & (x <= upper + leeway)
    return bool((missed <= allowed).all() and within.all())


def gap(program: Program, x: Floats, weights: Floats, duals: Floats) -> float:
    """How far `weights @ x` can be from its least value, by weak duality.

    Any duals give a bound. Those of an optimum give zero.
    """
    rows, variables, coefficients = program.triplets()
    duals = np.where(program.is_equality, duals, np.minimum(duals, 0))
    reduced = weights - np.bincount(variables, coefficients * duals[rows], len(x))
    # A probability can rise to 1, and a cost by about as much as all costs together.
    reach = np.ones(len(x))
    reach[program.cost_like] = np.abs(x[program.costs]).sum()
    rise = np.minimum(reach, np.array(program.upper) - x).clip(0)
    fall = np.where(np.isinf(program.lower), reach, np.abs(x))
    excess, terms = _rows(program, x)
    by_variables = np.maximum(reduced * fall, -reduced * rise).sum()
    return float(by_variables + np.abs(duals) @ (np.abs(excess) + _EPSILON * terms))


def _rows(program: Program, x: Floats) -> tuple[Floats, Floats]:
    """By how much each row is above its limit, and the size of its terms."""
    rows, variables, coefficients = program.triplets()
    limits, products = np.array(program.limits), coefficients * x[variables]
    sums, sizes = (np.bincount(rows, p, len(limits)) for p in (products, np.abs(products)))
    return sums - limits, sizes + np.abs(limits)
