import itertools
import pickle

import cvxpy as cp
import numpy as np
import pytest
import reference
from reference import EXAMPLE, random_case
from scipy.stats import norm

from coordinators import RRF, RRX, Full, Restricted
from coordinators.margins import check_margins
from coordinators.solvers import convex
from corridor_env import Game, GameBatch, InfeasibleError, InputError, Plan, PlanBatch, SolverError
from corridor_env.model.defaults import METHODS

KINDS = [Full, Restricted, RRF, RRX]
every_method = pytest.mark.parametrize("method", METHODS)
every_kind = pytest.mark.parametrize("kind", KINDS)


@pytest.mark.parametrize("seed", range(48))
def test_optimum_is_that_of_the_plain_program(seed):
    game, alpha, delta = random_case(seed)
    for kind in KINDS:
        actions = reference.joint_actions(game, exact_one=kind in (Restricted, RRF))
        if kind in (RRF, RRX):
            actions = [x for x in actions if reference.is_equilibrium(game, x, alpha)]
        expected = reference.optimum(game, alpha, delta, actions)
        coordinator = kind(alpha, delta, method="enumerate")
        if expected is None:
            with pytest.raises(InfeasibleError):
                coordinator.solve(game)
        else:
            plan = coordinator.solve(game)
            assert (plan.objective, plan.expected_costs.sum()) == pytest.approx(expected, abs=1e-5)


@every_method
@every_kind
def test_worked_example(kind, method):
    plan = kind(alpha=0.95, delta=3, method=method).solve(EXAMPLE)
    assert plan.objective == pytest.approx(31.2216, abs=1e-4)
    assert plan.expected_costs == pytest.approx([8.9072, 8.9072, 5.9072, 7.5], abs=1e-4)
    assert (plan.average_cost, plan.gini) == pytest.approx((7.8054, 0.08333), abs=1e-4)


@every_method
def test_full_recommends_conflicts_where_restricted_has_no_plan(method):
    game = Game([7, 7, 7], corridors=1)
    plan = Full(method=method).solve(game)
    assert plan.objective == pytest.approx(14.7320, abs=1e-4)
    assert plan.conflict_probability[0] > 0
    assert "recommends conflicts" in str(plan)
    with pytest.raises(InfeasibleError) as caught:
        Restricted(method=method).solve(game)
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert error.vertiports == game.names
        assert error.highest_alpha == pytest.approx(norm.cdf(3 / 2), abs=1e-6)


@every_method
@every_kind
@pytest.mark.parametrize("rho", [[1, 2.5, 2], [9.5, 9.5], [8, 9, 2]])
def test_highest_alpha_is_the_edge(kind, method, rho):
    game = Game(rho, corridors=1, sigma=3)
    with pytest.raises(InfeasibleError) as caught:
        kind(0.9999, method=method).solve(game)
    highest = caught.value.highest_alpha
    assert kind(highest, method=method).solve(game).alpha == highest
    with pytest.raises(InfeasibleError):
        kind(highest + 1e-4, method=method).solve(game)


def test_only_the_culprits_are_named():
    with pytest.raises(InfeasibleError, match="No alpha would work") as caught:
        Restricted().solve(Game([11, 4, 12], names=["a", "b", "c"]))
    assert (caught.value.vertiports, caught.value.highest_alpha) == (("a", "c"), None)


@every_method
@every_kind
@pytest.mark.parametrize("objective", ["fairness", "total", "worst"])
def test_identical_vertiports_get_equal_costs(kind, method, objective):
    plan = kind(objective=objective, method=method).solve(Game([4, 4, 4], corridors=2))
    assert plan.expected_costs == pytest.approx([16 / 3] * 3)


@every_method
@every_kind
def test_objectives(kind, method):
    game = Game([4, 6], corridors=1)

    def solve(objective):
        plan = kind(objective=objective, method=method).solve(game)
        return [plan.objective, *plan.expected_costs]

    assert solve("total") == pytest.approx([4, 4, 0], abs=1e-7)
    assert solve("worst") == pytest.approx([2.4, 2.4, 2.4])
    assert solve(lambda c: 2 * c[0] + c[1]) == pytest.approx([6, 0, 6], abs=1e-7)
    # Minimise 16 (1 - s)^2 + 36 s^2, at s = 4/13.
    assert solve(cp.sum_squares) == pytest.approx([144 / 13, 36 / 13, 24 / 13], abs=1e-4)
    # Every plan ties here, so the total cost decides.
    assert solve(lambda c: 3 * c[0] + 2 * c[1]) == pytest.approx([12, 4, 0], abs=1e-7)


