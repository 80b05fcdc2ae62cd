"""An environment's render modes."""

from typing import Any

from corridor_env.scenarios.scenario import Scenario
from corridor_env.simulation.step import Outcome
from corridor_env.support import values
from corridor_env.views.epoch import FRAMES_A_SECOND, Painter, describe

RENDER_MODES = ("ansi", "rgb_array", "human")
METADATA = {"render_modes": list(RENDER_MODES), "render_fps": FRAMES_A_SECOND}


class Screen:
    """What an environment's `render` does in each mode."""

    def __init__(self, scenario: Scenario, mode: str | None) -> None:
        self._scenario = scenario
        self._mode = None if mode is None else values.choice("render_mode", mode, RENDER_MODES)
        self._painter: Painter | None = None

    def show(self, outcome: Outcome | None) -> Any:
        if self._mode == "rgb_array":
            self._painter = self._painter or Painter(self._scenario)
            return self._painter.paint(outcome)
        if self._mode == "human":
            print(describe(self._scenario, outcome), end="\n\n")
        return describe(self._scenario, outcome) if self._mode == "ansi" else None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_painter": None}
