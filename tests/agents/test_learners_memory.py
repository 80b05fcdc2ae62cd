"""The learners' compiled updates, against the same sums in numpy."""

import copy
import dataclasses

import numpy as np
import pytest
import reference

from agents import QLearning, RegretMatching, Strategic, best_response
from corridor_env import ObservationBatch

K, R, B, C = 2, 3, 4, 10.0
LEARNERS = [Strategic, QLearning, RegretMatching]


def observe(rng):
    access = rng.random((K, R, B)) < 0.8
    return ObservationBatch(
        recommendation=access & (rng.random((K, R, B)) < 0.4),
        access=access,
        rho=rng.uniform(1, 9, (K, R, B)).astype(np.float32),
        corridor_noise=rng.standard_normal((K, R, B), np.float32) * access,
        expected_others=rng.random((K, R, B), np.float32),
        last_occupancy=rng.integers(1, 4, (R, B)),
        queues=None,
        noise=rng.standard_normal((K, B), np.float32),
        sigma=np.ones((K, 1), np.float32),
        conflict_cost=C,
    )


def train(agent, epochs):
    rng, steps = np.random.default_rng(0), []
    for _ in range(epochs):
        seen = observe(rng)
        steps.append((seen, agent.act_batch(seen, rng), rng.normal(size=(K, B)), observe(rng)))
        agent.learn_batch(*steps[-1])
    return steps


def assert_remembers(agent, expected):
    memory = agent.get_state()["memory"]
    for name, array in expected.items():
        np.testing.assert_allclose(memory[name], array, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("forgetting", [0, 0.1, 1])
@pytest.mark.parametrize("epochs", [7, 20, 33])
def test_q_learning_holds_the_discounted_sums_at_any_epoch(epochs, forgetting):
    agent, products, returns = QLearning(forgetting), 0, 0
    for seen, actions, rewards, _ in train(agent, epochs):
        told, yielded = seen.recommendation, seen.access & ~actions
        parts = [actions & told, actions & ~told, actions * seen.expected_others]
        parts += [yielded * seen.rho / C, yielded * seen.corridor_noise / C]
        x = np.stack([p.sum(1) for p in parts] + [seen.noise / C * (actions != told).any(1)], 1)
        products = (1 - forgetting) * products + x[:, None] * x[:, :, None]
        returns = (1 - forgetting) * returns + x * rewards[:, None] / C
    second, frozen = copy.deepcopy(agent).for_vertiport(1), copy.deepcopy(agent).freeze()
    assert_remembers(second, {"products": products[1:], "returns": returns[1:]})
    for whole in (agent, frozen):
        assert_remembers(whole, {"products": products, "returns": returns})


@pytest.mark.parametrize("forgetting", [0, 0.1])
def test_strategic_holds_the_running_means_of_the_excess(forgetting):
    agent, (epochs, mean, square) = Strategic(forgetting), np.zeros((3, K, 2, R, B))
    for seen, actions, _, after in train(agent, 30):
        case = np.stack([seen.access & ~seen.recommendation, seen.recommendation], 1)
        excess = (after.last_occupancy - actions - seen.expected_others)[:, None]
        epochs += case
        step = case * np.maximum(1 / (epochs + 100), forgetting)
        mean, square = mean + step * (excess - mean), square + step * (excess**2 - square)
    assert_remembers(agent, {"epochs": epochs, "excess": mean, "squared": square})


@pytest.mark.parametrize("learner", LEARNERS)
def test_it_learns_the_same_from_epochs_that_it_did_not_just_act_on(learner):
    player, onlooker, rng = learner(), learner(), np.random.default_rng(1)
    for step in train(player, 25):
        onlooker.act_batch(observe(rng), rng)
        onlooker.learn_batch(*step)
    assert_remembers(onlooker, player.get_state()["memory"])


@pytest.mark.parametrize("learner", LEARNERS)
def test_a_frozen_learner_plays_as_its_saved_copy(learner):
    agent, saved, seen = learner(0.1), learner(), observe(np.random.default_rng(1))
    train(agent, 27)
    saved.set_state(agent.freeze().get_state())
    played = [x.act_batch(seen, np.random.default_rng(2)) for x in (agent, saved)]
    np.testing.assert_array_equal(*played)


def test_the_best_response_is_the_cheapest_of_all_actions():
    rng = np.random.default_rng(0)
    options = (np.arange(2**R)[:, None] >> np.arange(R) & 1)[:, None, :, None] > 0
    for _ in range(50):
        seen = dataclasses.replace(observe(rng), corridor_noise=None)

        def cost(actions, seen=seen):
            each = np.where(actions, C * seen.expected_others, seen.rho * seen.access)
            return each.sum(-2) - seen.noise * (actions != seen.recommendation).any(-2)

        chosen = best_response(seen, seen.expected_others, rng)
        np.testing.assert_allclose(cost(chosen), cost(options & seen.access).min(0), atol=1e-4)


def test_exploring_flips_one_open_corridor_and_favours_none():
    draws = 30_000
    seen = ObservationBatch.of(np.ones(7 * 4 + 3))
    seen.access[0, 1] = False
    seen.recommendation = np.zeros((1, 4, draws), bool)
    flips = QLearning(exploration=0.3).act_batch(seen, np.random.default_rng(0))[0]
    assert flips.sum(axis=0).max() == 1
    assert not flips[1].any()
    for corridor in (0, 2, 3):
        reference.assert_binomial(flips[corridor].sum(), draws, 0.1)
