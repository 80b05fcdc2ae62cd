"""Costs of very different sizes get the right answer or a SolverError, never a wrong one."""

from collections import Counter
from fractions import Fraction

import cvxpy as cp
import exact
import numpy as np
import pytest
from scipy.stats import norm

from coordinators import RRX, Full, Restricted, pure_equilibria, solve_ccce
from coordinators.solvers import exact_simplex, highs
from corridor_env import Game, InfeasibleError, SolverError, evaluate

Z = norm.ppf(0.8)
# Each with the delta that it stands for, and whether it is that objective over n.
OBJECTIVES = [
    ("fairness", 3, False),
    ("total", 10**30, False),
    ("worst", 0, True),
    (cp.max, 0, True),
    (lambda costs: cp.sum(cp.maximum(costs, cp.max(costs) - 3)), 3, False),
]


def mixed(rng, shape, share):
    """Ordinary costs, of which a share are anywhere from 1e-12 to 1e12."""
    extreme = 10 ** rng.uniform(-12, 12, shape)
    return np.where(rng.random(shape) < share, extreme, rng.uniform(1, 18, shape).round(1))


def verdict(solve, expected, players):
    try:
        found = solve()
    except SolverError:
        return "refused"
    except InfeasibleError:
        return "right" if expected is None else "falsely infeasible"
    if expected is None:
        return "falsely feasible"
    if found.objective * players != pytest.approx(float(expected[0]), rel=2e-6, abs=0):
        return f"wrong: {found.objective * players} for {float(expected[0])}"
    # An objective within rounding of the optimum may come with a lower total.
    return "right" if found.expected_costs.sum() <= expected[1] * (1 + 2e-3) else "wrong tie"


def corridor_verdict(seed, catastrophic=False):
    rng = np.random.default_rng(seed)
    n, r = [(2, 1), (3, 1), (4, 1), (2, 2)][rng.integers(4)]
    share = 0 if catastrophic else rng.choice([0.2, 0.5, 1])
    rho, sigma = mixed(rng, (n, r), share), mixed(rng, n, share / 3) / 8 * (rng.random() < 0.8)
    c = 10 ** rng.uniform(6, 12) if catastrophic else float(mixed(rng, (), share))
    if not catastrophic and rng.random() < 0.2:
        # Huge costs whose differences, and margins, are ordinary.
        c = round(10 ** rng.uniform(3, 11.9))
        rho, sigma = c + rng.integers(-6, 6, (n, r)) * 1.0, rng.choice([0, 0.5, 2], n)
    kind = [Full, Full, Restricted, RRX][rng.integers(4)]
    objective, delta, each = OBJECTIVES[rng.integers(5)]
    coordinator = kind(
        0.8, 3, objective=objective, method=rng.choice(["compact", "enumerate"]).item()
    )
    expected = exact.corridor_optimum(rho, c, sigma * Z, delta, kind.__name__)
    return verdict(lambda: coordinator.solve(Game(rho, r, c, sigma)), expected, n if each else 1)


def wide_verdict(seed):
    rng = np.random.default_rng(seed)
    n, r = [(3, 1), (4, 1), (4, 1), (3, 2)][rng.integers(4)]
    share, capacity = rng.choice([0.2, 0.5, 1]), rng.integers(1, n, r).tolist()
    rho, sigma = mixed(rng, (n, r), share), mixed(rng, n, share / 3) / 8 * (rng.random() < 0.8)
    c, fine = mixed(rng, 2, share) * [1, rng.choice([0, 0.1, 1])]
    kind = [Restricted, RRX, Full, Full][rng.integers(4 if r == 1 else 2)]
    objective, delta, each = OBJECTIVES[rng.integers(5)]
    method = rng.choice(["compact", "enumerate"]).item()
    coordinator = kind(0.8, 3, objective=objective, method=method)
    expected = exact.corridor_optimum(rho, c, sigma * Z, delta, kind.__name__, capacity, fine)
    game = Game(rho, r, c, sigma, capacity=capacity, fine=fine)
    return verdict(lambda: coordinator.solve(game), expected, n if each else 1)


def finite_verdict(seed):
    rng = np.random.default_rng(seed)
    shape = [(2, 2), (2, 3), (3, 3), (2, 2, 2)][rng.integers(4)]
    n, sigma = len(shape), rng.choice([0, 0.5, 2])
    costs = mixed(rng, (n, *shape), rng.choice([0.1, 0.3, 1]))
    objective, delta, each = OBJECTIVES[rng.integers(5)]
    expected = exact.optimum(
        lambda i, x: Fraction(costs[i][x]), [range(m) for m in shape], [sigma * Z] * n, delta
    )
    settings = {"sigma": sigma, "alpha": 0.8, "objective": objective, "delta": 3}
    return verdict(lambda: solve_ccce(costs, **settings), expected, n if each else 1)


