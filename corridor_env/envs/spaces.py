"""Gymnasium spaces for the game, and the reading of actions given in them."""

from typing import Any

import numpy as np
from gymnasium import spaces

from corridor_env.model import actions
from corridor_env.model.game import Game
from corridor_env.model.observation import layout, vector_size
from corridor_env.support import values
from corridor_env.support.arrays import Bools
from corridor_env.support.errors import InputError

# Noise has no bound, but trainers want finite ones. No draw at an allowed sigma comes near this.
_FAR = 1e20


def observation_space(game: Game, copies: int = 1) -> spaces.Box:
    """The space of one observation, or of several end to end."""
    n, r = game.rho.shape
    low, high = np.zeros(vector_size(r), np.float32), np.full(vector_size(r), _FAR, np.float32)
    tops = {"recommendation": 1, "access": 1, "expected_others": n, "last_occupancy": n}
    for name, top in tops.items():
        high[layout(r)[name]] = top
    for name in ("noise", "corridor_noise"):
        low[layout(r)[name]] = -_FAR
    return spaces.Box(np.tile(low, copies), np.tile(high, copies))


class ActionFormat:
    def __init__(self, name: str, corridors: int) -> None:
        self._name = values.choice("action_format", name, actions.ACTION_FORMATS)
        self._corridors = corridors
        if name == "discrete" and corridors > actions.MAX_DISCRETE_CORRIDORS:
            raise InputError(
                f"action_format 'discrete' takes at most {actions.MAX_DISCRETE_CORRIDORS} "
                f"corridors, got {corridors}; use 'multidiscrete'"
            )

    def space(self) -> spaces.Space[Any]:
        if self._name == "discrete":
            return spaces.Discrete(2**self._corridors)
        if self._name == "multibinary":
            return spaces.MultiBinary(self._corridors)
        return spaces.MultiDiscrete([2] * self._corridors)

    def read(self, action: Any, shape: tuple[int, ...] = ()) -> Bools:
        """(*shape, r) booleans."""
        if self._name == "discrete":
            return actions.read_codes(action, shape, self._corridors)
        return actions.read_bits(action, (*shape, self._corridors))

    def read_one(self, action: Any, agent: str) -> Bools:
        try:
            return self.read(action)
        except InputError as error:
            raise InputError(f"bad action for {agent}: {error}") from None
