"""The self-consistent and adaptive coordinators, the baselines, and feedback."""

import itertools

import numpy as np
import pytest
import reference
from reference import EXAMPLE, role

from benchmarks.repair_grid import best_on_grid
from coordinators import Nominal, Restricted, SelfConsistent, solve_ccce
from corridor_env import (
    Game,
    InfeasibleError,
    Observation,
    Plan,
    PluginError,
    compare,
    evaluate,
    parallel_env,
)
from corridor_env.model.noise.distribution import Noise
from corridor_env.theory.cascade import settle

WRONG_SIGMA = {"rho": [2.5, 3.4, 3.4, 3.4], "delta": 0, "sigma": 1, "noise_scale": 2}


def settles_within_the_bound(rho, shares):
    h, y = reference.settled_on_one_corridor(rho, shares)
    return max(*h[shares > 0], *y[shares < 1], 0) <= 0.05 + 1e-7


@pytest.mark.parametrize("rho", [[3.3, 6, 6], [3.3, 6.7]])
def test_strategic_agents_stay_within_the_bound(rho):
    settings = {"rho": rho, "corridors": 1, "delta": 0, "agents": "strategic", "warmup": 5000}
    assert evaluate(**settings, coordinator="self-consistent").verdict == "holds"
    plan = SelfConsistent(delta=0).solve(Game(rho, 1))
    assert "vertiport_0 is never given a corridor: its margin would be enough" in plan.explain()[0]


def test_a_copy_made_of_public_parts_is_explained_alike():
    plan = SelfConsistent(delta=0).solve(Game([3.3, 6, 6], 1))
    copy = Plan.from_shares(plan.game, plan.occupancy, alpha=plan.alpha)
    copy = Plan(plan.game, copy.distribution, alpha=plan.alpha, kappa=plan.kappa)
    assert copy.explain() == plan.explain() != []


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.quick_cases(3)
def test_self_consistent_is_no_worse_than_any_set_of_owners(seed):
    rho = np.random.default_rng(seed).uniform(3.3, 6.7, 2 + seed % 3)
    game, best = Game(rho, 1), np.inf
    for owners in list(itertools.product([0, 1], repeat=len(rho)))[1:]:
        support = np.eye(len(rho), dtype=int)[np.array(owners, bool)]
        costs = (1 - np.indices([2] * len(rho))) * rho.reshape(-1, *[1] * len(rho))
        costs = costs + 10 * np.indices([2] * len(rho)) * (np.indices([2] * len(rho)).sum(0) - 1)
        found = solve_ccce(costs, delta=0, support=support)
        shares = found.distribution[*np.eye(len(rho), dtype=int)]
        if settles_within_the_bound(rho, shares):
            best = min(best, found.objective)
    try:
        plan = SelfConsistent(delta=0).solve(game)
    except InfeasibleError:
        assert best == np.inf
    else:
        assert plan.objective <= best + 1e-6
        assert settles_within_the_bound(rho, plan.occupancy[:, 0])


def test_a_smaller_share_does_in_place_of_a_bar():
    rho = np.array([3.96, 6.33, 6.27])
    assert settles_within_the_bound(rho, np.array([3, 14, 13]) / 30)
    plan = SelfConsistent(delta=0).solve(Game(rho, 1))
    assert plan.objective <= 10.692
    assert settles_within_the_bound(rho, plan.occupancy[:, 0])
    assert plan.explain() == []


@pytest.mark.parametrize(
    ("rho", "delta"),
    [
        ([3.96, 6.33, 6.27], 0),
        ([3.9, 6.2, 6.3], 0),
        ([3.8, 4.0, 6.46], 0),
        ([3.5, 5, 6.2], 0),
        ([3.4, 6.6], 1),
    ],
)
@pytest.mark.quick_cases(1)
def test_self_consistent_is_within_a_percent_of_a_grid(rho, delta):
    rho, game = np.array(rho), Game(rho, 1)
    assert not settles_within_the_bound(rho, Restricted(delta=delta).solve(game).occupancy[:, 0])
    plan = SelfConsistent(delta=delta).solve(game)
    assert settles_within_the_bound(rho, plan.occupancy[:, 0])
    grid = np.array([x for x in np.ndindex(*[21] * len(rho)) if sum(x) == 20]) / 20
    costs = rho * (1 - grid)
    values = np.maximum(costs, costs.max(axis=1, keepdims=True) - delta).sum(axis=1)
    assert not any(settles_within_the_bound(rho, x) for x in grid[1.01 * values < plan.objective])


def test_shares_are_tuned_on_differing_corridors():
    # Barring alone costs 17.92 here.
    game = Game([[4.22, 4.74], [5.82, 6.39]], sigma=[2.35, 2.12])
    plan = SelfConsistent(delta=0).solve(game)
    assert plan.objective <= 1.01 * best_on_grid(game, 0)[0] < 11
    assert settle(plan, game, Noise()).worst.max() <= 0.05 + 1e-7


def test_shares_are_tuned_for_a_users_objective():
    import cvxpy as cp

    rho = np.array([3.96, 6.33, 6.27])
    plan = SelfConsistent(objective=cp.max).solve(Game(rho, 1))
    assert plan.objective <= 10.692 / 3
    assert settles_within_the_bound(rho, plan.occupancy[:, 0])


