"""The paper's lemma, theorems, corollary and proposition, on random games."""

import numpy as np
import pytest
import reference
from scipy.optimize import linprog
from scipy.stats import norm

from coordinators import (
    RRF,
    RRX,
    Restricted,
    is_pure_equilibrium,
    recovery_holds,
    restricted_is_feasible,
)
from corridor_env import Game, InfeasibleError

pytestmark = pytest.mark.parametrize("seed", range(30))


def papers_game(seed):
    rng = np.random.default_rng(seed)
    n, r = [(2, 2), (3, 1), (3, 2), (4, 1)][seed % 4]
    game = Game(rng.uniform(0.5, [6, 9, 16][seed % 3], n), r, 10, rng.uniform(0, 2.5, n))
    return game, 0.9, game.sigma * norm.ppf(0.9), game.rho[:, 0]


def as_set(actions):
    return {tuple(map(tuple, x)) for x in actions}


def test_lemma_1(seed):
    game, alpha, kappa, rho = papers_game(seed)
    margins = {}
    for x in reference.joint_actions(game, exact_one=True):
        owns, yields = np.any(x, axis=1), ~np.all(x, axis=1)
        condition = (kappa <= rho)[owns].all() and (kappa <= 10 - rho)[yields].all()
        assert is_pure_equilibrium(game, x, alpha) == condition
        assert reference.is_equilibrium(game, x, alpha) == condition
        for other in reference.own_actions(game, 0):
            margin = reference.gain(game, x, 0, other)
            assert margins.setdefault((x[0], other), margin) == pytest.approx(margin)


def test_theorem_1(seed):
    """A feasible distribution can put mass on a joint action exactly if it is an equilibrium."""
    game, alpha, _, _ = papers_game(seed)
    actions = reference.joint_actions(game, exact_one=True)
    rows = reference.constraint_rows(game, actions, alpha)
    equilibria = as_set(RRF(alpha, method="enumerate").equilibria(game))
    for x, unit in zip(actions, np.eye(len(actions)), strict=True):
        most = linprog(-unit, rows, np.zeros(len(rows)), [np.ones(len(actions))], [1])
        assert (-most.fun if most.success else 0) == pytest.approx(int(x in equilibria), abs=1e-7)


def test_theorem_2_and_corollary_1(seed):
    game, alpha, kappa, rho = papers_game(seed)
    condition = any(
        kappa[h] <= rho[h] and np.delete(kappa <= 10 - rho, h).all() for h in range(len(rho))
    )
    assert (len(RRF(alpha, method="enumerate").equilibria(game)) > 0) == condition
    assert restricted_is_feasible(game, alpha) == condition
    try:
        solved = Restricted(alpha, method="enumerate").solve(game) is not None
    except InfeasibleError:
        solved = False
    assert solved == condition


def test_proposition_1(seed):
    game, alpha, kappa, rho = papers_game(seed)
    assert recovery_holds(game, alpha) == (10 - rho + kappa > 0).all()
    everywhere = as_set(RRX(alpha, method="enumerate").equilibria(game))
    plain = [x for x in reference.joint_actions(game) if reference.is_equilibrium(game, x, alpha)]
    assert everywhere == set(plain)
    if recovery_holds(game, alpha):
        assert everywhere == as_set(RRF(alpha, method="enumerate").equilibria(game))
