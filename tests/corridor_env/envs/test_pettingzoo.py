import copy
import pickle

import numpy as np
import pettingzoo
import pytest
import reference
from pettingzoo import test as conformance
from pettingzoo.test.state_test import state_test
from reference import EXAMPLE

import corridor_env
from agents import Rational
from corridor_env import InputError, Observation, Plan, env, evaluate, parallel_env

FORMATS = ["multidiscrete", "multibinary", "discrete"]

# Noise has no bound, and we say so.
pytestmark = pytest.mark.filterwarnings("ignore:.*space m?.*value is -?infinity")


def play(environment, steps):
    """The observations met while nobody occupies."""
    idle = {agent: [0, 0, 0] for agent in environment.possible_agents}
    return np.array([list(environment.step(idle)[0].values()) for _ in range(steps)])


# PettingZoo advises Box or Discrete actions; MultiBinary is offered on purpose.
@pytest.mark.filterwarnings("ignore:Action space for each agent probably")
@pytest.mark.parametrize("action_format", FORMATS)
def test_api(action_format):
    conformance.parallel_api_test(parallel_env(EXAMPLE, action_format=action_format), 50)
    conformance.api_test(env(EXAMPLE, action_format=action_format), 50)


def test_seed_state_render_and_max_cycles():
    conformance.parallel_seed_test(lambda: parallel_env(redraw="episode"))
    conformance.seed_test(env)
    state_test(env(), parallel_env())
    conformance.render_test(env)
    conformance.max_cycles_test(corridor_env)


@pytest.mark.skipif(not hasattr(pettingzoo, "make"), reason="this PettingZoo has no registry")
def test_registered():
    for form in ("parallel", "aec"):
        made = pettingzoo.make(form, "corridor_env/corridor-v0", max_cycles=7, vertiports=2)
        assert made.unwrapped.max_cycles == 7
        assert made.possible_agents == ["vertiport_0", "vertiport_1"]


def test_driving_by_hand_gives_the_rates_of_evaluate():
    epochs, agent = 4000, Rational()
    settings = {"rho": [2, 4, 7], "corridors": 2, "alpha": 0.8, "delta": 0}
    environment = parallel_env(**settings, max_cycles=epochs)
    observations, _ = environment.reset(seed=0)
    while environment.agents:
        observations, *_ = environment.step({k: agent.act(x) for k, x in observations.items()})
    for vertiport in evaluate(**settings, epochs=10**6).vertiports:
        deviations = environment.last_episode["deviations"][vertiport.name]
        reference.assert_binomial(deviations, epochs, vertiport.rate)


@pytest.mark.parametrize("action_format", FORMATS)
def test_rewards_and_observations(action_format):
    game = EXAMPLE.replace(access=[[1, 1, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]])
    environment = parallel_env(game, action_format=action_format)
    rng = np.random.default_rng(0)
    observations, first_infos = environment.reset(seed=0, options={"unknown": 1})
    while environment.agents:
        wanted = rng.integers(2, size=(4, 3))
        given = wanted @ [1, 2, 4] if action_format == "discrete" else wanted
        seen = [Observation(x) for x in observations.values()]
        observations, rewards, ended, cut, infos = environment.step(
            dict(zip(environment.agents, given, strict=True))
        )
        x = wanted * game.access
        for i, name in enumerate(environment.possible_agents):
            deviated = (x[i] != seen[i].recommendation).any()
            expected = reference.cost(game, x, i) - seen[i].noise * deviated
            assert rewards[name] == pytest.approx(-expected)
            assert infos[name] == {"deviated": deviated, "fallback": 0}
            assert infos[name].keys() == first_infos[name].keys()
            assert (seen[i].expected_others == 1 - seen[i].recommendation).all()
            assert (Observation(observations[name]).last_occupancy == x.sum(axis=0)).all()
            assert environment.observation_space(name).contains(observations[name])
    assert (set(ended.values()), set(cut.values())) == ({False}, {True})


