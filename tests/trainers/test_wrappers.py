"""What the trainers' own wrappers and checkers need."""

import numpy as np
import pytest

from corridor_env import Observation, parallel_env, single_agent_env

# The trainers warn about each other's deprecations.
pytestmark = pytest.mark.filterwarnings("ignore")


def test_supersuits_clones_get_their_own_noise():
    import supersuit

    environment = parallel_env(vertiports=2, rho_range=(4, 6), max_cycles=2)
    environment.reset(seed=0)
    envs = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(environment), 2)
    observations, _ = envs.reset()
    assert (observations[:2] != observations[2:]).any()
    for _ in range(2):
        _, _, terminated, truncated, _ = envs.step(np.ones((4, 3), int))
    assert truncated.all()
    assert not terminated.any()
    assert envs.vec_envs[0].par_env.last_episode["cost"]["vertiport_0"] > 0


@pytest.mark.parametrize("action_format", ["multidiscrete", "multibinary", "discrete"])
def test_stable_baselines_accepts_the_single_agent_view(action_format):
    from stable_baselines3.common.env_checker import check_env

    check_env(single_agent_env(action_format=action_format))


def test_torchrl_groups_the_agents_and_reads_the_infos():
    from torchrl.envs import PettingZooWrapper, check_env_specs

    environment = PettingZooWrapper(parallel_env(action_format="discrete"), seed=0)
    check_env_specs(environment)
    assert list(environment.group_map) == ["vertiport"]
    assert environment.rollout(3)["next", "vertiport", "info", "deviated"].shape[:2] == (3, 5)


def test_rllibs_wrapper_ends_episodes_and_renders():
    from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv

    environment = ParallelPettingZooEnv(parallel_env(max_cycles=2, render_mode="ansi"))
    observations, _ = environment.reset(seed=0)
    ends = [environment.step(dict.fromkeys(observations, (1, 0, 0)))[3]["__all__"] for _ in "12"]
    assert ends == [False, True]
    assert "CONFLICT" in environment.render()


@pytest.mark.parametrize("scaled", [False, True])
def test_supersuits_agent_indicator_writes_one(scaled):
    import supersuit

    environment = parallel_env(vertiports=3, scale_observations=scaled)
    observations, _ = supersuit.agent_indicator_v0(environment).reset(seed=0)
    assert [x[-3:].tolist() for x in observations.values()] == np.eye(3).tolist()


def test_supersuit_normalises_scaled_observations_and_refuses_unbounded_ones():
    import supersuit

    plain, wrapped = (parallel_env(scale_observations=True) for _ in "12")
    wrapped = supersuit.normalize_obs_v0(wrapped)
    before, after = (Observation(x.reset(seed=0)[0]["vertiport_0"]) for x in (plain, wrapped))
    assert before.noise != 0
    assert after.noise == pytest.approx((before.noise + 1) / 2)
    assert after.rho == pytest.approx(before.rho)
    with pytest.raises(AssertionError, match="finite"):
        supersuit.normalize_obs_v0(parallel_env()).reset(seed=0)


def test_supersuits_frame_skip_adds_up_the_epochs():
    import supersuit

    plain, skipping = parallel_env(), supersuit.frame_skip_v0(parallel_env(), 3)
    plain.reset(seed=0)
    skipping.reset(seed=0)
    actions = dict.fromkeys(plain.agents, np.array([1, 0, 0]))
    total = sum(plain.step(actions)[1]["vertiport_0"] for _ in range(3))
    assert skipping.step(actions)[1]["vertiport_0"] == pytest.approx(total)


def test_a_checkpoint_with_the_old_bounds_loads_as_the_docs_say(tmp_path):
    from gymnasium.spaces import Box
    from stable_baselines3 import PPO

    old, env, path = single_agent_env(), single_agent_env(), tmp_path / "old.zip"
    space = env.observation_space
    old.observation_space = Box(space.low.clip(-1e20), space.high.clip(max=1e20))
    saved = PPO("MlpPolicy", old, n_steps=64, n_epochs=1, seed=0)
    saved.save(path)
    with pytest.raises(ValueError, match="Observation spaces do not match"):
        PPO.load(path, env)
    loaded = PPO.load(path, env, custom_objects={"observation_space": env.observation_space})
    assert (loaded.policy.parameters_to_vector() == saved.policy.parameters_to_vector()).all()
    assert loaded.learn(64).num_timesteps == 64
