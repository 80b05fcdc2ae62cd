"""Chance-constrained correlated equilibria of any finite game given as a cost array."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coordinators.formulations import literal
from coordinators.solvers.program import is_lopsided, unit_near
from corridor_env.model import defaults
from corridor_env.model.game import check_sigma, one_each
from corridor_env.model.objective import Objective, ObjectiveSpec
from corridor_env.support import values
from corridor_env.support.arrays import Floats, Ints
from corridor_env.support.errors import InfeasibleError, InputError


class Constraint(NamedTuple):
    """That `player`, told `recommendation`, gains nothing by playing `deviation`."""

    player: int
    recommendation: int
    deviation: int
    slack: float
    """How far the constraint's sum is below zero."""
    price: float
    """The dual value: how fast the objective falls if the sum may rise above zero."""


@dataclass(frozen=True, eq=False)
class Solution:
    """What `solve_ccce` returns."""

    distribution: Floats
    """(m_1, ..., m_n) the probability of each joint action."""
    objective: float
    expected_costs: Floats
    constraints: tuple[Constraint, ...]


def solve_ccce(
    costs: ArrayLike,
    *,
    sigma: ArrayLike = 0.0,
    alpha: float = defaults.ALPHA,
    objective: ObjectiveSpec = defaults.OBJECTIVE,
    delta: float = defaults.DELTA,
    support: ArrayLike | None = None,
) -> Solution:
    """The best chance-constrained correlated equilibrium, ties broken by total cost.

    Args:
        costs: (n, m_1, ..., m_n): `costs[i][a_1, ..., a_n]` is what player i pays. The axes
            are in the same order for every player.
        sigma: The noise on deviation margins, one value or one a player. Zero gives the
            ordinary correlated equilibrium.
        support: The joint actions that may be recommended, (k, n); by default all. Every
            deviation is still ruled out.

    Raises InfeasibleError if there is none. In the game of chicken:

    >>> row = np.array([[10, 0], [7, 2]])
    >>> round(7 * solve_ccce([row, row.T], objective="total").objective, 6)
    40.0
    """
    goal = Objective(objective, delta)
    table, joint, players, scale = _prepare(costs, sigma, alpha, support)
    joint_costs = table[:, *joint.T]
    mixture = literal.best_mixture(joint_costs, players, goal, scale)
    if mixture is None:
        within = "" if support is None else " within this support"
        raise InfeasibleError(f"no equilibrium exists{within} at alpha={float(alpha):g}")
    distribution = np.zeros(table.shape[1:])
    distribution[*joint.T] = mixture.probabilities
    expected = joint_costs @ mixture.probabilities
    rows = zip(mixture.constraints, mixture.slacks.tolist(), mixture.prices.tolist(), strict=True)
    constraints = tuple(Constraint(*label, slack, price) for label, slack, price in rows)
    return Solution(distribution, goal.value(expected), expected, constraints)


def pure_equilibria(
    costs: ArrayLike, *, sigma: ArrayLike = 0.0, alpha: float = defaults.ALPHA
) -> Ints:
    """(k, n) the chance-constrained pure Nash equilibria, ready to be a `support`."""
    _, joint, players, _ = _prepare(costs, sigma, alpha, None)
    return np.asarray(joint[np.all([(literal.gains(p) <= 0).all(1) for p in players], 0)])


def _prepare(
    costs: ArrayLike, sigma: ArrayLike, alpha: float, support: ArrayLike | None
) -> tuple[Floats, Ints, list[literal.Player], float]:
    if isinstance(costs, np.ndarray) and support is None:
        _check_size(costs.size // max(len(costs), 1) if costs.ndim else 1, costs.shape[1:])
    table = values.number_array("costs", costs, max_ndim=32)
    if table.ndim < 2 or table.ndim != len(table) + 1:
        raise InputError(f"costs has shape {table.shape}, not (n, m_1, ..., m_n) for n players")
    n, choices = len(table), table.shape[1:]
    z = NormalDist().inv_cdf(values.confidence("alpha", alpha))
    kappa = one_each("sigma", check_sigma("sigma", sigma), n) * z
    listed = None if support is None else _check_support(support, choices)
    _check_size(table[0].size if listed is None else len(listed), choices)
    joint = np.indices(choices).reshape(n, -1).T if listed is None else listed
    players = []
    for i in range(n):
        index = [np.arange(choices[i]) if j == i else joint[:, j, None] for j in range(n)]
        alternatives = np.broadcast_to(table[i][*index], (len(joint), choices[i]))
        players.append(literal.Player(joint[:, i], alternatives, kappa[i]))
    return table, joint, players, _scale(table)


def _scale(table: Floats) -> float:
    """The range of the costs or, if some are catastrophic, the size of the cheapest outcome."""
    largest = np.abs(table).max(axis=0)
    least = largest.min(where=largest > 0, initial=largest.max())
    return unit_near(float(least if is_lopsided(largest) else np.ptp(table) or least))


def _check_size(joint_actions: int, choices: tuple[int, ...]) -> None:
    if joint_actions * sum(choices) > literal.MAX_COEFFICIENTS:
        raise InputError(
            f"{joint_actions:,} joint actions make a program past the limit of "
            f"{literal.MAX_COEFFICIENTS:,} coefficients; give a smaller support"
        )


def _check_support(support: ArrayLike, choices: tuple[int, ...]) -> Ints:
    if isinstance(support, np.ndarray | list | tuple) and len(support) == 0:
        raise InfeasibleError("no equilibrium exists within an empty support")
    joint = values.number_array("support", support, low=0)
    if joint.shape[1:] != (len(choices),) or (joint >= choices).any() or (joint % 1).any():
        raise InputError(
            f"support must list joint actions, each {len(choices)} whole numbers below "
            f"{choices}; got {values.brief(support)}"
        )
    return np.unique(joint.astype(int), axis=0)
