import inspect
import pydoc
import re
from pathlib import Path

import keywords
import pytest
from mypy import api

import corridor_env
from corridor_env import Scenario
from corridor_env.scenarios.options import OPTIONS

TAKE_OPTIONS = [
    thing
    for thing in (
        *map(vars(corridor_env).get, corridor_env.__all__),
        Scenario.load,
        Scenario.replace,
    )
    if inspect.isroutine(thing)
    and any(x.kind == x.VAR_KEYWORD for x in inspect.signature(thing).parameters.values())
]
USERS_FILE = """
import numpy as np
from agents import Rational, Strategic
from coordinators import Restricted
from corridor_env import *

class Mine:
    def solve(self, game: Game) -> Plan:
        return Plan.from_shares(game, game.rho)

class Waits:
    def solve(self, game: Game, waits: np.ndarray) -> Plan: return Mine().solve(game)
    def act(self, seen: Observation, rng: np.random.Generator) -> int: return 0

evaluate(coordinator=Waits(), agents=Waits())
evaluate(coordinator=Mine, agents=[Rational(), "greedy", lambda x: x.recommendation], rho=[3, 4, 5])
evaluate(rho=np.ones(3), coordinator=Restricted(), agents=Strategic, rho_range=(1, 6), alpha=0.9)
compare(None, ["full", Mine()], arrival_rate=[3, 4], closures=[("all", "7:00", 30_000)])
env(action_format="discrete", max_cycles=5)
evaluate(alhpa=0.9)  # wrong
evaluate(epochs="many")  # wrong
compare(coordinator="full")  # wrong
parallel_env(coordinator=3)  # wrong
sweep(grid={"seed": [1]}, warm_up=3)  # wrong
Scenario().replace(alpha="high")  # wrong
Game([3, 4]).replace(sigam=1)  # wrong
"""


def test_the_types_are_those_of_the_table():
    assert keywords.GENERATED.read_text() == keywords.source(), "run tests/support/keywords.py"


@pytest.mark.parametrize("function", TAKE_OPTIONS, ids=lambda x: x.__name__)
def test_help_and_tooltips_show_the_options(function):
    parameters = inspect.signature(function).parameters
    assert OPTIONS.keys() - parameters.keys() <= {"coordinator"}
    assert parameters["alpha"].default == 0.95
    assert "warmup: Epochs each replica plays first" in pydoc.render_doc(function)


@pytest.mark.slow
def test_mypy_finds_a_users_mistakes_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MYPYPATH", str(Path(corridor_env.__file__).parents[1]))
    Path("mine.py").write_text(USERS_FILE)
    out, *_ = api.run(["--follow-imports=silent", "mine.py"])
    wrong = {k for k, line in enumerate(USERS_FILE.splitlines(), 1) if line.endswith("# wrong")}
    assert set(map(int, re.findall(r"^mine.py:(\d+): error", out, re.MULTILINE))) == wrong, out
