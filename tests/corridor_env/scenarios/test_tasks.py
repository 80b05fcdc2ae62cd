"""Named tasks: pinned for ever, and taken by everything that takes a scenario."""

import json
from pathlib import Path

import pettingzoo
import pytest

import corridor_env
from corridor_env import InputError, evaluate, task
from corridor_env.scenarios.tasks import TASKS

# Every option's value, so that a change of a default cannot move a task either.
PINNED = json.loads((Path(__file__).parents[2] / "fixtures" / "tasks.json").read_text())


@pytest.mark.parametrize("name", sorted({*TASKS, *PINNED}))
def test_a_task_never_changes(name):
    scenario = task(name)
    found = {key: getattr(scenario, key) for key in PINNED[name]}
    assert json.loads(json.dumps(found)) == PINNED[name]
    assert scenario.changed().keys() <= PINNED[name].keys()


@pytest.mark.parametrize("name", TASKS)
def test_every_environment_and_evaluate_take_it(name):
    scenario = task(name)
    for make in ("parallel_env", "env", "single_agent_env", "coordinator_env"):
        getattr(corridor_env, make)(scenario).reset(seed=0)
    for make in ("batch_env", "vector_env", "coordinator_vector_env"):
        envs = getattr(corridor_env, make)(scenario, num_envs=2)
        envs.reset(seed=0)
        envs.step(envs.action_space.sample())
    short = {"epochs": 40, "replicas": 4, "warmup": 0}
    assert evaluate(scenario, **short) == evaluate(name, **short)


@pytest.mark.skipif(not hasattr(pettingzoo, "make"), reason="this PettingZoo has no registry")
@pytest.mark.parametrize("name", TASKS)
def test_it_is_in_pettingzoos_registry(name):
    assert pettingzoo.make("parallel", f"corridor_env/{name}").scenario == task(name)
    turns = pettingzoo.make("aec", f"corridor_env/{name}", action_format="discrete")
    assert len(turns.possible_agents) == task(name).game.vertiports


def test_the_command_line_lists_and_plays_tasks(corridor):
    assert all(name in corridor("list")[1] for name in TASKS)
    status, out, _ = corridor("evaluate cascade-v0 --epochs 400 --json")
    assert status == 0
    assert json.loads(out)["scenario"]["rho"] == [3.3, 6, 6]
    status, _, errors = corridor("evaluate cascade-v1")
    assert status == 2
    assert "cascade-v0" in errors


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(InputError, match="cascade-v0"):
        task("cascade")


def test_a_name_without_its_version_is_offered_the_whole_name():
    with pytest.raises(InputError, match="did you mean 'cascade-v0'"):
        evaluate("cascade")
