import itertools

import cvxpy as cp
import numpy as np
import pytest
import reference
from reference import KAPPA, outcome, random_case
from scipy.stats import norm

from coordinators import RRF, RRX, Full, Restricted
from coordinators.formulations.counts import EquilibriumProgram
from coordinators.formulations.shares import best_shares_by_program
from coordinators.solvers import convex, greedy
from corridor_env import Game, InfeasibleError, InputError, Scenario, evaluate
from corridor_env.model.claims import Claims
from corridor_env.model.objective import Objective
from corridor_env.scenarios.assembly import game_source
from corridor_env.scenarios.plugins.coordinators import LoadedCoordinator, load_coordinator


@pytest.mark.parametrize("seed", range(100, 260))
@pytest.mark.quick_cases(40)
def test_compact_is_enumerate(seed):
    game, alpha, delta = random_case(seed)
    objective = ["fairness", "total", "fairness", "worst", "fairness"][seed % 5]
    for kind in (Full, Restricted, RRF, RRX):
        literal = outcome(kind(alpha, delta, objective=objective, method="enumerate"), game)
        found = outcome(kind(alpha, delta, objective=objective), game)
        assert found == (literal and pytest.approx(literal, abs=1e-5))


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("objective", [cp.sum_squares, lambda c: cp.norm1(c - 9)])
@pytest.mark.quick_cases(8)
def test_compact_is_enumerate_for_a_users_objective(seed, objective):
    game, alpha, _ = random_case(seed)
    for kind in (Full, Restricted, RRX):
        literal = outcome(kind(alpha, objective=objective, method="enumerate"), game)
        found = outcome(kind(alpha, objective=objective), game)
        assert found == (literal and pytest.approx(literal, rel=1e-3, abs=1e-4))


@pytest.mark.parametrize("seed", range(32))
@pytest.mark.parametrize("kind", [RRF, RRX])
def test_screening_by_corridor_finds_the_same_list(seed, kind):
    game, alpha, _ = random_case(seed, sizes=((4, 2), (3, 3), (6, 1)))
    literal = kind(alpha, method="enumerate").equilibria(game)
    assert kind(alpha).count_equilibria(game) == len(literal)
    assert np.array_equal(kind(alpha).equilibria(game), literal)
    assert np.array_equal(kind(alpha, max_equilibria=5).equilibria(game), literal[:5])


