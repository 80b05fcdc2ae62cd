"""A caller who edits what an environment gave it gets the same episodes as one who does not."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from scribbling import GAMES, assert_edits_change_nothing, scribble

from corridor_env import batch_env, env, parallel_env, single_agent_env, vector_env

FLIGHTS = pd.DataFrame({"origin": list("ABCABC"), "time_s": [0, 0, 0, 60, 60, 200]})
SEEDS = (1, None, 2)
QUICK = ("fines", "queues")
SLOW = [pytest.param(x, marks=pytest.mark.slow) for x in (*GAMES, "timetable") if x not in QUICK]


@pytest.fixture(params=[*QUICK, *SLOW])
def options(request):
    game = GAMES.get(request.param, {"timetable": FLIGHTS, "corridors": 2})
    return game | {"max_cycles": 3, "render_mode": "ansi"}


def coins(rng, space):
    """Booleans, since those alone are read without a conversion."""
    return rng.random(space.shape) < 0.5


def unpickled(made):
    return pickle.loads(pickle.dumps(made))


@pytest.mark.parametrize("clone", [lambda made: made, unpickled], ids=["original", "unpickled"])
def test_parallel(options, clone):
    def play(hand_over):
        made, rng = parallel_env(**copy.deepcopy(options)), np.random.default_rng(0)
        made.reset(seed=0)
        assert made.game.vertiports == 3
        made = clone(made)

        def look():
            for _ in range(2):
                hand_over((made.agents, made.possible_agents, made.state(), made.last_episode))
                hand_over((made.game.to_dict(), made.game.corridor_groups, made.render()))
                hand_over(made.game)

        look()
        for seed in SEEDS:
            hand_over(made.reset(seed=seed))
            while made.agents:
                look()
                actions = {name: coins(rng, made.action_space(name)) for name in made.agents}
                hand_over((made.step(actions), actions))
            look()

    assert_edits_change_nothing(play)


def test_turns(options):
    def play(hand_over):
        made, rng = env(**copy.deepcopy(options)), np.random.default_rng(0)
        for seed in SEEDS:
            made.reset(seed=seed)
            for name in made.agent_iter():
                for _ in range(2):
                    hand_over((made.last(), made.observe("vertiport_2"), made.state()))
                    hand_over((made.unwrapped.agents, made.unwrapped.last_episode, made.render()))
                ended = any(made.last()[2:4])
                action = None if ended else coins(rng, made.action_space(name))
                made.step(action)
                hand_over(action)

    assert_edits_change_nothing(play)


@pytest.mark.parametrize("make", [single_agent_env, vector_env, batch_env])
def test_gymnasium(options, make):
    def play(hand_over):
        more = {} if make is single_agent_env else {"num_envs": 2}
        made, rng = make(**copy.deepcopy(options), **more), np.random.default_rng(0)
        for seed in SEEDS:
            hand_over(made.reset(seed=seed))
            for _ in range(5 if more else 3):
                action = coins(rng, made.action_space)
                hand_over((made.step(action), action))
                hand_over(made.render()[-1] if more else made.render())

    assert_edits_change_nothing(play)


@pytest.mark.parametrize("make", [parallel_env, single_agent_env, vector_env, batch_env])
def test_spaces_metadata_and_the_scenario(options, make):
    def play(edit):
        agents = {"agents": ["greedy", "obedient", "rational"]}
        made = make(**copy.deepcopy(options), **agents)
        if make is parallel_env:
            actions = {
                name: np.ones(made.action_space(name).shape) for name in made.possible_agents
            }
        else:
            actions = np.ones(made.action_space.shape)
        if edit:
            scribble([part for name, part in vars(made).items() if not name.startswith("_")])
        return made.reset(seed=1), [made.step(actions) for _ in range(3)], make().metadata

    expected = copy.deepcopy(play(edit=False))
    np.testing.assert_equal(play(edit=True), expected)
