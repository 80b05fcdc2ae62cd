import itertools
import math

import cvxpy as cp
import numpy as np
import pytest
import reference
from reference import KAPPA, outcome, wide_case

from coordinators import (
    FCFS,
    RRF,
    RRX,
    Adaptive,
    Full,
    Nominal,
    Restricted,
    RoundRobin,
    SelfConsistent,
    is_pure_equilibrium,
    recovery_holds,
    restricted_is_feasible,
)
from coordinators.formulations.counts import EquilibriumProgram
from coordinators.formulations.shares import best_shares_by_program
from corridor_env import Feedback, Game, GameBatch, InfeasibleError, Plan, required_margins
from corridor_env.model.claims import claims_in
from corridor_env.model.objective import Objective
from corridor_env.model.plans.factored import Factored
from corridor_env.model.plans.fallback import fallback_plan

SEEDS = range(64)


def near(expected):
    return expected and pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.quick_cases(20)
def test_each_coordinator_has_the_literal_optimum(seed):
    game, alpha, delta = wide_case(seed)
    every, filling = (reference.joint_actions(game, x) for x in (False, True))
    pure = [x for x in every if reference.is_equilibrium(game, x, alpha)]
    pure_filling = [x for x in pure if x in filling]
    for kind, actions in ((Full, every), (Restricted, filling), (RRX, pure), (RRF, pure_filling)):
        expected = reference.optimum(game, alpha, delta, actions)
        for method in ("compact", "enumerate"):
            assert outcome(kind(alpha, delta, method=method), game) == near(expected), kind
    for kind, listed in ((RRX, pure), (RRF, pure_filling)):
        found = kind(alpha).equilibria(game)
        assert sorted(tuple(map(tuple, x)) for x in found) == listed
        assert (kind(alpha, method="enumerate").equilibria(game) == found).all()
        assert kind(alpha).count_equilibria(game) == len(listed)
    assert [x for x in every if is_pure_equilibrium(game, x, alpha)] == pure
    assert restricted_is_feasible(game, alpha) == bool(pure_filling)
    assert not recovery_holds(game, alpha) or pure == pure_filling


def larger_games(seed, count=1):
    rng = np.random.default_rng(seed)
    n, r = rng.integers(3, 11), rng.integers(1, 5)
    capacity = rng.integers(1, n, r) if seed % 2 else rng.integers(2, n)
    shared = {"sigma": rng.uniform(0.3, 2), "capacity": capacity, "fine": rng.choice([0, 0.7, 4])}
    for _ in range(count):
        rho = rng.uniform(1, rng.choice([6, 9, 12]), (n, r) if rng.random() < 0.5 else n)
        access = rng.random((n, r)) < rng.choice([0.7, 1])
        yield Game(rho.round(rng.choice([0, 5])), r, access=access, **shared)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_quick_solvers_agree_with_highs(seed):
    (game,), goal = larger_games(seed), Objective("fairness", [0, 1, 3, 50][seed % 4])
    kappa = required_margins(game)
    claims = claims_in(GameBatch.of(game), kappa[:, None, None]).take(0)
    exact_fill = None
    if not claims.unfilled(game.access).any():
        shares = best_shares_by_program(game, claims, goal)
        exact_fill = Factored.of_shares(shares, game.airspace)
    plans = {
        Restricted: exact_fill,
        # This never assumes that an exact fill suffices.
        Full: EquilibriumProgram(game, kappa, goal).best(),
    }
    for kind, plan in plans.items():
        costs = plan and plan.expected_costs(game.open_rho, 10)[game.active]
        expected = plan and (goal.value(costs), costs.sum())
        assert outcome(kind(delta=goal.delta), game) == near(expected)


