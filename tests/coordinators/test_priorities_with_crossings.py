"""Priorities, the baselines and the fallback where corridors cross, against full listings."""

import itertools
from collections import Counter
from statistics import NormalDist

import numpy as np
import pytest

from coordinators import FCFS, RoundRobin
from corridor_env import Game, GameBatch, InfeasibleError, Plan, PlanBatch, evaluate
from corridor_env.model.plans import conflict_free_lottery
from corridor_env.model.plans.fallback import fallback_plan, fallback_plans
from corridor_env.model.protocols import FeedbackBatch
from corridor_env.support.errors import BadPlanError

SIZES = [12, pytest.param(120, marks=pytest.mark.slow)]


def random_games(rng, flights):
    """Three that differ in costs and access."""
    n, r = rng.integers(2, 4), rng.integers(3, 6)
    pairs = [x for x in itertools.combinations(range(r), 2) if rng.random() < 0.4] or [(0, 1)]
    shared = {
        "capacity": rng.choice([1, 1, 2], r),
        "fine": rng.choice([0, 0.5]),
        "crossings": pairs,
    }
    return [
        Game(
            rng.uniform(0.5, 11, (n, r)),
            access=rng.permutation(n * r).reshape(n, r) < flights,
            sigma=rng.uniform(0.5, 2.5, n),
            conflict_cost=10,
            **shared,
        )
        for _ in range(3)
    ]


def maximal_actions(game):
    """(n, r, T), and (n, r, T) the margin of each recommendation in units of sigma."""
    count = game.access.sum()
    actions = np.zeros((*game.rho.shape, 2**count), bool)
    actions[game.access] = np.arange(2**count) >> np.arange(count)[:, None] & 1
    rivals, rho = game.airspace.rivals(actions), game.rho[..., None]
    kept = (actions == (rivals == 0))[game.access].all(axis=0)
    margins = (np.where(actions, rho, game.conflict_cost * rivals - rho) + game.fine)[..., kept]
    margins = np.where(game.access[..., None], margins / game.sigma[:, None, None], np.inf)
    return actions[..., kept], margins


def assert_even_over(plan, actions):
    assert all((x[..., None] == actions).all(axis=(0, 1)).any() for x in plan.distribution.actions)
    assert plan.occupancy == pytest.approx(actions.mean(axis=2))


@pytest.mark.parametrize("size", SIZES)
def test_priorities_draw_evenly_from_the_best_pure_equilibria(size):
    rng, seen = np.random.default_rng(0), set()
    for _ in range(size):
        games = random_games(rng, 8)
        priorities = rng.integers(-1, 3, (*games[0].rho.shape, 3))
        plans = PlanBatch.from_priorities(GameBatch.of(*games), priorities / 10, alpha=0.9)
        for k, game in enumerate(games):
            actions, margins = maximal_actions(game)
            actions = actions[..., margins.min(axis=(0, 1)) >= NormalDist().inv_cdf(0.9)]
            seen.add(bool(actions.size))
            assert plans.infeasible[k] == (not actions.size)
            if not actions.size:
                with pytest.raises(InfeasibleError):
                    Plan.from_priorities(game, priorities[..., k], alpha=0.9)
                continue
            totals = (actions * priorities[..., [k]]).sum(axis=(0, 1))
            plan = Plan.from_priorities(game, priorities[..., k], alpha=0.9)
            assert_even_over(plan, actions[..., totals == totals.max()])
            assert plans.occupancy[..., k] == pytest.approx(plan.occupancy)
    assert seen == {True, False}


@pytest.mark.parametrize("size", SIZES)
def test_the_fallback_leaves_each_group_the_largest_least_margin(size):
    rng = np.random.default_rng(1)
    for _ in range(size):
        games = random_games(rng, 8)
        plans = fallback_plans(GameBatch.of(*games))
        for k, game in enumerate(games):
            actions, margins = maximal_actions(game)
            groups = game.airspace.linked_groups(game.corridors)
            least = np.array([margins[:, x].min(axis=(0, 1)) for x in groups])
            safest = actions[..., (least == least.max(axis=1, keepdims=True)).all(axis=0)]
            assert_even_over(fallback_plan(game), safest)
            assert plans.occupancy[..., k] == pytest.approx(safest.mean(axis=2))


@pytest.mark.parametrize("size", [3, pytest.param(40, marks=pytest.mark.slow)])
def test_fcfs_is_the_mean_over_every_order_of_tied_flights(size):
    rng = np.random.default_rng(2)
    for _ in range(size):
        game = random_games(rng, 6)[0]
        waits, served = rng.integers(0, 2, game.rho.shape) * 60.0, []
        for order in itertools.permutations(map(tuple, np.argwhere(game.access))):
            if all(waits[x] >= waits[y] for x, y in itertools.pairwise(order)):
                action = np.zeros((*waits.shape, 1), bool)
                for flight in order:
                    action[flight] = game.airspace.rivals(action)[flight] == 0
                served.append(action)
        assert_even_over(FCFS().solve(game, waits), np.concatenate(served, axis=2))


def test_round_robin_starves_nobody():
    game = Game([5, 5, 5], corridors=4, capacity=[1, 1, 1, 2], crossings=[(0, 1), (1, 2)])
    games, coordinator, told = GameBatch.of(game), RoundRobin(), []
    for _ in range(36):
        plans = coordinator.solve_batch(games)
        assert plans.conflict_probability == 0
        told.append(plans.occupancy > 0)
        coordinator.observe_batch(FeedbackBatch(games, plans, told[-1], told[-1]))
    assert all(np.any(told[k : k + 12], axis=0).all() for k in range(24))
    assert Counter(np.sum(told, axis=0)[:, 3, 0].tolist()) == {24: 3}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fcfs", "round-robin", "oldest-first", "max-weight"])
def test_obedient_queues_never_conflict(name):
    report = evaluate(
        coordinator=name,
        agents="obedient",
        vertiports=4,
        corridors=4,
        crossings=[(0, 1), (1, 2)],
        arrival_rate=10,
        epochs=640,
    )
    assert float(report.conflict_rate) == 0


def test_past_the_limit_the_ties_are_sampled_among_the_best(monkeypatch):
    monkeypatch.setattr(conflict_free_lottery, "MOST_LISTED", 2)
    game = Game([5] * 4, corridors=3, crossings=[(0, 1), (1, 2)])
    best = Plan.from_priorities(game, np.tile([2, -1, 2], (4, 1)) * [[1], [1], [1], [0]])
    assert best.occupancy[:3].sum(axis=0) == pytest.approx([1, 0, 1])
    assert (best.occupancy[:3, ::2] > 0).all()
    first_come = FCFS().solve(game)
    assert first_come.distribution.probabilities.sum() == pytest.approx(1)
    assert len(first_come.distribution.actions) <= 6
    assert not first_come.conflict_probability.any()


def test_a_refusal_names_the_crossing_corridors_and_the_least_fine():
    game = Game([9, 9], corridors=2, access=np.eye(2, dtype=bool), crossings=[(0, 1)], sigma=1)
    game = game.replace(conflict_cost=10)
    with pytest.raises(InfeasibleError, match=r"corridors 0 and 1 .* single rival.* is 0\.6448"):
        Plan.from_priorities(game, [1, 2], alpha=0.95)
    with pytest.raises(BadPlanError, match="must be finite, got nan"):
        Plan.from_priorities(game, [1, np.nan])
