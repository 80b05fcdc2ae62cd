"""Every environment under a capacity and a fine, against plain loops."""

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo import test as conformance
from pettingzoo.test.state_test import state_test

from corridor_env import Game, Observation, batch_env, env, parallel_env, single_agent_env

ACCESS = [[1, 1, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]]
GAME = Game([3.3, 4, 5.5, 5], access=ACCESS, capacity=[1, 2, 3], fine=0.5)
CORRIDORS = range(3)

# Noise has no bound, and we say so.
pytestmark = pytest.mark.filterwarnings("ignore:.*space m?.*value is -?infinity")


def cost_and_fine(seen, x, i):
    flips = [x[i][v] != seen.recommendation[v] for v in CORRIDORS]
    cost = fine = 0.5 * sum(flips)
    for v in CORRIDORS:
        if x[i][v]:
            cost += 10 * max(sum(row[v] for row in x) - GAME.capacity[v], 0)
        elif ACCESS[i][v]:
            signed = 0.5 if seen.recommendation[v] else -0.5
            cost += GAME.rho[i, v] + seen.corridor_noise[v] - signed
    return cost - seen.noise * any(flips), fine


@pytest.mark.filterwarnings("ignore:Action space for each agent probably")
@pytest.mark.parametrize("scaled", [False, True])
def test_api(scaled):
    options = {"scale_observations": scaled, "fine": 50}
    conformance.parallel_api_test(parallel_env(GAME, **options), 30)
    conformance.api_test(env(GAME, **options), 30)
    state_test(env(GAME, **options), parallel_env(GAME, **options))
    check_env(single_agent_env(GAME, **options), skip_render_check=True)


@pytest.mark.parametrize("noise", ["margin", "corridor"])
def test_parallel(noise):
    environment = parallel_env(GAME, noise=noise, max_cycles=40)
    rng, totals = np.random.default_rng(0), np.zeros(4)
    observations, first_infos = environment.reset(seed=0)
    while environment.agents:
        wanted, seen = rng.integers(2, size=(4, 3)), [Observation(x) for x in observations.values()]
        observations, rewards, _, _, infos = environment.step(
            dict(zip(observations, wanted, strict=True))
        )
        x = wanted * ACCESS
        assert (environment.state() == np.concatenate(list(observations.values()))).all()
        for i, name in enumerate(environment.possible_agents):
            cost, fine = cost_and_fine(seen[i], x, i)
            totals[i] += fine
            assert rewards[name] == pytest.approx(-cost, abs=1e-5)
            assert (infos[name]["fine"], first_infos[name]["fine"]) == (fine, 0)
            told, after = seen[i].recommendation, Observation(observations[name])
            if noise == "margin":
                assert (seen[i].corridor_noise == (told - 0.5) * ACCESS[i]).all()
            # The plan fills the places exactly.
            assert (seen[i].expected_others == 1 - told).all()
            beyond = [max(x[:, v].sum() - GAME.capacity[v] + 1, 0) for v in CORRIDORS]
            assert after.last_occupancy.tolist() == beyond
            assert environment.observation_space(name).contains(observations[name])
    assert list(environment.last_episode["fines"].values()) == totals.tolist()


def test_batch():
    envs = batch_env(GAME, num_envs=5, max_cycles=4)
    envs.action_space.seed(0)
    seen, infos = envs.reset(seed=0)
    assert infos["fine"].shape == (5, 4)
    for _ in range(4):
        wanted = envs.action_space.sample()
        after, rewards, _, _, infos = envs.step(wanted)
        for b, i in np.ndindex(5, 4):
            expected = cost_and_fine(Observation(seen[b, i]), wanted[b] * ACCESS, i)
            assert (-rewards[b, i], infos["fine"][b, i]) == pytest.approx(expected, abs=1e-5)
        assert envs.observation_space.contains(after)
        seen = after
    assert not envs.step(wanted)[4]["fine"].any()


def test_one_learner_pays_only_where_it_has_access():
    one = single_agent_env(GAME, vertiport=1, relative_actions=True)
    assert one.reset(seed=0)[1]["fine"] == 0
    assert one.step([1, 1, 1])[4]["fine"] == 1


def test_render_shows_a_conflict_only_where_overfull():
    environment = parallel_env(GAME, render_mode="ansi")
    environment.reset(seed=0)
    actions = [[1, 1, 1], [1, 0, 1], [0, 1, 1], [0, 0, 0]]
    infos = environment.step(dict(zip(environment.agents, actions, strict=True)))[4]
    text = environment.render()
    assert "capacity 1,2,3, fine 0.5" in text and "corridor 1 (holds 2)" in text
    first = next(x for x in text.splitlines() if "vertiport_0" in x).replace("*", "").split()
    assert first[1:4] == ["CONFLICT", "flies", "flies"]
    assert float(first[-1]) == infos["vertiport_0"]["fine"]
