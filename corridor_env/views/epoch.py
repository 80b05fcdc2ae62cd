"""The last epoch played, as text or as a picture."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from corridor_env.evaluation.tallies.totals import fines_in
from corridor_env.model.game import Game
from corridor_env.scenarios.scenario import Scenario
from corridor_env.simulation.step import Outcome
from corridor_env.support.arrays import Ints
from corridor_env.support.words import figure
from corridor_env.views import figures
from corridor_env.views.document import Table, to_text
from corridor_env.views.rules import corridor_labels, rules_of, which_cross

FRAMES_A_SECOND = 4
# What a vertiport did on a corridor: the word in text, and the letter and colour in a picture.
_STATES = (
    ("-", "", "#FFFFFF"),
    ("yields", "", "#E5E5E5"),
    ("flies", "F", "#0072B2"),
    ("CONFLICT", "X", "#D55E00"),
)
_MOST_LABELS, _MOST_CAPACITIES = 20, 5


def _states(game: Game, outcome: Outcome | None, replica: int) -> tuple[Ints, Ints]:
    """(n, r) each: the index into _STATES, and whether that was against the recommendation."""
    if outcome is None:
        return game.access.astype(int), np.zeros(game.rho.shape, int)
    actions = outcome.actions[..., replica]
    state = np.where(
        actions,
        2 + (outcome.rivals[..., replica] > 0),
        outcome.observations.access[..., replica],
    )
    return state, (actions != outcome.observations.recommendation[..., replica]).astype(int)


def _title(outcome: Outcome | None) -> str:
    if outcome is None:
        return "before the first epoch"
    if outcome.seconds is None:
        return f"epoch {outcome.epoch}"
    minutes, seconds = divmod(round(outcome.seconds), 60)
    clock = f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return f"epoch {outcome.epoch}, {clock}, queues in brackets"


def _queue(outcome: Outcome | None, replica: int, i: int, v: int) -> str:
    lengths = None if outcome is None else outcome.observations.queues
    waiting = 0 if lengths is None else lengths[i, v, replica]
    return f" [{waiting}]" if waiting else ""


def _corridor_names(scenario: Scenario) -> Sequence[str]:
    if scenario.demand is not None:
        return scenario.demand.corridor_names
    return [str(v) for v in range(scenario.game.corridors)]


def _rules(scenario: Scenario) -> str:
    return rules_of(scenario.game.to_dict() | {"pads": scenario.pads})


def describe(scenario: Scenario, outcome: Outcome | None, replica: int = 0) -> str:
    game = scenario.game
    state, disobeyed = _states(game, outcome, replica)
    paid = {"cost": None if outcome is None else outcome.costs}
    if game.fine:
        paid["of it fines"] = None if outcome is None else fines_in(outcome)
    rows = [
        [
            name,
            *(
                _STATES[s][0] + "*" * disobeyed[i, v] + _queue(outcome, replica, i, v)
                for v, s in enumerate(state[i])
            ),
            *(figure(None if x is None else x[i, replica], 4) for x in paid.values()),
        ]
        for i, name in enumerate(game.names)
    ]
    corridors = corridor_labels(_corridor_names(scenario), game.to_dict())
    headers = ["vertiport", *(f"corridor {name}" for name in corridors), *paid]
    table = Table(headers, rows, labels=1 + game.corridors)
    title = ", ".join(filter(None, [_title(outcome), _rules(scenario)]))
    crossings = which_cross(_corridor_names(scenario), game.crossings)
    return to_text([f"{title} (* against the recommendation)", table, *crossings])


class Painter:
    """Draws frames on one figure, since making a figure costs more than painting it."""

    def __init__(self, scenario: Scenario) -> None:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.colors import ListedColormap
        from matplotlib.patches import Patch

        game = self._game = scenario.game
        self._rules = _rules(scenario)
        drawing, (self._panel,) = figures.new_figure(6.4, 4)
        self._canvas: Any = FigureCanvasAgg(drawing)
        colours = ListedColormap([colour for _, _, colour in _STATES])
        self._grid = self._panel.imshow(game.access, cmap=colours, vmin=0, vmax=3, aspect="auto")
        self._panel.grid(False)
        self._panel.set(xlabel="corridor", title=self._heading(None, 0))
        (self._rings,) = self._panel.plot(
            [],
            [],
            "o",
            ms=26 if scenario.demand is None else 40,
            mew=2,
            mfc="none",
            color="black",
            label="disobeys",
        )
        self._labels = {}
        if max(game.rho.shape) <= _MOST_LABELS:
            corridors = _corridor_names(scenario)
            if game.corridors <= _MOST_CAPACITIES:
                corridors = corridor_labels(corridors, game.to_dict())
            self._panel.set_xticks(range(game.corridors), map(figures.literal, corridors))
            self._panel.set_yticks(range(game.vertiports), map(figures.literal, game.names))
            self._panel.hlines(
                np.arange(1, game.vertiports) - 0.5, *self._panel.get_xlim(), "white"
            )
            self._panel.vlines(np.arange(1, game.corridors) - 0.5, *self._panel.get_ylim(), "white")
            self._labels = {
                (i, v): self._panel.text(v, i, "", ha="center", va="center")
                for i, v in np.ndindex(game.rho.shape)
            }
        keys = [Patch(color=colour, label=word.lower()) for word, _, colour in _STATES[1:]]
        drawing.legend(
            handles=[*keys, self._rings],
            loc="outside lower center",
            ncols=4,
            frameon=False,
            markerscale=10 / self._rings.get_markersize(),
        )
        drawing.draw_without_rendering()
        drawing.set_layout_engine("none")

    def paint(self, outcome: Outcome | None, replica: int = 0) -> NDArray[np.uint8]:
        state, disobeyed = _states(self._game, outcome, replica)
        self._grid.set_data(state)
        self._rings.set_data(*np.nonzero(disobeyed)[::-1])
        for place, label in self._labels.items():
            text = (_STATES[state[place]][1] + _queue(outcome, replica, *place)).strip()
            label.set(text=text, color="white" if state[place] > 1 else "black")
        self._panel.set_title(self._heading(outcome, replica))
        self._canvas.draw()
        return np.array(self._canvas.buffer_rgba(), dtype=np.uint8)[..., :3].copy()

    def _heading(self, outcome: Outcome | None, replica: int) -> str:
        """With as many lines in every frame, since the layout is fixed."""
        rules = self._rules
        if self._game.fine and outcome is not None:
            rules += f": fines paid {figure(fines_in(outcome)[:, replica].sum(), 4)}"
        return "\n".join(filter(None, [_title(outcome), rules]))
