"""How an environment presents the game: its spaces, and the reading of actions given in them."""

from collections.abc import Sequence, Sized
from typing import Any

import numpy as np
from gymnasium import spaces

from corridor_env.model import actions
from corridor_env.model.game import Game
from corridor_env.model.observation import ObservationBatch, flat_observations, layout, vector_size
from corridor_env.support import values
from corridor_env.support.arrays import Bools, Floats
from corridor_env.support.errors import InputError


class Interface:
    def __init__(self, game: Game, action_format: str, relative: bool, scaled: bool) -> None:
        self._format = values.choice("action_format", action_format, actions.ACTION_FORMATS)
        self._relative = values.switch("relative_actions", relative)
        self._scaled = values.switch("scale_observations", scaled)
        self._vertiports, self._corridors = game.rho.shape
        self._crossed_by = np.bincount(game.airspace.crossing_pairs.ravel(), None, game.corridors)
        self.infos = ("deviated", "fallback", *["fine"] * bool(game.fine))
        if action_format == "discrete" and game.corridors > actions.MAX_DISCRETE_CORRIDORS:
            raise InputError(
                f"action_format 'discrete' takes at most {actions.MAX_DISCRETE_CORRIDORS} "
                f"corridors, got {game.corridors}; use 'multidiscrete'"
            )

    def observation_space(self, *leading: int, end_to_end: int = 1) -> spaces.Box:
        r, most = self._corridors, 1 if self._scaled else np.inf
        low, high = np.zeros(vector_size(r), np.float32), np.full(vector_size(r), most, np.float32)
        # Everybody on the corridor itself, and all the others on each one that crosses it.
        crowd = np.minimum(self._vertiports + (self._vertiports - 1) * self._crossed_by, most)
        tops = {"recommendation": 1, "access": 1, "expected_others": crowd, "last_occupancy": crowd}
        for name, top in tops.items():
            high[layout(r)[name]] = top
        for name in ("noise", "corridor_noise"):
            low[layout(r)[name]] = -most
        return spaces.Box(
            np.tile(low, (*leading, end_to_end)), np.tile(high, (*leading, end_to_end))
        )

    def action_space(self, *leading: int) -> spaces.Space[Any]:
        r = self._corridors
        if self._format == "discrete":
            return (
                spaces.MultiDiscrete(np.full(leading, 2**r)) if leading else spaces.Discrete(2**r)
            )
        if self._format == "multibinary":
            return spaces.MultiBinary((*leading, r) if leading else r)
        return spaces.MultiDiscrete(np.full((*leading, r), 2))

    def vectors(self, seen: ObservationBatch) -> Floats:
        """(B, k, 7r + 3) in a new array."""
        return flat_observations(seen, self._scaled)

    def read(self, action: object, shape: tuple[int, ...] = ()) -> Bools:
        """(*shape, r) booleans."""
        if self._format == "discrete":
            return actions.read_codes(action, shape, self._corridors)
        if self._corridors == 1:
            return actions.read_either(action, shape, 1)
        return actions.read_bits(action, (*shape, self._corridors))

    def read_one(self, action: object, who: str) -> Bools:
        try:
            return self.read(action)
        except InputError as error:
            raise InputError(f"bad action for {who}: {error}") from None

    def read_all(self, batch: Any, shape: tuple[int, ...], names: Sequence[str]) -> Bools:
        """`read` for (replicas,) or (replicas, vertiports), with the first at fault named."""
        try:
            return self.read(batch, shape)
        except InputError as error:
            failure = error
        if _length(batch) == shape[0]:
            for replica, row in enumerate(batch):
                each = row if len(shape) > 1 else [row]
                if _length(each) != len(names):
                    raise InputError(
                        f"bad actions in replica {replica}: expected one for each of "
                        f"{len(names)} vertiports, got {values.brief(row)}"
                    )
                for name, action in zip(names, each, strict=True):
                    self.read_one(action, f"{name} in replica {replica}")
        raise InputError(f"bad actions for {shape[0]} replicas: {failure}")

    def occupying(self, chosen: Bools, told: Bools) -> Bools:
        return chosen ^ told if self._relative else chosen


def _length(value: object) -> int | None:
    try:
        return (
            len(value) if isinstance(value, Sized) and not isinstance(value, str | dict) else None
        )
    except TypeError:
        return None  # An array without axes.
