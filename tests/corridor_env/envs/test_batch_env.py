import copy
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pytest
from reference import EXAMPLE, assert_binomial

from agents import Policy, Rational
from corridor_env import InputError, Observation, batch_env, evaluate, parallel_env
from corridor_env.views.scene_layout import Layout

FLIGHTS = pd.DataFrame({"origin": list("ABAB"), "time_s": [0, 0, 60, 200]})
SCENARIOS = [
    {"game": EXAMPLE},
    {"redraw": "epoch", "noise": "corridor", "noise_persistence": 0.5},
    {"arrival_rate": [40, 20], "coordinator": "round-robin"},
    {"timetable": FLIGHTS, "coordinator": "fcfs"},
    {"rho": [1e9, 3e-3], "conflict_cost": 1e-3, "sigma": [1e11, 0], "noise_scale": 50},
]
BOTH = {"relative_actions": True, "scale_observations": True}


@pytest.mark.parametrize("extra", [{}, BOTH | {"action_format": "discrete"}])
@pytest.mark.parametrize("options", SCENARIOS)
def test_one_replica_is_the_parallel_environment(options, extra):
    options = options | extra | {"max_cycles": 12}
    envs, parallel = batch_env(num_envs=1, **options), parallel_env(**options)
    envs.action_space.seed(0)
    ours, _ = envs.reset(seed=5)
    for seed in (5, None):
        theirs, _ = parallel.reset(seed=seed)
        while parallel.agents:
            assert envs.observation_space.contains(ours)
            np.testing.assert_array_equal(ours[0], list(theirs.values()))
            actions = envs.action_space.sample()
            ours, rewards, *ends, infos = envs.step(actions)
            theirs, paid, *ended, told = parallel.step(dict(zip(theirs, actions[0], strict=True)))
            assert rewards[0].tolist() == list(paid.values())
            assert [x[0] for x in ends] == [x["vertiport_0"] for x in ended]
            assert infos["deviated"][0].tolist() == [x["deviated"] for x in told.values()]
        ours, rewards, *ends, _ = envs.step(None)
        assert not (rewards.any() or np.any(ends))


def test_in_bulk_it_is_evaluate():
    envs, agent = batch_env(EXAMPLE, num_envs=500), Rational()
    observations, _ = envs.reset(seed=0)
    deviations, rewards = 0, []
    for _ in range(4):
        actions = [[agent.act(x) for x in replica] for replica in observations]
        observations, reward, _, _, infos = envs.step(actions)
        deviations += infos["deviated"].sum(axis=0)
        rewards += list(reward)
    report = evaluate(EXAMPLE)
    for vertiport, count, own in zip(
        report.vertiports, deviations, np.array(rewards).T, strict=True
    ):
        assert_binomial(count, 2000, vertiport.predicted)
        assert -own.mean() == pytest.approx(vertiport.cost, abs=5 * own.std() / 2000**0.5 + 0.01)


def test_relative_actions_flip_the_recommendation():
    plain, relative = (batch_env(EXAMPLE, relative_actions=x) for x in (False, True))
    told = plain.reset(seed=0)[0][..., Observation.parts(3)["recommendation"]]
    relative.reset(seed=0)
    flips = np.random.default_rng(0).integers(2, size=told.shape)
    np.testing.assert_array_equal(plain.step(abs(told - flips))[1], relative.step(flips)[1])


def test_scaled_observations_keep_ratios_in_any_units():
    def first(factor):
        options = {"rho": [3.3 * factor, 6 * factor], "conflict_cost": 10 * factor}
        envs = batch_env(sigma=2 * factor, delta=0, scale_observations=True, **options)
        assert (
            envs.single_observation_space
            == batch_env(vertiports=2, **BOTH).single_observation_space
        )
        return envs.reset(seed=0)[0]

    np.testing.assert_allclose(first(1e-6), first(1e6), rtol=1e-5)
    one = Observation(first(1)[0, 0])
    assert (one.rho[0], one.sigma, one.conflict_cost) == pytest.approx((0.33, 0.2, 1))


