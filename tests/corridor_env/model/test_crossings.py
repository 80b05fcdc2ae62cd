"""Crossings in the game, its plans and its step, against plain loops and closed forms."""

import itertools

import numpy as np
import pytest
import reference
from scipy.stats import norm

from corridor_env import (
    Game,
    GameBatch,
    InputError,
    Observation,
    Plan,
    PlanBatch,
    batch_env,
    evaluate,
)
from corridor_env.model.plans.joint import Joints

CHAIN = [(0, 1), (1, 2)]


def rivals_by_hand(game, x):
    others = x.sum(axis=0) - x
    found = np.maximum(others + 1 - game.capacity, 0)
    for v, w in game.crossings:
        found[:, v] += others[:, w]
        found[:, w] += others[:, v]
    return found


def test_a_game_keeps_its_crossings_in_one_form():
    game = Game([4, 5], crossings=[[2, 1], (0, 1), (1, 0)])
    assert game.crossings == ((0, 1), (1, 2))
    assert game == Game([4, 5], crossings="0-1, 1-2") == game.replace() != Game([4, 5])
    assert game.replace(crossings=np.array(CHAIN)) == game
    assert game.replace(crossings=[]) == game.replace(crossings=None) == Game([4, 5])


@pytest.mark.parametrize(
    ("crossings", "words"),
    [
        ([(1, 1)], "corridor 1 crossing itself"),
        ([(0, 3)], "names corridor 3, but they are 0 to 2"),
        ([(0, -1)], "at least 0, got -1"),
        ([(0, 1.5)], "whole number"),
        ([(0, 1, 2)], "pairs of corridors"),
        ((0, 1), "pairs of corridors"),
        ("north", "pairs of corridors"),
        (1, "must be a list"),
    ],
)
def test_bad_crossings_are_refused(crossings, words):
    with pytest.raises(InputError, match=words):
        Game([4, 5], crossings=crossings)


def test_rewards_and_last_occupancy_follow_the_rivals():
    rng = np.random.default_rng(0)
    game = Game(rng.uniform(3, 7, (4, 3)), sigma=0, capacity=[1, 2, 1], crossings=CHAIN)
    envs = batch_env(game, coordinator="none", num_envs=50)
    envs.reset(seed=0)
    actions = (rng.random((50, 4, 3)) < 0.4).astype(int)
    seen, rewards, *_ = envs.step(actions)
    for x, after, reward in zip(actions, seen, rewards, strict=True):
        rivals = rivals_by_hand(game, x)
        np.testing.assert_allclose(-reward, np.where(x, 10 * rivals, game.rho).sum(axis=1))
        assert (after[:, Observation.parts(3)["last_occupancy"]] == rivals + x).all()


def test_shares_keep_their_meaning_and_pay_for_their_conflicts():
    rng = np.random.default_rng(1)
    games = [Game(rng.uniform(3, 7, (3, 3)), crossings=CHAIN) for _ in range(3)]
    shares = rng.dirichlet(np.ones(3), (3, 3)).transpose(2, 0, 1)
    batch = GameBatch.of(*games)
    apart = GameBatch.of(*(x.replace(crossings=None) for x in games))
    plans = PlanBatch.from_shares(batch, shares)
    np.testing.assert_allclose(plans.occupancy, shares)
    for k, game in enumerate(games):
        costs, conflicts = 0, 0
        for owners in itertools.product(range(3), repeat=3):
            x, chance = np.eye(3, dtype=int)[:, owners], shares[owners, range(3), k].prod()
            costs += chance * np.where(x, 10 * rivals_by_hand(game, x), game.rho).sum(axis=1)
            conflicts += chance * (x * rivals_by_hand(game, x)).any(axis=0)
        plan = Plan.from_shares(game, shares[..., k])
        np.testing.assert_allclose(plan.conflict_probability, conflicts)
        ignoring = PlanBatch.from_shares(apart, shares).played_in(batch)
        for found in (
            plan.expected_costs,
            plans.expected_costs[:, k],
            ignoring.expected_costs[:, k],
        ):
            np.testing.assert_allclose(found, costs)


def test_coupled_parts_keep_their_distributions():
    airspace, rng = Game([4] * 3, 2).airspace, np.random.default_rng(2)
    parts, chances = [], rng.dirichlet(np.ones(3), (2, 2))
    for v in range(2):
        actions = np.zeros((3, 2, 6), bool)
        actions[:, v] = np.tile(np.eye(3), 2)
        parts.append(Joints(actions, chances[v].ravel(), np.array([0, 3, 6]), airspace))
    both = Joints.coupled(parts)
    np.testing.assert_allclose(both.mean(both.actions), chances.transpose(2, 0, 1))
    told, _ = both.draw(np.ones(20_000, int), rng)
    for i, v in np.ndindex(3, 2):
        reference.assert_binomial(told[i, v].sum(), 20_000, chances[v, 1, i])


class InTurns:
    """The middle corridor or both outer ones. Each vertiport has one corridor."""

    def solve(self, game):
        return Plan.from_joint(game, [np.diag([1, 0, 1]), np.diag([0, 1, 0])], alpha=0.95)


def test_a_yielder_is_held_back_by_the_flights_that_cross():
    game = Game([6] * 3, access=np.eye(3), crossings=CHAIN)
    report = evaluate(game, coordinator=InTurns, epochs=40_000)
    assert report.audit.worst_rate == pytest.approx(norm.sf(2))
    for vertiport, rivals in zip(report.vertiports, (1, 2, 1), strict=True):
        (row,) = (x for x in vertiport.roles if x.role == "yield")
        assert row.predicted == pytest.approx(norm.sf((10 * rivals - 6) / 2))
        reference.assert_binomial(row.deviations, row.epochs, row.predicted)


@pytest.mark.parametrize("limit", [{"pads": 1}, {"crossings": "0-1,2-3"}])
def test_a_corridor_whose_flights_are_held_back_counts_as_idle(limit):
    busy = {"vertiports": 2, "corridors": 4, "arrival_rate": 400, "warmup": 20, "epochs": 400}
    report = evaluate(**busy, **limit, agents="obedient", coordinator="fcfs", replicas=2)
    assert report.places_used == pytest.approx(report.throughput_per_hour / 240)
    assert report.idle_rate == pytest.approx(1 - report.places_used)
