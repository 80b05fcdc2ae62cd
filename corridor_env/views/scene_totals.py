"""An epoch of a game too large to draw gate by gate: bars of what happened on the corridors."""

import math

import numpy as np

from corridor_env.scenarios.scenario import Scenario
from corridor_env.support.arrays import Array
from corridor_env.views import scene_symbols as symbols
from corridor_env.views.epoch import corridor_names
from corridor_env.views.figures import BLUE, GREEN, GREY, ORANGE, VERMILION
from corridor_env.views.scene_canvas import HEIGHT, WIDTH, Box, Canvas
from corridor_env.views.scene_facts import Facts
from corridor_env.views.scene_text import shortened

_MOST_ROWS = 20
_TOP, _BOTTOM, _LEFT = 104, HEIGHT - 36, 230
_ROOM_FOR_NUMBER = 58
_COLUMNS = (
    (symbols.told_to_go, "told to go", GREEN),
    (symbols.disobeyed, "disobey", ORANGE),
    (symbols.flight, "leave", BLUE),
    (symbols.conflict, "in conflict", VERMILION),
    (symbols.queued, "queued", GREY),
)


class Totals:
    """A row for each corridor, or for each run of consecutive ones."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, r = scenario, scenario.game.corridors
        self._firsts = np.arange(0, r, math.ceil(r / _MOST_ROWS))
        self._sizes = np.diff(self._firsts, append=r)
        self._columns = _COLUMNS if scenario.demand is not None else _COLUMNS[:-1]
        self._width = (WIDTH - 16 - _LEFT) / len(self._columns)
        self._height = min((_BOTTOM - _TOP) / len(self._firsts), 48)

    def background(self, canvas: Canvas) -> None:
        game, names = self._scenario.game, corridor_names(self._scenario)
        canvas.text((22, _TOP - 16), "corridor", 14, bold=True)
        canvas.text((_LEFT - 20, _TOP - 16), "holds", 14, align=1, bold=True)
        for k, (symbol, words, _) in enumerate(self._columns):
            symbol(canvas, (_LEFT + k * self._width + 8, _TOP - 16), 16)
            canvas.text((_LEFT + k * self._width + 23, _TOP - 16), words, 14, bold=True)
        for row, holds in enumerate(self._by_row(game.capacity)):
            y, first, size = self._y(row), self._firsts[row], self._sizes[row]
            lane = Box.around((WIDTH / 2, y), WIDTH - 32, 0.88 * self._height)
            canvas.box(lane, symbols.GROUND, radius=4)
            name = names[first] if size == 1 else f"{names[first]} to {names[first + size - 1]}"
            canvas.text((22, y), shortened(name, 12, 82), 12)
            canvas.text((_LEFT - 20, y), f"{holds:,}", 12, align=1, room=34)
        note = (
            f"{game.vertiports:,} vertiports on {game.corridors:,} corridors: too many to draw. "
            "One that disobeys on two corridors counts on both. Each column has its own scale."
        )
        canvas.text((WIDTH / 2, HEIGHT - 18), note, 12, GREY, align=0.5, room=WIDTH - 32)

    def epoch(self, canvas: Canvas, facts: Facts) -> None:
        shown = facts.told_to_go, facts.disobeys, facts.leaves, facts.in_conflict, facts.queues
        for k, (_, _, colour) in enumerate(self._columns):
            counts, left = self._by_row(shown[k].sum(axis=0)), _LEFT + k * self._width
            for row, count in enumerate(counts):
                y, half = self._y(row), 0.3 * self._height
                right = left + (self._width - _ROOM_FOR_NUMBER) * count / max(*counts, 1)
                if count:
                    canvas.box(Box(left, y - half, right, y + half), colour)
                canvas.text((right + 4, y), f"{count:,}", 12, room=_ROOM_FOR_NUMBER - 8)
        for row, closed in enumerate(self._by_row(facts.closed)):
            if closed:
                words = "closed" if closed == self._sizes[row] else f"{closed} closed"
                canvas.text((108, self._y(row)), words, 12, bold=True, room=64)

    def _by_row(self, by_corridor: Array) -> list[int]:
        return list(np.add.reduceat(by_corridor.astype(np.int64), self._firsts).tolist())

    def _y(self, row: int) -> float:
        return _TOP + (row + 0.5) * self._height