def test_a_policy_sees_what_it_was_trained_on():
    def network(observations):
        seen.append(observations)
        return (observations[..., -3] > np.array([0.3, 9, 9, 9])) * 7

    seen, policy = [], Policy(network, by_vertiport=True, **BOTH)
    report = evaluate(EXAMPLE, agents=policy, epochs=6400)
    assert all(
        batch_env(EXAMPLE, num_envs=32, **BOTH).observation_space.contains(x) for x in seen[:3]
    )
    deviations = sum(int((x[:, 0, -3] > 0.3).sum()) for x in seen)
    assert [v.deviations for v in report.vertiports] == [deviations, 0, 0, 0]
    assert_binomial(deviations, 6400, 0.0668)


def with_nan():
    actions = np.zeros((6, 4, 3))
    actions[4, 2, 1] = np.nan
    return actions


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        (with_nan(), "vertiport_2 in replica 4: expected 3 values of 0 or 1, got .*nan"),
        (np.zeros((6, 4, 2)), "vertiport_0 in replica 0: expected 3 values"),
        ([[[0] * 3] * 4] * 5 + [[[0] * 3] * 3], "replica 5: expected one for each of 4"),
        (np.zeros((4, 6, 3)), r"6 replicas: expected an array of shape \(6, 4, 3\)"),
        (np.array(1), "6 replicas"),
    ],
)
def test_bad_actions_are_placed_and_change_nothing(actions, message):
    envs = batch_env(EXAMPLE, num_envs=6)
    envs.reset(seed=0)
    twin, fine = copy.deepcopy(envs), np.ones((6, 4, 3))
    with pytest.raises(InputError, match=message):
        envs.step(actions)
    np.testing.assert_array_equal(envs.step(fine)[0], twin.step(fine)[0])


def test_too_many_replicas():
    with pytest.raises(InputError, match="num_envs must be at most"):
        batch_env(num_envs=10**12)


def test_a_copy_made_as_an_episode_ends_plays_on_like_its_original():
    envs, actions = batch_env(EXAMPLE, num_envs=2, max_cycles=1), np.zeros((2, 4, 3))
    envs.reset(seed=0)
    envs.step(actions)
    np.testing.assert_array_equal(copy.deepcopy(envs).step(actions)[0], envs.step(actions)[0])


@pytest.mark.parametrize("options", [{"rho": [4, 5], "fine": 0.5}, {"arrival_rate": [400, 300]}])
def test_each_replica_has_its_own_frame(options):
    envs = batch_env(**options, num_envs=5, render_mode="ansi")
    envs.action_space.seed(0)
    envs.reset(seed=0)
    for _ in range(4):
        before = envs.step(envs.action_space.sample())[0]
    _, rewards, _, _, infos = envs.step(envs.action_space.sample())
    frames = envs.render()
    assert frames == envs.render() == frames[:]
    envs.step(envs.action_space.sample())  # Frames that are read late still show their own epoch.
    assert len(frames) == 5
    for replica, frame in enumerate(frames):
        for i, row in enumerate(frame.splitlines()[-2:]):
            cost = float(row.split()[-2 if "fine" in options else -1])
            assert cost == pytest.approx(-rewards[replica, i], abs=1e-3, rel=1e-3)
            assert ("*" in row) == infos["deviated"][replica, i]
            queues = Observation(before[replica, i]).queues
            assert re.findall(r"\[(\d+)\]", row) == [f"{x:.0f}" for x in queues if x]


def test_pictures_are_as_gymnasiums_video_wrappers_need_them():
    envs = batch_env(EXAMPLE, num_envs=2, render_mode="rgb_array")
    envs.reset(seed=0)
    envs.step([np.zeros((4, 3)), np.ones((4, 3))])
    frames = envs.render()
    assert isinstance(frames, Sequence)
    pictures = np.array(frames, dtype=np.uint8)
    assert pictures.shape == (2, *frames[0].shape)
    layout = Layout(envs.scenario)
    for i, v in np.ndindex(4, 3):
        x, y = map(round, layout.stop(i, v))
        around = pictures[:, y - 12 : y + 12, x - 12 : x + 12]
        conflicts = (around == (0xD5, 0x5E, 0)).all(axis=3).mean(axis=(1, 2))
        assert conflicts[0] == 0 and conflicts[1] > 0.3


def test_max_cycles_can_be_changed():
    envs = batch_env(EXAMPLE, num_envs=1)
    envs.max_cycles = 2
    envs.reset(seed=0)
    assert [envs.step(np.ones((1, 4, 3)))[3][0] for _ in range(2)] == [False, True]
    with pytest.raises(InputError, match="max_cycles"):
        envs.max_cycles = 0