@pytest.mark.parametrize("kind", [Restricted, Full, RRX, SelfConsistent, Adaptive, Nominal, FCFS])
@pytest.mark.parametrize("seed", SEEDS[::12])
def test_a_batch_has_the_plans_of_its_games(kind, seed):
    games = list(larger_games(seed + seed // 12, 6))
    plans = kind().solve_batch(GameBatch.of(*games))
    for k, game in enumerate(games):
        try:
            alone = kind().solve(game)
        except InfeasibleError:
            assert plans.infeasible[k]
        else:
            assert plans.expected_costs[:, k] == pytest.approx(alone.expected_costs, abs=1e-6)


@pytest.mark.parametrize("kind", [Restricted, Full, RRX])
@pytest.mark.parametrize("seed", SEEDS[::8])
def test_a_users_objective_matches_the_named_one(kind, seed):
    (game,) = larger_games(seed + seed // 8)
    expected = outcome(kind(objective="worst"), game)
    found = outcome(kind(objective=cp.max), game)
    assert found == (expected and pytest.approx(expected, abs=1e-4))


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_restricted_fills_the_places_in_every_draw(seed):
    (game,) = larger_games(seed + seed // 4)
    plan = Restricted(0.5).solve(game.replace(fine=2))
    draws = plan.sample(seed, 4000)
    assert (draws.sum(axis=1) == np.minimum(game.access.sum(axis=0), game.capacity)).all()
    assert not plan.conflict_probability.any()
    for count, chance in zip(draws.sum(axis=0).flat, plan.occupancy.flat, strict=True):
        reference.assert_binomial(count, 4000, chance, level=1e-8)


def test_full_overfills_where_restricted_has_no_plan():
    game = Game([7.2, 7.2, 7.2, 7.2], corridors=1, capacity=2)
    assert not restricted_is_feasible(game)
    plan = Full().solve(game)
    assert plan.conflict_probability[0] > 0
    assert set(plan.sample(0, 1000).sum(axis=(1, 2))) == {2, 3}


def test_full_leaves_places_unused_if_the_objective_asks():
    # With this fine nobody takes a spare place, so each can be made to yield half of the time.
    game = Game([4, 4], corridors=1, capacity=2, fine=8)
    plan = Full(objective=lambda costs: cp.norm1(costs - 2)).solve(game)
    assert plan.occupancy == pytest.approx(0.5)


@pytest.mark.parametrize("kind", [Restricted, Full, RRF, RRX])
@pytest.mark.parametrize("method", ["compact", "enumerate"])
@pytest.mark.parametrize("seed", [*SEEDS[:48:4], 284])
@pytest.mark.quick_cases(26)
def test_least_fine_is_the_edge(kind, method, seed):
    game, _, delta = wide_case(seed + seed // 4)
    game = game.replace(sigma=game.sigma + 3 + game.fine + game.rho.max() / 2)
    guarantee = ("constraint", "vertiport", "fleet", "cantelli")[seed // 4 % 4]
    coordinator = kind(0.99, delta, method=method, guarantee=guarantee)
    with pytest.raises(InfeasibleError) as caught:
        coordinator.solve(game)
    fine = caught.value.least_fine
    assert float(str(caught.value).split()[-1].rstrip(".")) == fine
    coordinator.solve(game.replace(fine=fine))
    assert outcome(coordinator, game.replace(fine=fine * (1 - 3e-5))) is None


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize(("rho", "edge"), [([7, 7, 7], KAPPA - 3), ([2, 1], KAPPA - 2)])
def test_least_fine_has_a_closed_form(rho, edge, unit):
    game = Game(np.array(rho) * unit, 1, 10 * unit, 2 * unit, fine=0.1 * unit)
    with pytest.raises(InfeasibleError) as caught:
        Restricted().solve(game)
    assert edge <= caught.value.least_fine / unit <= edge * (1 + 1e-5)


@pytest.mark.parametrize("objective", ["fairness", cp.max, cp.sum_squares])
@pytest.mark.parametrize("seed", range(8))
def test_where_all_fit_the_remedies_give_a_plan_that_costs_nothing(objective, seed):
    rng = np.random.default_rng(seed)
    rho = rng.uniform(1, 12, (1 + seed % 4, 3)).round(1)
    rho[0, :2] = 1.1, 9.5
    game = Game(rho, capacity=len(rho))
    with pytest.raises(InfeasibleError) as caught:
        Full(objective=objective).solve(game)
    fined = Full(objective=objective).solve(game.replace(fine=caught.value.least_fine))
    eased = Full(caught.value.highest_alpha, objective=objective).solve(game)
    assert not fined.expected_costs.any() and not eased.expected_costs.any()


def test_the_error_says_who_cannot_fill_the_places():
    with pytest.raises(InfeasibleError, match="too few can be trusted to fill 2 places") as caught:
        Restricted().solve(Game([5, 2, 1], 1, capacity=2, fine=0.5, names=list("abc")))
    assert caught.value.vertiports == ("b", "c")
    assert caught.value.least_fine == pytest.approx(KAPPA - 2, abs=1e-5)
    with pytest.raises(InfeasibleError, match="yield a corridor to 2 owners"):
        Restricted().solve(Game([7, 7, 7], 1, capacity=2))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_fallback_has_the_largest_smallest_margin(seed):
    game = wide_case(seed)[0]
    game = game.replace(sigma=game.sigma + 0.1)
    shares = fallback_plan(game).occupancy
    for v in range(game.corridors):
        there = np.flatnonzero(game.access[:, v])

        def smallest(owners, v=v, there=there):
            margins = np.where(np.isin(there, owners), game.rho[there, v], 10 - game.rho[there, v])
            return ((margins + game.fine) / game.sigma[there]).min(initial=math.inf)

        sets = list(itertools.combinations(there, min(game.capacity[v], len(there))))
        best = [x for x in sets if smallest(x) >= max(map(smallest, sets)) - 1e-9]
        even = [np.mean([i in x for x in best]) for i in range(game.vertiports)]
        assert shares[:, v] == pytest.approx(even)


def test_first_come_first_served_takes_as_many_as_fit():
    game = Game([4] * 5, capacity=[1, 3, 9], access=[[1, 1, 1]] * 4 + [[1, 0, 0]])
    waits = np.array([9.0, 5, 5, 5, 20])[:, None].repeat(3, axis=1)
    expected = [[0, 1, 1], [0, 2 / 3, 1], [0, 2 / 3, 1], [0, 2 / 3, 1], [1, 0, 0]]
    assert FCFS().solve(game, waits).occupancy == pytest.approx(np.array(expected))


def test_round_robin_serves_as_many_as_fit_in_turn():
    game = Game([4] * 5, capacity=[2, 3], access=[[1, 1]] * 2 + [[1, 0]] + [[1, 1]] * 2)
    coordinator, lines = RoundRobin(), [itertools.cycle(range(5)), itertools.cycle([1, 3, 4, 0])]
    for _ in range(12):
        plan = coordinator.solve(game)
        told = plan.sample() > 0
        for v, line in enumerate(lines):
            assert set(np.flatnonzero(told[:, v])) == set(itertools.islice(line, game.capacity[v]))
        coordinator.observe(Feedback(game, plan, told, told))


def test_shares_of_several_places_stop_at_certainty():
    game = Game([4] * 4, capacity=[1, 2, 3, 4])
    expected = [[0.7, 1, 1, 1], [0.2, 2 / 3, 1, 1], [0.1, 1 / 3, 1, 1], [0, 0, 0, 0]]
    assert Plan.from_shares(game, [7, 2, 1, 0]).occupancy == pytest.approx(np.array(expected))
