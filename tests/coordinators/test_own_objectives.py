"""Entry i of a user's objective is vertiport i, and a symmetric one ignores absent vertiports."""

import functools

import cvxpy as cp
import numpy as np
import pytest

from coordinators import RRF, RRX, Adaptive, Full, Nominal, Restricted, SelfConsistent
from corridor_env import Game, GameBatch, InputError, audit, evaluate
from corridor_env.model.objective import Objective

FIRST_ABSENT = Game([4, 5, 6], corridors=1, access=[[0], [1], [1]])
WEIGHTS = np.array([1.0, 3, 2])
PLANNERS = [
    *(
        functools.partial(kind, method=method)
        for kind in (Restricted, Full, RRF, RRX, Nominal, Adaptive)
        for method in ("compact", "enumerate")
    ),
    SelfConsistent,
    functools.partial(RRX, max_equilibria=2),
]


@pytest.mark.parametrize("planner", PLANNERS)
@pytest.mark.parametrize(
    ("objective", "costs", "value"),
    [
        (lambda c: c[1], [0, 0, 6], 0),
        (lambda c: c[2] + c[0], [0, 5, 0], 0),
        (lambda c: WEIGHTS @ c, [0, 0, 6], 12),
    ],
)
def test_entry_i_is_vertiport_i(planner, objective, costs, value):
    plan = planner(objective=objective).solve(FIRST_ABSENT.replace(sigma=0.1))
    assert [*plan.expected_costs, plan.objective] == pytest.approx([*costs, value], abs=1e-6)


def test_weights_where_costs_are_far_apart():
    game = Game([4, 5, 6e5], 1, 2e6, 0.1, access=[[0], [1], [1]])
    weights = np.array([7, 1, 1e-5])
    plan = Restricted(objective=lambda c: cp.max(cp.multiply(weights, c))).solve(game)
    assert plan.objective == pytest.approx(5 * 6 / 11, rel=1e-5)


@pytest.mark.parametrize("kind", [Restricted, Full, SelfConsistent])
def test_a_batch_with_any_vertiports_absent(kind):
    masks = [[[k >> i & 1] for i in range(3)] for k in range(8)]
    games = [Game([4, 5, 6], 1, sigma=0.1, access=mask) for mask in masks]
    coordinator = kind(objective=lambda c: WEIGHTS @ c)
    plans = coordinator.solve_batch(GameBatch.of(*games))
    for k, game in enumerate(games):
        yielding = game.open_rho[:, 0].copy()
        yielding[(WEIGHTS * yielding).argmax()] = 0
        assert plans.expected_costs[:, k] == pytest.approx(yielding, abs=1e-6)
        assert coordinator.solve(game).objective == pytest.approx(WEIGHTS @ yielding, abs=1e-6)


def test_a_weighted_sum_with_queues():
    run = {"vertiports": 3, "corridors": 1, "arrival_rate": 20, "epochs": 64, "seed": 0}
    weighted = evaluate(objective=lambda c: np.ones(3) @ c, **run)
    assert weighted.average_cost == evaluate(objective="total", **run).average_cost


def test_the_audit_weighs_the_right_vertiports():
    class Cheapest:
        def solve(self, game):
            return Restricted(objective="total").solve(game)

    games = [FIRST_ABSENT.replace(sigma=0.1)]
    gap = audit(Cheapest(), games=games, objective=lambda c: WEIGHTS @ c).gap
    assert gap.worst == pytest.approx(15 / 12 - 1)


SYMMETRIC = {
    "range": lambda c: cp.max(c) - cp.min(c),
    "variance": lambda c: cp.sum_squares(c - cp.mean(c)),
    "quadratic form": lambda c: cp.quad_form(c, cp.psd_wrap(np.eye(c.size) - 1 / c.size)),
    "mean": cp.mean,
    "threshold": lambda c: cp.sum(cp.maximum(c, cp.max(c) - 1)),
    "threshold in a loop": lambda c: sum(cp.maximum(x, cp.max(c) - 1) for x in c),
    "pairs": lambda c: sum(cp.abs(c[i] - c[j]) for i in range(c.size) for j in range(i)),
    "size": lambda c: cp.norm1(c - 9 / c.size),
    "log": lambda c: -cp.sum(cp.log(c)),
    "inverse": lambda c: cp.sum(cp.inv_pos(c)),
    "barrier": lambda c: -cp.sum(cp.log(20 - c)),
    "terms that cancel": lambda c: cp.sum(c - 1e6) + 1e6 * c.size + cp.max(c),
    "written for three": lambda c: cp.max(c) - np.ones(3) @ c / 3,
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SYMMETRIC)
def test_a_symmetric_objective_is_that_of_the_game_without_the_absent(name):
    coordinator = Restricted(objective=SYMMETRIC[name])
    plan = coordinator.solve(Game([4, 9, 5, 6], 1, sigma=0.1, access=[[1], [0], [1], [1]]))
    without = coordinator.solve(Game([4, 5, 6], 1, sigma=0.1))
    assert plan.objective == pytest.approx(without.objective, abs=1e-6)
    assert plan.expected_costs[[0, 2, 3]] == pytest.approx(without.expected_costs, abs=1e-3)


@pytest.mark.parametrize(
    ("objective", "costs", "value"),
    [
        (lambda c: cp.sum(c) + cp.pos(c[1] - 500), [0, 600, 1], 701),
        (lambda c: 1e-15 * c[1], [0, 2e15, 1], 2),
        (lambda c: cp.sum(cp.multiply(np.ones(3), c)), [0, 0, 2], 2),
        (lambda c: cp.norm1(c - WEIGHTS), [0, 0, 0], 6),
        (lambda c: cp.norm1(c - 2), [0, 0, 0], 0),
        (lambda c: cp.norm1(c - c[np.roll(range(c.size), 1)]), [1, 0, 1, 0], 4),
    ],
)
def test_values_where_the_asymmetry_is_easy_to_miss(objective, costs, value):
    costs = np.array(costs, float)
    assert Objective(objective, 0).value_among(costs, costs > 0) == pytest.approx(value)


def test_a_parameter_may_break_the_symmetry_later():
    extra = cp.Parameter(nonneg=True, value=0)
    coordinator = Restricted(objective=lambda c: cp.sum(c) + extra * c[1])
    assert coordinator.solve(FIRST_ABSENT).expected_costs == pytest.approx([0, 5, 0])
    extra.value = 1
    assert coordinator.solve(FIRST_ABSENT).expected_costs == pytest.approx([0, 0, 6])


def test_doubt_about_symmetry_is_reported():
    with pytest.warns(UserWarning, match="taken to be symmetric"):
        Restricted(objective=lambda c: cp.sum(c) + cp.pos(c[1] - 1e15)).solve(FIRST_ABSENT)


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (lambda c: -WEIGHTS @ cp.log(c), r"not finite where C\[0\] = 0"),
        (lambda c: WEIGHTS[1:] @ c, "given 3 costs, one for every vertiport"),
    ],
)
def test_weights_that_cannot_be_used_are_refused(objective, message):
    with pytest.raises(InputError, match=message):
        Restricted(objective=objective).solve(FIRST_ABSENT)
