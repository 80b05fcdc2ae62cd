"""The coordinator's environment is the game that `evaluate` plays."""

import copy
import pickle

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from scribbling import GAMES, assert_edits_change_nothing

from coordinators import MaxWeight, PriorityPolicy
from corridor_env import (
    InfeasibleError,
    InputError,
    coordinator_env,
    coordinator_vector_env,
    evaluate,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*space m?.*value is -?infinity")

ID = "corridor_env/Coordinator-v0"
BUSY = {"arrival_rate": [80, 40, 20, 15, 10]}
RHO, LENGTH, WAIT = 1, 2, 3
# The seed of `evaluate` that deals what the episode after `reset(seed=3)` does.
SEED_OF_3 = int(np.random.default_rng(3).integers(2**63))


def played(envs, feature):
    """An episode with one feature as the priorities: observations, rewards and infos by epoch."""
    (observations, _), steps, ended = envs.reset(seed=3), [], False
    while not ended:
        after, rewards, terminated, truncated, infos = envs.step(observations[..., feature])
        steps.append((observations, rewards, infos["deviations"], infos["fallback"]))
        observations, ended = after, np.all(terminated | truncated)
    return map(np.array, zip(*steps, strict=True))


@pytest.mark.parametrize("options", [{}, BUSY])
def test_check_env(options):
    check_env(gymnasium.make(ID, **options).unwrapped, skip_render_check=not options)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"agents": "q-learning", "capacity": [2, 1, 1], "fine": 0.5, "alpha": 0.9},
        {"agents": "regret-matching", "rho_base": 1.0, "guarantee": "vertiport"},
    ],
)
def test_priorities_by_length_are_max_weight(options):
    envs = coordinator_vector_env(**BUSY, **options, num_envs=4, max_cycles=60)
    observations, _, deviations, fallbacks = played(envs, LENGTH)
    run = {"epochs": 240, "replicas": 4, "seed": SEED_OF_3, "trace": True}
    report = evaluate(**BUSY, **options, **run, coordinator=MaxWeight)
    assert deviations.sum() > 0
    assert np.mean(deviations > 0) == pytest.approx(report.any_deviation_rate)
    assert fallbacks.sum() == report.fallback_epochs
    assert (fallbacks.sum() > 0) == ("rho_base" in options)

    # The wrapped policy is shown the very same observations.
    shown = []

    def predict(observations):
        shown.append(observations)
        return observations[..., LENGTH]

    promise = {x: options[x] for x in ("alpha", "guarantee") if x in options}
    wrapped = evaluate(**BUSY, **options, **run, coordinator=PriorityPolicy(predict, **promise))
    pd.testing.assert_frame_equal(wrapped.trace, report.trace)
    assert wrapped.mean_delay_s == report.mean_delay_s
    np.testing.assert_equal([x for x in shown if len(x) == 4][:60], observations)


def test_rewards_and_observations_against_the_flight_table():
    envs = coordinator_vector_env(**BUSY, num_envs=2, max_cycles=80)
    observations, rewards, *_ = played(envs, LENGTH)
    report = evaluate(**BUSY, coordinator=MaxWeight, epochs=160, replicas=2, seed=SEED_OF_3)
    flights = report.flight_table
    scheduled, departed = flights["scheduled_s"], flights["departed_s"].fillna(np.inf)
    for epoch in range(80):
        now = 60 * epoch
        assert rewards[epoch, 0] == -((scheduled <= now) & (departed > now)).sum()
        queued = scheduled[(scheduled <= now) & (departed >= now)]
        assert observations[epoch, 0, ..., LENGTH].sum() == len(queued)
        longest = now - queued.min() if len(queued) else 0
        assert observations[epoch, 0, ..., WAIT].max() == pytest.approx(longest)
    assert rewards.min() < -3


def test_a_timetable_ends_when_it_has_drained():
    flights = pd.DataFrame({"origin": list("ABC"), "time_s": [0, 0, 0]})
    env = coordinator_env(timetable=flights, corridors=1, agents="obedient", rho_base=4)
    observation, _ = env.reset(seed=0)
    for left, (first, terminated) in enumerate([(2, False), (1, False), (0, True)]):
        assert observation[first, 0].tolist() == [1, 4, 1, 60 * left]
        observation, *result, _ = env.step([[-1], [0], [1]])
        assert result == [-first, terminated, False]
        assert not observation[first, 0, LENGTH]