def test_margins_widen_only_where_needed():
    roomy = Game([4.5, 5, 5.5])
    assert (SelfConsistent().solve(roomy).occupancy == Restricted().solve(roomy).occupancy).all()
    mixed = Game([[3.3, 4.6], [6, 5], [6, 5]])
    plan = SelfConsistent(delta=0).solve(mixed)
    assert plan.occupancy[0, 0] == 0 < plan.occupancy[0, 1]


def test_it_says_when_it_finds_none():
    game = Game([3.3] * 6, 1)
    Restricted().solve(game)
    with pytest.raises(InfeasibleError, match="found no self-consistent plan") as caught:
        SelfConsistent().solve(game)
    assert caught.value.vertiports
    assert 0.94 < caught.value.highest_alpha < 0.95
    SelfConsistent(caught.value.highest_alpha).solve(game)


def test_adaptive_repairs_a_wrong_sigma():
    broken = evaluate(**WRONG_SIGMA)
    assert broken.verdict == "violated"
    assert role(broken, 0, "mixed").predicted == pytest.approx(0.106, abs=5e-4)
    report = evaluate(**WRONG_SIGMA, coordinator="adaptive", warmup=5000, epochs=32_000)
    assert report.verdict != "violated"
    assert report.fallback_epochs == 0
    assert [row.role for row in report.vertiports[0].roles] == ["yield"]
    assert all(row.predicted < 0.05 for v in report.vertiports for row in v.roles)


def test_adaptive_estimates_each_sigma():
    settings = {"rho": [5, 5, 5], "sigma": 1, "noise_scale": [2, 2.4, 2.8], "alpha": 0.8}
    report = evaluate(**settings, coordinator="adaptive", replicas=4, epochs=80_000)
    estimates = np.mean([coordinator.sigma for coordinator in report.coordinators], axis=0)
    # The rarest has 500 deviations, which fix sigma to about 0.7%; the grid's step is 1%.
    assert estimates == pytest.approx([2, 2.4, 2.8], rel=0.035)


def test_round_robin_takes_turns_among_those_with_access():
    settings = {"access": [[1, 1], [0, 1], [1, 1]], "coordinator": "round-robin", "replicas": 1}
    trace = evaluate(**settings, epochs=6, trace=True).trace
    owners = [trace[f"recommendation_{v}"].to_numpy().reshape(6, 3).argmax(1) for v in (0, 1)]
    assert np.array(owners).tolist() == [[0, 2, 0, 2, 0, 2], [1, 2, 0, 1, 2, 0]]


def test_baselines_promise_nothing():
    found = compare(EXAMPLE, ["none", "round-robin", "nominal"], epochs=640)
    assert {found[name].verdict for name in found} == {"no_guarantee"}
    assert evaluate(coordinator="nominal", redraw="epoch", epochs=640).verdict == "no_guarantee"
    assert evaluate(coordinator="none", agents="obedient", epochs=10).idle_rate == 1


@pytest.mark.parametrize("seed", range(8))
def test_nominal_is_the_plain_correlated_equilibrium(seed):
    game, _, delta = reference.random_case(seed)
    expected, _ = reference.optimum(game, 0.5, delta, reference.joint_actions(game))
    assert Nominal(delta=delta).solve(game).objective == pytest.approx(expected, abs=1e-6)


class Punisher:
    """Never again gives the corridor to one who disobeyed."""

    def __init__(self):
        self.trusted = np.ones(2)

    def solve(self, game):
        return Plan.from_shares(game, self.trusted)

    def observe(self, feedback):
        self.trusted[(feedback.actions != feedback.recommendation).any(axis=1)] = 0


def test_a_users_coordinator_learns_in_each_replica_apart():
    given = Punisher()
    settings = {"rho": [5, 5], "corridors": 1, "agents": "greedy,obedient", "replicas": 64}
    report = evaluate(**settings, coordinator=given, epochs=64)
    assert 0 < sum(x.trusted[0] for x in report.coordinators) < 64
    report = evaluate(**settings, coordinator=given, warmup=40, epochs=640)
    assert (report.limits, report.vertiports[0].rate) == ("replicas", 1)
    assert given.trusted.all()


def test_learning_outlasts_an_episode_but_not_a_seed():
    environment = parallel_env(rho=[5, 5], corridors=1, coordinator=Punisher(), max_cycles=40)

    def times_told(seed, action):
        seen, told = environment.reset(seed=seed)[0], 0
        while environment.agents:
            own = [Observation(x).recommendation for x in seen.values()]
            told += own[0][0]
            seen = environment.step(dict(zip(seen, [action or own[0], own[1]], strict=True)))[0]
        return told

    times_told(0, [1])
    assert times_told(None, None) == 0 < times_told(0, None)


def test_a_failure_while_observing_is_named():
    class Broken(Punisher):
        def observe(self, feedback):
            feedback.actions[0] = 1

    with pytest.raises(PluginError, match=r"Broken raised ValueError: .*read-only"):
        evaluate(rho=[5, 5], coordinator=Broken())