@pytest.mark.parametrize("objective", [lambda c: -cp.max(c), lambda c: c, lambda c: 1 / 0])
def test_unusable_objective(objective):
    with pytest.raises(InputError, match="objective"):
        Restricted(objective=objective).solve(EXAMPLE)


@every_method
@every_kind
@pytest.mark.parametrize("factor", [1e-6, 1e6])
@pytest.mark.parametrize("rho", [[3.3, 4, 5.5], [[4, 5], [6, 3.5], [2, 4.4]], [7, 6.5, 5]])
def test_units_do_not_matter(kind, method, factor, rho):
    def occupancy(k):
        game = Game(np.multiply(rho, k), 2, 10 * k, 2 * k)
        return kind(delta=3 * k, method=method).solve(game).occupancy

    assert occupancy(factor) == pytest.approx(occupancy(1), abs=1e-7)


@every_method
@every_kind
def test_a_vertiport_without_access_is_left_out(kind, method):
    game = Game([4, 6, 5], access=[[1, 0], [1, 0], [0, 0]])
    plan = kind(delta=0, method=method).solve(game)
    assert (plan.objective, plan.average_cost) == pytest.approx((4.8, 2.4))
    assert plan.occupancy == pytest.approx(np.array([[0.4, 0], [0.6, 0], [0, 0]]))
    assert kind(method=method).solve(Game([4], access=[[0]])).objective == 0


@every_method
@pytest.mark.parametrize("kind", [RRF, RRX])
def test_only_the_first_equilibria_are_mixed(kind, method):
    coordinator = kind(max_equilibria=4, method=method)
    everything, first = kind(method=method).equilibria(EXAMPLE), coordinator.equilibria(EXAMPLE)
    assert len(everything) == 27
    assert (first == everything[:4]).all()
    plan = coordinator.solve(EXAMPLE)
    listed = [tuple(map(tuple, x)) for x in first]
    assert {tuple(map(tuple, x)) for x in plan.sample(0, 500)} <= set(listed)
    assert plan.objective == pytest.approx(reference.optimum(EXAMPLE, 0.95, 3, listed)[0])


@every_kind
def test_too_large_to_enumerate(kind):
    with pytest.raises(InputError, match=r"past the limit.*use"):
        kind(method="enumerate").solve(Game([4] * 500, corridors=200))


def test_a_wrong_answer_is_caught_apart_from_the_solver():
    kappa = np.full((4, 1), 3.29)
    with pytest.raises(SolverError, match="vertiport_3"):
        check_margins(PlanBatch.from_shares(GameBatch.of(EXAMPLE), np.ones((4, 1))), kappa)
    # A list of joint actions is checked too.
    joint = Plan.from_joint(EXAMPLE, np.eye(4)[..., None].repeat(3, axis=2))
    with pytest.raises(SolverError, match="vertiport_3"):
        check_margins(PlanBatch.from_plans(GameBatch.of(EXAMPLE), [joint]), kappa)


def test_solver_failure_is_not_infeasibility(monkeypatch):
    def fail(*args, **kwargs):
        raise cp.SolverError("out of iterations")

    best = Full(method="enumerate").solve(EXAMPLE)
    monkeypatch.setattr(cp.Problem, "solve", fail)
    # A linear objective has a second route to the optimum. A curved one has none.
    found = Full(method="enumerate").solve(EXAMPLE)
    assert found.objective == pytest.approx(best.objective, rel=1e-7)
    with pytest.raises(SolverError, match="out of iterations"):
        Full(method="enumerate", objective=cp.sum_squares).solve(EXAMPLE)


def test_ties_are_broken_again_if_the_solver_gives_up(monkeypatch):
    solve, calls = convex.solve, itertools.count()

    def fails_second(problem):
        if next(calls) == 1:
            raise SolverError("status unknown")
        return solve(problem)

    monkeypatch.setattr(convex, "solve", fails_second)
    plan = Restricted(method="enumerate").solve(reference.EXAMPLE)
    assert plan.expected_costs == pytest.approx([8.9072, 8.9072, 5.9072, 7.5], abs=1e-4)
