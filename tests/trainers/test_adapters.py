"""The adapters play what `batch_env` plays, by each trainer's conventions."""

import numpy as np
import pytest
import torch
from scribbling import GAMES, assert_edits_change_nothing
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecMonitor
from torchrl.envs import check_env_specs

from corridor_env import InputError, batch_env, sb3_env, torchrl_env

pytestmark = pytest.mark.filterwarnings("ignore")
torch.set_num_threads(1)

FORMATS = ["multidiscrete", "multibinary", "discrete"]
SMALL = {"rho": [3.3, 6, 6], "corridors": 2, "num_envs": 4, "max_cycles": 3}
QUEUES = {"arrival_rate": 20, "corridors": 1, "num_envs": 1, "scale_observations": True}


@pytest.fixture
def timetable(tmp_path):
    path = tmp_path / "flights.csv"
    path.write_text("vertiport,time\nA,08:00\nB,08:00\n")
    return {"timetable": path, "num_envs": 2, "relative_actions": True}


@pytest.mark.parametrize("action_format", FORMATS)
def test_sb3_plays_the_batch_and_resets_in_the_same_step(action_format):
    envs, batch = (make(**SMALL, action_format=action_format) for make in (sb3_env, batch_env))
    envs.seed(5)
    batch.action_space.seed(0)
    assert (envs.reset() == batch.reset(seed=5)[0].reshape(12, -1)).all()
    for epoch in range(1, 7):
        actions = batch.action_space.sample()
        expected, paid, _, _, told = batch.step(actions)
        seen, rewards, dones, infos = envs.step(np.concatenate(actions))
        is_last = epoch % 3 == 0
        assert rewards == pytest.approx(paid.ravel())
        assert [x["deviated"] for x in infos] == told["deviated"].ravel().tolist()
        assert dones.tolist() == [x["TimeLimit.truncated"] for x in infos] == [is_last] * 12
        if is_last:
            last = [x["terminal_observation"] for x in infos]
            assert (last == expected.reshape(12, -1)).all()
            expected = batch.reset()[0]
        assert (seen == expected.reshape(12, -1)).all()
        assert all(row in envs.observation_space for row in seen)


def test_a_drained_timetable_is_not_a_time_limit(timetable):
    envs = sb3_env(**timetable)
    envs.seed(0)
    envs.reset()
    for _ in range(50):
        *_, dones, infos = envs.step(np.zeros((4, 3), int))
        if dones.any():
            break
    assert dones.all()
    assert not any(x["TimeLimit.truncated"] for x in infos)
    last = torchrl_env(**timetable, seed=0).rollout(500)["next"][:, -1]
    assert last["terminated"].all()
    assert not last["truncated"].any()


def test_ppos_seed_repeats_a_run():
    def weights(seed):
        model = PPO("MlpPolicy", VecMonitor(sb3_env(**SMALL)), n_steps=16, n_epochs=1, seed=seed)
        return model.learn(300).policy.parameters_to_vector()

    assert (weights(0) == weights(0)).all()
    assert (weights(0) != weights(1)).any()


def test_sb3_names_a_bad_action():
    envs, actions = sb3_env(**SMALL), np.zeros((12, 2))
    envs.reset()
    with pytest.raises(InputError, match=r"expected 12 actions.* got 4"):
        envs.step(actions[:4])
    actions[7, 0] = np.nan
    for given in (actions, actions.tolist()):
        with pytest.raises(InputError, match="vertiport_1 in replica 2"):
            envs.step(given)
    with pytest.raises(InputError, match="share one environment"):
        envs.env_method("reset", indices=0)


@pytest.mark.parametrize("action_format", FORMATS)
@pytest.mark.parametrize("options", [SMALL, QUEUES])
def test_torchrl_accepts_the_specs(action_format, options):
    check_env_specs(torchrl_env(**options, action_format=action_format))


def test_torchrl_plays_the_batch_across_episodes():
    env, batch = torchrl_env(**SMALL), batch_env(**SMALL)
    env.set_seed(5)
    played = env.rollout(7, break_when_any_done=False)
    seen, _ = batch.reset(seed=5)
    for step in played.unbind(1):
        assert (step["vertiport", "observation"].numpy() == seen).all()
        seen, rewards, _, truncated, infos = batch.step(step["vertiport", "action"].numpy())
        after = step["next", "vertiport"]
        assert (after["observation"].numpy() == seen).all()
        assert after["reward"][..., 0].numpy() == pytest.approx(rewards)
        assert (after["info", "deviated"][..., 0].numpy() == infos["deviated"]).all()
        if truncated.all():
            seen, _ = batch.reset()
    assert played["next", "truncated"][0, :, 0].tolist() == [0, 0, 1, 0, 0, 1, 0]
    assert not played["next", "terminated"].any()


def test_adapters_pass_on_the_fines():
    options = {
        "num_envs": 2,
        "rho": [4, 5, 6],
        "capacity": 2,
        "fine": 0.5,
        "relative_actions": True,
    }
    flips = np.tile(np.tri(3, dtype=int), (2, 1))
    envs = sb3_env(**options)
    envs.reset()
    assert [x["fine"] for x in envs.step(flips)[3]] == [0.5, 1, 1.5] * 2
    check_env_specs(env := torchrl_env(**options))
    played = env.rollout(3)
    paid = played["next", "vertiport", "info", "fine"][..., 0]
    assert (paid == 0.5 * played["vertiport", "action"].sum(-1)).all()