def test_nothing_private_leaks():
    """Vertiport 0 sees the same whatever the others' costs, noise and recommendations are."""

    def view(rho, sigma, shares):
        class Fixed:
            def solve(self, game):
                return Plan.from_shares(game, shares)

        environment = parallel_env(rho=rho, sigma=sigma, coordinator=Fixed)
        environment.reset(seed=0)
        return play(environment, 20)[:, 0]

    assert (view([4, 5, 6], 2, [1, 1, 0]) == view([4, 1, 9], [2, 7, 0], [1, 0, 1])).all()


@pytest.mark.parametrize("bad", [[1, 0], [2, 0, 0], [0.5, 0, 0], [np.nan, 0, 0], "110", None, 3])
def test_a_malformed_action_changes_nothing(bad):
    environment = parallel_env(EXAMPLE)
    environment.reset(seed=0)
    twin = copy.deepcopy(environment)
    with pytest.raises(InputError, match="vertiport_2"):
        environment.step({name: [1, 1, 1] for name in environment.agents} | {"vertiport_2": bad})
    assert (play(environment, 5) == play(twin, 5)).all()
    turns = env(EXAMPLE)
    turns.reset(seed=0)
    with pytest.raises(InputError, match="vertiport_0"):
        turns.step(bad)
    assert turns.agent_selection == "vertiport_0"


def test_other_misuse():
    environment = parallel_env(EXAMPLE)
    with pytest.raises(InputError, match="reset"):
        environment.step({})
    environment.reset()
    with pytest.raises(InputError, match="no action for vertiport_0"):
        environment.step({})
    with pytest.raises(InputError, match="unknown agent 'vertiport_9'"):
        environment.step({"vertiport_9": [0, 0, 0]})
    with pytest.raises(InputError, match="at most 16"):
        parallel_env(corridors=17, action_format="discrete")


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_copies(clone):
    original = parallel_env(EXAMPLE, render_mode="rgb_array")
    original.reset(seed=0)
    play(original, 3)
    original.render()
    follower, first, second = clone(original), clone(original), clone(original)
    for _ in range(2):
        assert (play(follower, 90) == play(original, 90)).all()
        follower.reset(), original.reset()
    assert (first.reset()[0]["vertiport_0"] != second.reset()[0]["vertiport_0"]).any()


@pytest.mark.parametrize(("redraw", "games"), [("never", 1), ("episode", 2), ("epoch", 8)])
def test_an_unchanged_game_is_solved_once(redraw, games):
    solved = []

    class Counting:
        def solve(self, game):
            solved.append(game)
            return Plan.from_shares(game, game.rho)

    environment = parallel_env(coordinator=Counting, redraw=redraw, max_cycles=3)
    for seed in range(2):
        environment.reset(seed=seed)
        play(environment, 3)
    assert len(solved) == len(set(solved)) == games


def test_what_wrappers_rely_on():
    environment = parallel_env(EXAMPLE, max_cycles=2, render_mode="ansi")
    assert environment.action_space("vertiport_0") is environment.action_space("vertiport_0")
    environment.reset(seed=0)
    actions = {name: [1, 0, 0] for name in environment.agents}
    first = environment.step(actions)
    rewards = first[1]["vertiport_0"]
    for part in first:
        part["__all__"] = True
    second = environment.step(actions)
    assert not any("__all__" in part for part in second)
    assert "CONFLICT" in environment.render("ansi")
    environment.reset()
    total = -rewards - second[1]["vertiport_0"]
    assert environment.last_episode["cost"]["vertiport_0"] == pytest.approx(total)


def test_a_caller_may_end_an_episode_by_emptying_the_agents():
    game = parallel_env()
    game.reset(seed=0)
    game.agents = game.possible_agents
    assert len(game.agents) == 5
    game.agents = []
    assert not game.agents
    with pytest.raises(InputError, match="no episode is running"):
        game.step({})
