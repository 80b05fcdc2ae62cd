"""The coordinators where corridors cross, against the literal program in plain loops."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.stats import norm

from coordinators import (
    RRF,
    RRX,
    Adaptive,
    Full,
    Nominal,
    Restricted,
    SelfConsistent,
    is_pure_equilibrium,
    recovery_holds,
    restricted_is_feasible,
)
from coordinators.formulations import column_generation, crossings
from corridor_env import Game, GameBatch, InfeasibleError, InputError, SolverError
from corridor_env.model.conflict_free import Search

Z = norm.ppf(0.95)
KINDS = (Full, Restricted, RRF, RRX)
# The smallest game in which the paper's Theorem 1 fails. Every kappa is 2.
SMALLEST = Game(
    [[9, 9], [3, 3], [8, 8]], access=[[1, 0], [1, 1], [0, 1]], sigma=2 / Z, crossings=[(0, 1)]
)


def rivals(game, x, i, v):
    others = [sum(row[w] for row in x) - x[i][w] for w in range(game.corridors)]
    across = [w for w in range(game.corridors) if tuple(sorted((v, w))) in game.crossings]
    return max(others[v] + 1 - game.capacity[v], 0) + sum(others[w] for w in across)


def cost(game, x, i):
    return sum(
        game.conflict_cost * rivals(game, x, i, v) if x[i][v] else game.rho[i, v]
        for v in np.flatnonzero(game.access[i])
    )


def literal(game, kind, alpha=0.95):
    """The actions that it may recommend, their costs, and a row for each whole deviation."""
    own = [list(itertools.product(*[range(1 + a) for a in row])) for row in game.access.tolist()]
    actions = list(itertools.product(*own))
    costs = {x: [cost(game, x, i) for i in range(game.vertiports)] for x in actions}
    if kind in (Restricted, RRF):
        flights = np.argwhere(game.access)
        actions = [
            x for x in actions if all(x[i][v] == (not rivals(game, x, i, v)) for i, v in flights)
        ]
    rows = [np.zeros(len(actions))]
    for i, kappa in enumerate(game.sigma * norm.ppf(alpha)):
        for told, other in itertools.permutations(own[i], 2):
            margin = kappa - game.fine * sum(np.not_equal(told, other))
            gains = [costs[x][i] - costs[(*x[:i], other, *x[i + 1 :])][i] for x in actions]
            rows.append((np.array(gains) + margin) * [x[i] == told for x in actions])
    rows = np.array(rows)
    kept = (rows <= 1e-9).all(axis=0) | (kind in (Full, Restricted))
    table = np.array([costs[x] for x in actions]).T[game.active]
    return np.array(actions)[kept], table[:, kept], rows[:, kept]


def optimum(game, kind, delta, alpha=0.95):
    """(objective, total cost), or None. The variables are z, each counted cost, and the worst."""
    _, costs, rows = literal(game, kind, alpha)
    n, k = costs.shape
    one, eye = np.ones((n, 1)), np.eye(n)
    blocks = [[costs, -eye, 0 * one], [costs, 0 * eye, -one], [0 * costs, -eye, one]]
    upper = np.block([*blocks, [rows, np.zeros((len(rows), n + 1))]])
    limits = np.r_[np.zeros(2 * n), np.full(n, delta), np.zeros(len(rows))]
    whole = {"A_eq": [np.r_[np.ones(k), np.zeros(n + 1)]], "b_eq": [1]}
    goal, total = np.r_[np.zeros(k), np.ones(n), 0], np.r_[costs.sum(axis=0), np.zeros(n + 1)]
    if (first := linprog(goal, upper, limits, **whole)).status == 2:
        return None
    second = linprog(total, np.vstack([upper, goal]), np.r_[limits, first.fun + 1e-9], **whole)
    return pytest.approx((first.fun, second.fun), abs=1e-5)


def solved(coordinator, game):
    try:
        plan = coordinator.solve(game)
    except InfeasibleError:
        return None
    return plan.objective, plan.expected_costs.sum()


def random_game(seed):
    """All may own and yield; some may not own; some may not yield; rho above c; exact ties."""
    rng = np.random.default_rng(seed)
    n, r = [(3, 2), (3, 3), (4, 3), (2, 4)][rng.integers(4)]
    low, high = [(3.4, 6.6), (1, 6), (2, 9.5), (4, 14), (4, 6)][seed % 5]
    rho, sigma = rng.uniform(low, high, (n, r)), rng.uniform(0.5, 2, n)
    if seed % 5 == 4:
        rho, sigma = rho.round(), 1
    access = rng.permutation(n * r).reshape(n, r) < 7
    pairs = list(itertools.combinations(range(r), 2))
    return Game(
        rho,
        access=access,
        sigma=sigma,
        capacity=rng.choice([1, 1, 2], r),
        fine=rng.choice([0, 0, 1.5, 8]),
        crossings=[pairs[k] for k in rng.permutation(len(pairs))[: 1 + rng.integers(3)]],
    )


def city(n, r, seed=0):
    rng = np.random.default_rng(seed)
    access = np.array([rng.permutation(n) < 2 for _ in range(r)]).T
    pairs = np.array(list(itertools.combinations(range(r), 2)))
    chosen = rng.permutation(pairs)[: 2 * r].tolist()
    return Game(rng.uniform(3.4, 6.6, (n, r)), access=access, crossings=chosen)


def seeds(count, quick=1):
    slow = [pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, count)]
    return [*range(quick), *slow]


@pytest.fixture
def never_listed(monkeypatch):
    """Sends even small games to column generation and the MILP."""
    monkeypatch.setattr(crossings, "MOST_FOR_SIMPLEX", 1)
    monkeypatch.setattr(column_generation, "Search", lambda *given: Search(*given, limit=1))


@pytest.mark.parametrize("seed", seeds(25))
def test_the_optima_are_those_of_the_literal_program(seed):
    game, delta = random_game(seed), [0, 1, 3][seed % 3]
    for kind in KINDS:
        expected = optimum(game, kind, delta)
        assert solved(kind(delta=delta), game) == expected
        assert solved(kind(delta=delta, method="enumerate"), game) == expected
        if kind is Restricted:
            assert restricted_is_feasible(game) == (expected is not None)
    assert solved(Nominal(delta=delta), game) == optimum(game, Full, delta, alpha=0.5)


@pytest.mark.parametrize("seed", seeds(40, quick=3))
def test_column_generation_finds_the_same_optima(seed, never_listed):
    game = random_game(seed)
    assert solved(RRF(delta=1), game) == optimum(game, RRF, 1)


@pytest.mark.parametrize("seed", seeds(10))
def test_an_objective_that_does_not_grow_with_each_cost(seed, never_listed):
    game = random_game(seed)

    def goal(costs):
        return cp.sum_squares(costs - 9)

    for kind in KINDS:
        _, costs, rows = literal(game, kind)
        found, best = solved(kind(objective=goal), game), np.inf
        if costs.size:
            z = cp.Variable(costs.shape[1], nonneg=True)
            program = cp.Problem(cp.Minimize(goal(costs @ z)), [rows @ z <= 0, cp.sum(z) == 1])
            best = program.solve(solver=cp.CLARABEL)
        assert (found[0] if found else np.inf) == pytest.approx(best, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("seed", seeds(20))
def test_the_equilibria_are_listed_and_counted(seed):
    game = random_game(seed)
    for kind in (RRF, RRX):
        expected, found = literal(game, kind)[0], kind().equilibria(game)
        assert sorted(found.tolist()) == sorted(expected.tolist())
        assert kind().count_equilibria(game) == len(expected)
        assert np.array_equal(kind(method="enumerate").equilibria(game), found)
        assert all(is_pure_equilibrium(game, x) for x in found)
        if len(found):
            assert np.array_equal(kind(max_equilibria=1).solve(game).occupancy, found[0])
    if recovery_holds(game):
        assert RRX().count_equilibria(game) == RRF().count_equilibria(game)


def test_theorem_1_fails_where_corridors_cross():
    plan = Restricted(objective="worst").solve(SMALLEST)
    assert plan.objective == pytest.approx(144 / 29)
    assert plan.occupancy * 29 == pytest.approx(np.array([[13, 0], [5, 5], [0, 11]]))
    assert RRF(objective="worst").solve(SMALLEST).objective == pytest.approx(8)
    assert not is_pure_equilibrium(SMALLEST, [[0, 0], [0, 0], [0, 1]])


@pytest.mark.parametrize("method", ["compact", "enumerate", "generated"])
def test_identical_vertiports_are_treated_alike(method, request):
    if method == "generated":
        request.getfixturevalue("never_listed")
        method = "compact"
    access = [[1, 0], [1, 0], [0, 1], [0, 1], [0, 1]]
    game = Game([5, 5, 4, 4, 4], 2, access=access, crossings=[(0, 1)])
    total = Restricted(objective="total", method=method).solve(game)
    assert total.expected_costs == pytest.approx([2.5, 2.5, 4, 4, 4])
    # Equal costs T need 2 (1 - T / 5) + 3 (1 - T / 4) = 1.
    worst = Restricted(objective="worst", method=method).solve(game)
    assert worst.expected_costs == pytest.approx(np.full(5, 80 / 23))


def test_a_batch_has_each_games_own_plan():
    rng, ring = np.random.default_rng(0), [(v, (v + 1) % 4) for v in range(4)]
    highs, shares = [6, 12, 6, 6] * 4, [0.4] * 15 + [0]
    games = [
        Game(rng.uniform(3, high, (3, 4)), access=rng.random((3, 4)) < share, crossings=ring)
        for high, share in zip(highs[:-1], shares[:-1], strict=True)
    ]
    batch = GameBatch.of(*games, games[0])
    access = batch.access & (np.array(shares) > 0)
    plans = Restricted().solve_batch(GameBatch.varying(games[0], batch.rho, access))
    assert 0 < plans.infeasible.sum() < len(games)
    assert not plans.infeasible[-1] and not plans.occupancy[..., -1].any()
    for b, game in enumerate(games):
        if plans.infeasible[b]:
            assert optimum(game, Restricted, 3) is None
        else:
            assert plans.occupancy[..., b] == pytest.approx(Restricted().solve(game).occupancy)


@pytest.mark.slow
def test_a_city_has_the_optimum_over_all_its_listed_equilibria():
    game = city(8, 17)
    assert RRF().count_equilibria(game) > crossings.MOST_FOR_SIMPLEX
    listed = solved(RRF(max_equilibria=10**6), game)
    assert solved(Restricted(), game) == pytest.approx(listed, rel=1e-7)


def test_past_its_budget_column_generation_gives_the_gap(monkeypatch):
    monkeypatch.setattr(column_generation, "MOST_ROUNDS", 1)
    with pytest.raises(SolverError, match=r"no plan was proved optimal.*duality gap of \d"):
        Restricted().solve(city(8, 17))


@pytest.mark.parametrize("kind", [RRF, pytest.param(Full, marks=pytest.mark.slow), Restricted, RRX])
def test_the_remedies_are_right(kind):
    # Neither can be trusted to yield until kappa - fine is down to c - rho = 1.
    game = Game([9, 9], 2, access=np.eye(2), sigma=2 / Z, crossings=[(0, 1)])
    with pytest.raises(InfeasibleError, match="yield to a single rival") as caught:
        kind().solve(game)
    assert f"highest alpha that works is {np.floor(norm.cdf(Z / 2) * 1e4) / 1e4:g}" in str(
        caught.value
    )
    assert "least fine that works is 1." in str(caught.value)


def test_a_game_past_the_literal_limit_is_refused():
    game = Game(np.linspace(1, 6, 12), 4, crossings=[(0, 1)])
    with pytest.raises(InputError, match=r"with crossings, Full.*past the limit"):
        Full().solve(game)


@pytest.mark.parametrize("kind", [Adaptive, SelfConsistent])
def test_the_repairs_refuse_crossings(kind):
    with pytest.raises(InputError, match="does not support crossings"):
        kind().solve(SMALLEST)
    with pytest.raises(InputError, match="does not support crossings"):
        kind().solve_batch(GameBatch.of(SMALLEST))