def test_without_demand_each_replica_pays_for_its_own_priorities():
    envs = gymnasium.make_vec(ID, 2, rho=[4, 5, 6], corridors=1, agents="obedient", max_cycles=2)
    observations, _ = envs.reset(seed=0)
    assert observations[1, :, 0].tolist() == [[1, 4, 0, 0], [1, 5, 0, 0], [1, 6, 0, 0]]
    first = np.eye(3)[..., None]
    assert envs.step(first[[0, 2]])[1].tolist() == [-11, -9]
    _, rewards, _, truncated, _ = envs.step(first[[1, 0]])
    assert rewards.tolist() == [-10, -11]
    assert truncated.all()
    assert not envs.step(None)[1].any()


def test_a_game_without_a_plan():
    game = {"rho": [0.5, 0.5], "corridors": 1}
    env = coordinator_env(**game)
    env.reset(seed=0)
    assert env.step([[1], [0]])[4]["fallback"] == 1
    env = coordinator_env(**game, on_infeasible="error")
    env.reset(seed=0)
    for _ in range(2):
        with pytest.raises(InfeasibleError):
            env.step([[1], [0]])


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (np.zeros(3), r"shape \(3, 2\): vertiports, corridors; got \(3,\)"),
        (np.zeros((2, 3)), r"got \(2, 3\)"),
        ([[0, 0], [0, np.nan], [0, 0]], "finite, got nan for vertiport_1 on corridor 1"),
        ([[0, 0], [0], [0, 0]], "different lengths"),
        (None, "must be numbers, got None"),
    ],
)
def test_a_bad_action_changes_nothing(action, message):
    env = coordinator_env(rho=[4, 5, 6], corridors=2, agents="q-learning")
    with pytest.raises(InputError, match="call reset"):
        env.step(np.zeros((3, 2)))
    env.reset(seed=0)
    env.step(np.zeros((3, 2)))
    twin = pickle.loads(pickle.dumps(env))
    with pytest.raises(InputError, match=message):
        env.step(action)
    for _ in range(5):
        np.testing.assert_equal(env.step(np.zeros((3, 2))), twin.step(np.zeros((3, 2))))


def test_a_coordinator_is_refused():
    with pytest.raises(InputError, match="coordinator cannot be given"):
        coordinator_env(coordinator="fcfs")


@pytest.mark.parametrize("mode", ["sync", "vector_entry_point"])
def test_the_option_seed_repeats_and_its_replicas_differ(mode):
    def rewards():
        envs = gymnasium.make_vec(ID, 2, mode, **BUSY, seed=1, max_cycles=10, agents="q-learning")
        envs.reset()
        return np.array([envs.step(np.zeros((2, 5, 3)))[1] for _ in range(25)])

    first = rewards()
    assert (first == rewards()).all()
    assert (first[:, 0] != first[:, 1]).any()


def test_learners_learn_from_every_epoch_and_forget_at_a_seeded_reset():
    lessons = []

    class Counting:
        count = 0

        def act(self, observation, rng):
            return observation.recommendation

        def learn(self, *experience):
            self.count += 1
            lessons.append(self.count)

    env = coordinator_env(rho=[4, 5], corridors=1, agents=[Counting, "obedient"], max_cycles=2)
    for seed in (0, None, 0):
        env.reset(seed=seed)
        env.step([[1], [0]])
        env.step([[0], [1]])
    assert lessons == [1, 2, 3, 4, 1, 2]


@pytest.mark.parametrize("game", ["fixed", "redrawn", "queues"])
@pytest.mark.parametrize("make", [coordinator_env, coordinator_vector_env])
def test_callers_edits_change_nothing(make, game):
    def play(hand_over):
        made = make(**copy.deepcopy(GAMES[game]), max_cycles=3, agents="q-learning")
        rng = np.random.default_rng(0)
        for seed in (1, None):
            hand_over(made.reset(seed=seed))
            for _ in range(3):
                action = rng.random(made.action_space.shape)
                result = made.step(action)
                assert made.observation_space.contains(result[0])
                hand_over((result, action))

    assert_edits_change_nothing(play)
