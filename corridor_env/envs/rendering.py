"""An environment's render modes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from corridor_env.scenarios.scenario import Scenario
from corridor_env.simulation.step import Outcome
from corridor_env.support import values
from corridor_env.views.epoch import describe
from corridor_env.views.scene import FRAMES_A_SECOND, Painter

RENDER_MODES = ("ansi", "rgb_array", "human")
METADATA = {"render_modes": list(RENDER_MODES), "render_fps": FRAMES_A_SECOND}


class Screen:
    """What an environment's `render` does in each mode."""

    def __init__(self, scenario: Scenario, mode: str | None) -> None:
        self._scenario = scenario
        self._mode = None if mode is None else values.choice("render_mode", mode, RENDER_MODES)
        self._painter: Painter | None = None

    def show(self, outcome: Outcome | None, replica: int = 0) -> Any:
        if self._mode == "rgb_array":
            self._painter = self._painter or Painter(self._scenario)
            return self._painter.paint(outcome, replica)
        if self._mode == "human":
            print(describe(self._scenario, outcome, replica), end="\n\n")
        return describe(self._scenario, outcome, replica) if self._mode == "ansi" else None

    def show_all(self, outcome: Outcome | None, replicas: int) -> "Frames | None":
        """A frame for each replica. The mode "human" prints the first alone."""
        if self._mode in ("ansi", "rgb_array"):
            return Frames(self, outcome, replicas)
        self.show(outcome)
        return None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_painter": None}


class Frames(Sequence[Any]):
    """One epoch in every replica. A frame is drawn when it is read, as there may be thousands."""

    def __init__(self, screen: Screen, outcome: Outcome | None, replicas: int) -> None:
        self._screen, self._outcome, self._replicas = screen, outcome, range(replicas)

    def __len__(self) -> int:
        return len(self._replicas)

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return tuple(self[replica] for replica in self._replicas[index])
        return self._screen.show(self._outcome, self._replicas[index])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Frames | tuple):
            return NotImplemented
        return len(self) == len(other) and all(map(np.array_equal, self, other))

    def __repr__(self) -> str:
        return f"<a frame for each of {len(self)} replicas>"
