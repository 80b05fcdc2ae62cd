import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers import RescaleObservation
from reference import EXAMPLE

from agents import Policy
from corridor_env import InputError, Observation, env, evaluate, parallel_env, single_agent_env

NAME = "corridor_env/Corridor-v0"


def test_unbounded_parts_are_infinite_and_scaled_ones_can_be_rescaled():
    space = single_agent_env().observation_space
    assert set(space.high) == {1, 5, np.inf} and set(space.low) == {0, -np.inf}
    with pytest.raises((AssertionError, ValueError)):
        RescaleObservation(single_agent_env(), np.float32(0), np.float32(1))
    scaled = single_agent_env(scale_observations=True)
    check_env(scaled, skip_render_check=True)
    rescaled = RescaleObservation(scaled, np.float32(0), np.float32(1))
    noise = [Observation(rescaled.reset(seed=k)[0]).noise for k in range(200)]
    assert np.std(noise) == pytest.approx(0.1, rel=4 / 400**0.5)


@pytest.mark.parametrize("agents", ["q-learning", "strategic", "regret-matching"])
def test_a_seeded_reset_repeats_among_learners(agents):
    one = single_agent_env(agents=agents, relative_actions=True)

    def total(seed):
        one.reset(seed=seed)
        return sum(one.step([1, 0, 0])[1] for _ in range(100))

    assert total(0) == total(0)


@pytest.mark.parametrize("action", [1, np.int64(1), np.array(1), [1]])
def test_one_corridor_takes_a_scalar(action):
    parallel = parallel_env(rho=[4, 5], corridors=1, sigma=0)
    parallel.reset()
    assert parallel.step({"vertiport_0": action, "vertiport_1": 0})[1]["vertiport_1"] == -5
    one = single_agent_env(rho=[4, 5], corridors=1, sigma=0, agents="greedy")
    one.reset()
    assert one.step(action)[1] == -10


def test_a_policys_rows_and_codes():
    def predict(observations):
        assert observations[:, 6].tolist() == pytest.approx(EXAMPLE.rho[:, 0].repeat(2))
        return (observations[:, :3] @ [1, 2, 4])[:, None]

    assert evaluate(EXAMPLE, agents=Policy(predict), epochs=20, replicas=2).any_deviation_rate == 0


def test_agents_by_name():
    agents = {"vertiport_1": "greedy", "North": "obedient"}
    report = evaluate(rho=[4, 5], names=["North", "South"], agents=agents, epochs=10)
    assert [v.agent for v in report.vertiports] == ["obedient", "greedy"]
    single_agent_env(rho=[4, 5], agents={"vertiport_1": "greedy"}).reset()
    with pytest.raises(InputError, match="agents has none for vertiport_0"):
        evaluate(rho=[4, 5], agents={"vertiport_1": "greedy"})


def test_gymnasiums_own_keywords():
    envs = gymnasium.make_vec(NAME, 2, render_mode=None, max_episode_steps=150)
    envs.reset(seed=0)
    assert [envs.step(np.zeros((2, 3)))[3][0] for _ in range(150)] == [False] * 149 + [True]
    with pytest.raises(InputError, match="reset_mask"):
        envs.reset(options={"reset_mask": np.array([True, False])})
    one = gymnasium.make(NAME, render_mode="rgb_array_list")
    one.reset(seed=0)
    one.step([0, 0, 0])
    assert [frame.ndim for frame in one.render()] == [3, 3]
    long = gymnasium.make(NAME, max_cycles=500)
    long.reset(seed=0)
    assert [long.step([0, 0, 0])[3] for _ in range(500)].index(True) == 499


def test_turns_copy_each_action():
    turns, reused = env(EXAMPLE, max_cycles=20), np.zeros(3, int)
    turns.reset(seed=0)
    for _ in turns.agent_iter():
        observation, _, *ended, info = turns.last()
        assert not info["deviated"]
        reused[:] = Observation(observation).recommendation
        turns.step(None if any(ended) else reused)