def test_the_product_is_not_listed():
    game = Game([4] * 100, corridors=50)
    assert RRF().count_equilibria(game) == 100**50
    assert RRX().solve(game).average_cost == pytest.approx(198)
    assert len(RRF(max_equilibria=3).equilibria(game)) == 3
    with pytest.raises(InputError, match="max_equilibria"):
        RRF().equilibria(game)


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("capacity", [1, 2, 7])
@pytest.mark.quick_cases(45)
def test_greedy_fill_is_the_linear_program(seed, capacity):
    rng = np.random.default_rng(seed)
    n, delta = rng.integers(capacity + 1, 60), rng.choice([0, 0.1, 1, 3, 10, np.inf])
    rho = rng.uniform(1, 18, (n, 4)).round(rng.choice([0, 6]))
    owners = (rng.random((n, 4)) < 0.8) | (rho > rng.choice([5, 20]))
    owners[:capacity] = True
    sure = np.arange(n)[:, None] < rng.integers(capacity, size=4)
    shares = np.zeros((n, 1, 4))
    arrays = (x[:, None] for x in (rho, rho > 0, owners, sure))
    greedy.best_shares(*arrays, [[capacity]], 1, delta, np.ones(4, bool), shares)
    shares = shares[:, 0]
    assert not shares[~owners].any()
    assert shares[sure] == pytest.approx(1)
    assert shares.sum(axis=0) == pytest.approx(capacity)
    assert shares.max() <= 1 + 1e-12
    goal = Objective("fairness", min(delta, 1e6))
    for b in range(4):
        game = Game(rho[:, b], corridors=1, capacity=capacity)
        by_program = best_shares_by_program(game, Claims(owners, sure).take([b]), goal)
        costs, expected = (rho[:, b] * (1 - x) for x in (shares[:, b], by_program[:, 0]))
        assert goal.value(costs) == pytest.approx(goal.value(expected), abs=1e-6)
        assert costs.sum() == pytest.approx(expected.sum(), abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_adding_levels_as_needed_loses_nothing(seed):
    rng = np.random.default_rng(seed)
    game = Game(rng.uniform(1, [9, 12, 40][seed % 3], (16, 2)), sigma=0.9)
    kappa, goal = game.sigma * norm.ppf(0.95), Objective("fairness", 3)
    whole = EquilibriumProgram(game, kappa, goal)
    for group, k in itertools.product(range(2), [0, *range(2, 17)]):
        whole._add_constrained_level(group, k)
    plan = whole.best()
    expected = plan and pytest.approx(
        (
            goal.value(plan.expected_costs(game.open_rho, game.conflict_cost)),
            plan.expected_costs(game.open_rho, game.conflict_cost).sum(),
        )
    )
    assert outcome(Full(), game) == expected


@pytest.mark.parametrize("rho", [[7, 7, 7], [[9, 7], [8, 9.5], [5, 8]], [14, 17, 12]])
def test_samples_meet_the_papers_constraints(rho):
    game, size = Game(rho, corridors=2, sigma=2 if rho[0] == 7 else 1), 400_000
    plan = Full().solve(game)
    assert plan.conflict_probability.max() > 0
    samples = plan.sample(np.random.default_rng(0), size)
    codes, counts = np.unique(samples.reshape(size, 6) @ 2 ** np.arange(6), return_counts=True)
    actions = [tuple(map(tuple, (code >> np.arange(6) & 1).reshape(3, 2))) for code in codes]
    rows = reference.constraint_rows(game, actions, 0.95)
    assert len(rows) == 3 * 4 * 3
    assert (rows @ counts <= 5 * np.sqrt(rows**2 @ counts)).all()
    for i, v in np.ndindex(3, 2):
        reference.assert_binomial(samples[:, i, v].sum(), size, plan.occupancy[i, v])


@pytest.mark.parametrize("coordinator", ["restricted", "full", "rr_f", "rr_x"])
@pytest.mark.parametrize("rho_range", [(1, 6), (1, 15)])
def test_a_batch_is_solved_as_its_games_are(coordinator, rho_range):
    access = [[1, 1], [1, 1], [0, 0], [1, 1]]
    scenario = Scenario(access=access, rho_range=rho_range, redraw="epoch", coordinator=coordinator)
    games = game_source(scenario, episodic=False).first(np.random.default_rng(0), 60)
    loaded = load_coordinator(scenario)
    together, apart = loaded.solve_batch(games), LoadedCoordinator.solve_batch(loaded, games)
    assert together.expected_costs == pytest.approx(apart.expected_costs)
    assert together.occupancy == pytest.approx(apart.occupancy)
    assert (
        together.infeasible.tolist() == apart.infeasible.tolist() == (~together.promised).tolist()
    )


def test_a_subclass_is_not_bypassed_by_the_batch():
    class Never(Restricted):
        def solve(self, game):
            raise InfeasibleError("never")

    assert evaluate(coordinator=Never, redraw="epoch", epochs=50).fallback_epochs == 50


def test_a_users_objective_is_not_compiled_each_epoch():
    before = convex._compiled.cache_info()
    evaluate(rho_range=(4.1, 6), redraw="epoch", objective=cp.sum_squares, epochs=20)
    after = convex._compiled.cache_info()
    assert after.misses - before.misses == 1
    assert after.hits - before.hits >= 19


@pytest.mark.slow
def test_large_games_are_played_without_enumerating():
    rho = np.random.default_rng(0).uniform(1, 9, (30, 40))
    report = evaluate(Game(rho, sigma=0.9), coordinator="full", epochs=4000)
    assert report.planned_conflict_probability > 0
    reference.assert_rates_as_predicted(report)


def test_limits():
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match="limit of 100,000"):
        Restricted().solve(Game(rng.uniform(4, 6, (2000, 60))))
    with pytest.raises(InputError, match="use the restricted"):
        Full().solve(Game([9] * 2000))


@pytest.mark.parametrize("gap", [1e-3, 1e-5, 1e-7])
@pytest.mark.parametrize("method", ["compact", "enumerate"])
def test_a_barely_infeasible_game_ends_in_an_error(gap, method):
    with pytest.raises(InfeasibleError):
        Full(method=method).solve(Game([KAPPA - gap, 2, 1.5], corridors=2))