@pytest.mark.parametrize("judge", [corridor_verdict, wide_verdict, finite_verdict])
def test_mixed_scales_against_fractions(judge):
    verdicts = Counter(map(judge, range(100)))
    assert set(verdicts) <= {"right", "refused"}
    assert verdicts["refused"] <= 10


@pytest.mark.parametrize("seed", [824, 1233, 1482, 2078])
def test_an_optimum_that_is_tiny_beside_the_costs(seed):
    assert wide_verdict(seed) == "right"


def test_a_catastrophic_conflict_is_never_refused():
    assert {corridor_verdict(seed, catastrophic=True) for seed in range(60)} == {"right"}


@pytest.mark.parametrize("method", ["compact", "enumerate"])
@pytest.mark.parametrize(
    ("kind", "settings", "game", "objective"),
    [
        (Restricted, {"objective": cp.sum_squares}, Game([1e5, 4], 1, 2e5), 16),
        (Full, {"objective": cp.max}, Game([4.2, 2.3], 1, 1e9, 0.5), 4.2 * 2.3 / 6.5),
        (Full, {"alpha": 0.8}, Game([1e10, 16.4, 14.4], 1, sigma=[1.8, 0.9, 2.2]), 35.0364),
        (RRX, {"alpha": 0.8}, Game([1e10, 16.4, 14.4], 1, sigma=[1.8, 0.9, 2.2]), 35.0364),
        (Full, {}, Game([1.5e9, 1.5e9, 1e-7], 1, 1e9, 0), 2999999997),
    ],
)
def test_known_optima(kind, settings, game, objective, method):
    assert kind(**settings, method=method).solve(game).objective == pytest.approx(objective, 2e-6)


def test_finite_games_with_a_catastrophe():
    costs = [[[1e9, 4], [0, 8]], [[1e9, 7], [5, 4]]]
    assert solve_ccce(costs, objective="total").objective == pytest.approx(11)
    assert pure_equilibria(costs).tolist() == [[0, 1]]
    chicken = np.array([[1e9, 0], [7, 2]])
    with pytest.raises(InfeasibleError):
        solve_ccce([chicken, chicken.T], sigma=2, alpha=0.9, objective="total")


def test_a_margin_is_not_lost_beside_large_costs():
    with pytest.raises(InfeasibleError) as caught:
        Restricted().solve(Game([1e10 - 2] * 2, 1, 1e10, sigma=2))
    assert caught.value.highest_alpha == pytest.approx(norm.cdf(1), abs=1e-5)


@pytest.mark.parametrize("conflict_cost", [1e6, 1e12])
def test_a_catastrophe_that_never_happens_changes_no_figure(conflict_cost):
    rho = np.random.default_rng(0).uniform(4, 6, (30, 3))
    mild, harsh = (Game(rho, 3, c) for c in (100, conflict_cost))
    best = Restricted(objective=cp.sum_squares).solve(mild).objective
    assert Full(objective=cp.sum_squares).solve(harsh).objective == pytest.approx(best)
    before, after = (evaluate(game, coordinator="full", epochs=200) for game in (mild, harsh))
    assert after.average_cost == pytest.approx(before.average_cost)


def test_a_solvers_wrong_answer_is_caught(monkeypatch):
    game, honest = Game([14, 17, 12], 1, sigma=1), highs.Highs.minimise
    best = RRX().solve(game).objective
    monkeypatch.setattr(highs.Highs, "minimise", lambda self, weights: honest(self, 0 * weights))
    assert RRX().solve(game).objective == pytest.approx(best)
    monkeypatch.setattr(exact_simplex, "_MOST_WORK", 0)
    with pytest.raises(SolverError, match="could not be verified"):
        RRX().solve(game)


@pytest.mark.parametrize("unit", [1e-9, 1e-6, 1e-3, 1e3, 1e6, 1e9])
def test_a_curved_objective_in_any_units(unit):
    # (4 (1 - s))^2 + (2 s)^2 is least at s = 0.8.
    plan = Restricted(objective=cp.sum_squares).solve(Game([4 * unit, 2 * unit], 1, 10 * unit, 0))
    assert plan.objective / unit**2 == pytest.approx(3.2)
