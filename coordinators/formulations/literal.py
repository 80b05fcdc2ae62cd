"""The literal program, for any finite game: one probability for each listed joint action.

See Im, Topcu and Fridovich-Keil, arXiv:2609.13565, section III. Given the recommendation a_i,
no other action a_i' may gain: sum over x with x_i = a_i of z(x) (J_i(x) - J_i(a_i', x_-i)
+ kappa_i) <= 0.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from coordinators.solvers import convex, simplicial
from coordinators.solvers.linear import LinearSolver
from coordinators.solvers.program import (
    NEGLIGIBLE,
    TOO_FAR_APART,
    Program,
    is_close_call,
    is_lopsided,
)
from coordinators.solvers.status import OPTIMAL
from corridor_env.model import promise
from corridor_env.model.objective import Objective
from corridor_env.support.arrays import Floats, Ints
from corridor_env.support.errors import SolverError

# The solver needs about 2 GB here.
MAX_COEFFICIENTS = 5_000_000


class Player(NamedTuple):
    """One player's view of K joint actions."""

    told: Ints
    """(K,) its action in each."""
    costs: Floats
    """(K, m) its cost if it played each of its m actions instead, up to a constant a row."""
    kappa: float


class Mixture(NamedTuple):
    probabilities: Floats
    """(K,)"""
    constraints: list[tuple[int, int, int]]
    """(player, recommendation, deviation) for each recommendation that the list makes."""
    slacks: Floats
    prices: Floats


def gains(player: Player) -> Floats:
    """(K, m) each deviation's gain plus kappa; zero for obeying."""
    cases = np.arange(len(player.told))
    obeying = player.costs[cases, player.told][:, None]
    result = promise.shortfall(obeying, player.costs, player.kappa)
    result[cases, player.told] = 0
    return result


def mixture_program(costs: Floats, scale: float) -> tuple[Program, Ints]:
    """Any mixture of K joint actions with (n, K) costs, and the variables of its weights."""
    # The listed actions may all avoid the costly outcomes that set the scale.
    lopsided = is_lopsided(costs, max(scale, np.abs(costs).max()))
    program = Program(np.zeros(len(costs)), scale, lopsided)
    weights = program.add_variables(costs.shape[1])
    program.add(program.costs[:, None], weights, costs / scale)
    program.add(program.add_rows(1, 1, equality=True), weights, 1)
    return program, weights


def literal_program(
    costs: Floats, players: Iterable[Player], scale: float
) -> tuple[Program, Ints, list[tuple[int, int, int]]]:
    """The program, its probabilities' variables, and the labels of its last rows."""
    program, weights = mixture_program(costs, scale)
    labels: list[tuple[int, int, int]] = []
    for i, player in enumerate(players):
        choices = player.costs.shape[1]
        recommendations, which = np.unique(player.told, return_inverse=True)
        rows = program.add_rows(len(recommendations) * (choices - 1))
        others = np.arange(choices - 1)
        deviations = others + (others >= recommendations[:, None])
        missed = np.take_along_axis(gains(player), deviations[which], axis=1) / scale
        program.add(rows.reshape(deviations.shape)[which], weights[:, None], missed)
        program.lopsided |= bool(is_close_call(missed).any()) or is_lopsided(
            np.abs(missed).max(initial=1), 1
        )
        for told, row in zip(recommendations.tolist(), deviations.tolist(), strict=True):
            labels += [(i, told, deviation) for deviation in row]
    return program, weights, labels


def best_mixture(
    costs: Floats, players: Iterable[Player], objective: Objective, scale: float
) -> Mixture | None:
    """The best distribution from which none of `players` deviates, or None if there is none."""
    program, weights, labels = literal_program(costs, players, scale)
    incentives = np.arange(len(program.limits) - len(labels), len(program.limits))
    rows = program.matrix()[incentives][:, weights]
    optimum = convex.minimise(program, objective)
    if optimum.status != OPTIMAL:
        (violation,) = program.add_variables(1)
        program.add(incentives, violation, -1)
        solver = LinearSolver(program)
        if not solver.is_feasible(violation):
            return None
        optimum = simplicial.minimise(program, objective, solver)
    chances = tidied(program, optimum.x[weights])
    slacks = 0 - rows @ chances
    if (slacks < -1e-6 * (abs(rows) @ chances + (not program.lopsided))).any():
        raise SolverError(f"the solver's answer misses a constraint: {TOO_FAR_APART}")
    program.check_costs(optimum.x, costs @ chances)
    return Mixture(chances, labels, slacks * scale, (-optimum.duals[incentives]).clip(0))


def tidied(program: Program, chances: Floats) -> Floats:
    kept = chances * (chances > (0 if program.lopsided else NEGLIGIBLE))
    return np.asarray(kept / kept.sum())
