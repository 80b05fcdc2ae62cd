"""What the trainers' own wrappers and checkers need."""

import numpy as np
import pytest

from corridor_env import parallel_env, single_agent_env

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
