"""Overwrite whatever can be overwritten, as a careless caller might, and compare with a twin."""

import copy
import dataclasses

import numpy as np
from gymnasium import spaces

from corridor_env import Game, Scenario

GAMES = {
    "fixed": {"rho": [3.3, 4, 5.5], "corridors": 2},
    "fines": {"rho": [4, 5, 6], "capacity": [2, 1], "fine": 0.5, "noise": "corridor"},
    "redrawn": {"vertiports": 3, "redraw": "epoch", "noise": "corridor", "noise_persistence": 0.5},
    "queues": {"arrival_rate": [90, 60, 40], "corridors": 2, "fine": 0.5},
    "learning": {"rho": [3.3, 4, 5.5], "corridors": 2, "coordinator": "adaptive"},
}


def scribble(value):
    if isinstance(value, np.ndarray):
        if value.flags.writeable:
            value[...] = ~value if value.dtype == bool else value + 7
    elif isinstance(value, dict | list | tuple):
        for part in value.values() if isinstance(value, dict) else value:
            scribble(part)
        if not isinstance(value, tuple):
            value.clear()
    elif isinstance(value, Game):
        scribble([value.rho, value.sigma, value.access, value.capacity])
        scribble([value.active, value.open_rho, value.corridor_groups])
    elif isinstance(value, spaces.Space):
        scribble([part for name, part in vars(value).items() if not name.startswith("_")])
    elif isinstance(value, Scenario):
        scribble([value.game, *(getattr(value, x.name) for x in dataclasses.fields(value))])


def assert_edits_change_nothing(play):
    """`play(hand_over)` makes an environment, and passes it everything that a caller can hold."""

    def run(edit):
        kept, copies = [], []

        def hand_over(value):
            kept.append(value)
            copies.append(copy.deepcopy(value))
            if edit:
                scribble(value)

        play(hand_over)
        return kept, copies

    untouched, expected = run(edit=False)
    np.testing.assert_equal(run(edit=True)[1], expected)
    # Nor may the environment write into what it has handed out.
    np.testing.assert_equal(untouched, expected)
