"""Plug-ins annotated with names that only a type checker imports."""

import sys
from pathlib import Path

import pytest

from corridor_env import evaluate, sweep

# Before Python 3.14, such a name needs this line.
HEADER = "from __future__ import annotations" if sys.version_info < (3, 14) else ""
PLUGINS = """
from dataclasses import dataclass
from typing import TYPE_CHECKING

from agents import Rational
from coordinators import Restricted

if TYPE_CHECKING:
    from typing import Any as Hint

class Coordinator(Restricted):
    def __init__(self, alpha: Hint = 0.95):
        super().__init__(alpha=alpha)

    def solve(self, game: Hint) -> Hint:
        return super().solve(game)

@dataclass
class Noise:
    noise_scale: Hint = 1.0
    kind = "margin"

    def draw(self, rng: Hint, shape: Hint) -> Hint:
        return rng.normal(size=shape)

class Agent(Rational):
    def __init__(self, label: Hint = "mine"):
        self.label = label

def agent(seen: Hint, rng: Hint) -> Hint:
    return seen.recommendation * (rng.random() < 2)
"""
OPTIONS = {
    "coordinator": "mine:Coordinator",
    "noise": "mine:Noise",
    "agents": "mine:agent",
    "alpha": 0.9,
    "epochs": 64,
}


@pytest.fixture(autouse=True)
def _plugins(corridor):
    Path("mine.py").write_text(HEADER + PLUGINS)


def test_they_load_and_get_the_arguments_that_they_name():
    report = evaluate(**OPTIONS)
    assert report.average_cost == evaluate(**OPTIONS | {"coordinator": "restricted"}).average_cost
    assert sys.modules["mine"].Agent().get_state() == {"label": "mine"}


def test_they_reach_the_workers_of_a_sweep():
    frame = sweep(grid={"seed": [0]}, jobs=1, **OPTIONS)
    assert frame.average_cost.tolist() == [evaluate(seed=0, **OPTIONS).average_cost]