def test_torchrl_refuses_to_reset_some_replicas():
    env = torchrl_env(**SMALL)
    state = env.reset().set("_reset", torch.tensor([[True], [False], [True], [True]]))
    with pytest.raises(InputError, match="reset together"):
        env.reset(state)


@pytest.mark.parametrize("make", [sb3_env, torchrl_env])
def test_they_render(make):
    env = make(**SMALL, render_mode="ansi")
    env.reset()
    env.step(np.ones((12, 2))) if make is sb3_env else env.rollout(1)
    assert "vertiport_0" in env.render()


def test_torchrl_takes_a_seed_at_a_reset():
    env, expected = torchrl_env(**SMALL), batch_env(**SMALL).reset(seed=3)[0]
    env.set_seed(9)
    for _ in range(2):
        assert (env.reset(seed=3)["vertiport", "observation"].numpy() == expected).all()
    assert (env.reset()["vertiport", "observation"].numpy() != expected).any()


@pytest.mark.parametrize("then_reset", [False, True])
def test_a_collectors_seed_fixes_its_first_episode(then_reset):
    from torchrl import collectors  # Its import warns of TorchRL's own deprecations.

    def obey(state):
        return state.set(("vertiport", "action"), torch.zeros((4, 3, 2), dtype=torch.int64))

    options = SMALL | {"relative_actions": True}
    make = getattr(collectors, "Collector", None) or collectors.SyncDataCollector
    sizes = {"frames_per_batch": 24, "total_frames": 24}
    collector = make(torchrl_env(**options), obey, trust_policy=True, **sizes)
    collector.set_seed(3)
    if then_reset:
        collector.reset()
    played, batch = next(iter(collector)), batch_env(**options)
    first = batch.reset(seed=3)[0]
    if then_reset:
        assert (played["vertiport", "observation"][:, 0].numpy() == first).all()
    for step in played["next"].unbind(1):
        seen, _, _, truncated, _ = batch.step(np.zeros((4, 3, 2)))
        assert (step["vertiport", "observation"].numpy() == seen).all()
        if truncated.all():
            batch.reset()


def test_sb3_honours_or_refuses_an_attribute():
    envs = sb3_env(**SMALL)
    envs.set_attr("max_cycles", 2)
    envs.set_attr("label", "mine")
    assert envs.get_attr("max_cycles", 0) + envs.get_attr("label", 0) == [2, "mine"]
    envs.reset()
    assert [envs.step(np.ones((12, 2)))[2][0] for _ in range(4)] == [False, True] * 2
    for name in ("sigma", "coordinator", "relative_actions", "render_mode", "max_cycles"):
        with pytest.raises(InputError, match=name):
            envs.set_attr(name, 0)


def test_sb3_has_reset_infos_and_images():
    envs = sb3_env(rho=[4, 5], fine=1, num_envs=2, render_mode="rgb_array")
    envs.reset()
    assert envs.reset_infos == [{"deviated": 0, "fallback": 0, "fine": 0}] * 4
    envs.step(np.repeat([[0, 0, 0], [1, 1, 1]], 2, axis=0))
    same = [np.array_equal(image, envs.render()) for image in envs.get_images()]
    assert same == [True, True, False, False]
    with pytest.raises(InputError, match="rgb_array"):
        sb3_env(**SMALL).get_images()


def test_evaluate_policy_weighs_vertiports_evenly_over_a_multiple_of_the_rows():
    class Yielding:
        def predict(self, observations, **_):
            return np.zeros((len(observations), 1)), None

    def mean(episodes):
        envs = sb3_env(rho=[3, 4, 8], corridors=1, sigma=0, num_envs=2, max_cycles=1)
        return evaluate_policy(Yielding(), envs, n_eval_episodes=episodes)[0]

    assert mean(12) == pytest.approx(-5)
    assert mean(2) == pytest.approx(-6)


@pytest.mark.parametrize("game", GAMES)
def test_a_callers_edits_change_nothing_in_sb3(game):
    def play(hand_over):
        envs, rng = sb3_env(**GAMES[game], num_envs=2, max_cycles=3), np.random.default_rng(0)
        shape = (6, *envs.action_space.shape)
        envs.seed(0)
        hand_over((envs.reset(), envs.reset_infos))
        for epoch in range(7):
            actions = rng.random(shape) < 0.5
            actions = list(actions) if epoch % 2 else actions
            envs.step_async(actions)
            hand_over(actions)
            hand_over(envs.step_wait())

    assert_edits_change_nothing(play)


@pytest.mark.parametrize("game", GAMES)
def test_a_callers_edits_change_nothing_in_torchrl(game):
    def arrays(state):
        return {key: x.numpy() for key, x in state.items(True, True)}

    def play(hand_over):
        env, rng = torchrl_env(**GAMES[game], num_envs=2, max_cycles=3), np.random.default_rng(0)
        for seed in (0, None):
            hand_over(arrays(env.reset(seed=seed)))
            for _ in range(3):
                state = env.full_action_spec.zero()
                shape = state["vertiport", "action"].shape
                state["vertiport", "action"] = torch.from_numpy(rng.random(shape) < 0.5)
                hand_over(arrays(env.step(state)))

    assert_edits_change_nothing(play)
