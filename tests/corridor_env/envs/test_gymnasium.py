import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from reference import EXAMPLE

from corridor_env import InputError, Observation, parallel_env, single_agent_env, vector_env

# Noise has no bound, and we say so.
pytestmark = pytest.mark.filterwarnings("ignore:.*space m?.*value is -?infinity")


@pytest.mark.parametrize("action_format", ["multidiscrete", "multibinary", "discrete"])
def test_check_env(action_format):
    check_env(gymnasium.make("corridor_env/Corridor-v0", action_format=action_format).unwrapped)


def test_it_is_the_parallel_environment_with_the_others_scripted():
    single = single_agent_env(EXAMPLE, vertiport="vertiport_2", agents="obedient", max_cycles=30)
    parallel = parallel_env(EXAMPLE, max_cycles=30)
    (own, _), (seen, _) = single.reset(seed=3), parallel.reset(seed=3)
    rng = np.random.default_rng(0)
    while parallel.agents:
        assert (own == seen["vertiport_2"]).all()
        actions = {name: Observation(x).recommendation for name, x in seen.items()}
        actions["vertiport_2"] = rng.integers(2, size=3)
        seen, *theirs = parallel.step(actions)
        own, *ours = single.step(actions["vertiport_2"])
        assert ours == [part["vertiport_2"] for part in theirs]


def test_vector_rewards_and_autoreset():
    envs = gymnasium.make_vec(
        "corridor_env/Corridor-v0", 50, game=EXAMPLE, agents="obedient", max_cycles=2
    )
    observations, _ = envs.reset(seed=0)
    parts, everywhere = Observation.parts(3), np.ones((50, 3), int)
    assert len(set(observations[:, parts["noise"]].ravel())) == 50
    for epoch in range(2):
        intrusions = 3 - observations[:, parts["recommendation"]].sum(axis=1)
        expected = observations[:, parts["noise"]][:, 0] * (intrusions > 0) - 10 * intrusions
        observations, rewards, terminated, truncated, infos = envs.step(everywhere)
        assert rewards == pytest.approx(expected, abs=1e-5)
        assert (infos["deviated"] == (intrusions > 0)).all()
        assert envs.observation_space.contains(observations)
        assert (truncated == (epoch == 1)).all()
        assert not terminated.any()
    observations, rewards, _, truncated, _ = envs.step(everywhere)
    assert not (rewards.any() or truncated.any() or observations[:, parts["last_occupancy"]].any())


def test_misuse():
    with pytest.raises(InputError, match="vertiport must be at most 3"):
        single_agent_env(EXAMPLE, vertiport=4)
    with pytest.raises(InputError, match="num_envs must be at most"):
        vector_env(EXAMPLE, num_envs=10**9)
    with pytest.raises(InputError, match="reset"):
        single_agent_env().step([0, 0, 0])


@pytest.mark.parametrize(
    "mode", ["vector_entry_point", "sync", pytest.param("async", marks=pytest.mark.slow)]
)
def test_make_vec_with_a_seed_gives_different_copies_and_repeats(mode):
    def first():
        more = {"vector_kwargs": {"context": "spawn"}} if mode == "async" else {}
        envs = gymnasium.make_vec("corridor_env/Corridor-v0", 3, mode, seed=1, **more)
        observations = envs.reset()[0]
        envs.close()
        return observations

    observations = first()
    assert len(set(observations[:, Observation.parts(3)["noise"]].ravel())) == 3
    np.testing.assert_array_equal(observations, first())


def test_the_option_seed_is_the_first_resets():
    expected = single_agent_env(EXAMPLE).reset(seed=1)[0]
    for _ in range(2):
        made = gymnasium.make("corridor_env/Corridor-v0", game=EXAMPLE, seed=1)
        for one in (made, single_agent_env(EXAMPLE, seed=1)):
            np.testing.assert_array_equal(one.reset()[0], expected)


def test_wrappers_of_rewards_work_on_vector_env():
    wrappers = gymnasium.wrappers.vector
    recorded = wrappers.RecordEpisodeStatistics(vector_env(EXAMPLE, num_envs=2, max_cycles=3))
    recorded.reset(seed=0)
    steps = [recorded.step(np.ones((2, 3))) for _ in range(3)]
    assert steps[-1][4]["episode"]["r"] == pytest.approx(sum(step[1] for step in steps))
    normalised = wrappers.NormalizeReward(vector_env(EXAMPLE, num_envs=2))
    normalised.reset(seed=0)
    assert np.isfinite(normalised.step(np.ones((2, 3)))[1]).all()
