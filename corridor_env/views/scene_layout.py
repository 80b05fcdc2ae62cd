"""Where things stand in a scene: vertiports side by side, and lanes that run past them all.

A vertiport has a gate on each lane that it may use. The picture is a diagram, and not a map:
the model has no distances.
"""

from itertools import combinations, permutations

import numpy as np

from corridor_env.model.airspace import Crossings
from corridor_env.scenarios.scenario import Scenario
from corridor_env.views.scene_canvas import WIDTH, Box, Point
from corridor_env.views.scene_symbols import LEGEND_TOP
from corridor_env.views.scene_text import shortened, text_width

TOP, LEFT, EXIT = 62, 112, WIDTH - 112
_MOST_VERTIPORTS, _MOST_CORRIDORS, _MOST_LINKS = 40, 10, 16
# The search for an order of the lanes tries every permutation.
_MOST_REORDERED = 7


def fits(scenario: Scenario) -> bool:
    """Whether every gate can be drawn large enough to read."""
    game = scenario.game
    return game.vertiports <= _MOST_VERTIPORTS and game.corridors <= _MOST_CORRIDORS


def lane_rows(corridors: int, crossings: Crossings) -> tuple[list[int], list[int]] | None:
    """Each lane's first and last row, such that lanes cross just where their corridors do.

    That is a permutation diagram. Some sets of crossings, such as a ring of five, have none.
    """
    pairs, wanted = list(combinations(range(corridors), 2)), set(crossings)
    in_order = tuple(range(corridors))
    for first in permutations(in_order) if corridors <= _MOST_REORDERED else [in_order]:
        last = list(first)
        for v, w in crossings:
            step = 1 if first[v] < first[w] else -1
            last[v] += step
            last[w] -= step
        if len(set(last)) == corridors and all(
            ((first[v] < first[w]) != (last[v] < last[w])) == ((v, w) in wanted) for v, w in pairs
        ):
            return list(first), last
    return None


class Layout:
    def __init__(self, scenario: Scenario) -> None:
        game = scenario.game
        n, r, self._crossings = game.vertiports, game.corridors, game.crossings
        rows = lane_rows(r, game.crossings)
        self.lanes_cross = rows is not None
        """If not, the lanes are straight, and a link joins each pair that crosses."""
        self.has_room_for_links = len(game.crossings) <= _MOST_LINKS
        self._first_row, self._last_row = rows or (list(range(r)), list(range(r)))

        room_to_cross = (190 if n <= 8 else 130) if game.crossings else 24
        self.column_width = min((EXIT - LEFT - room_to_cross) / n, 260)
        self._bend = (LEFT + n * self.column_width + 6, EXIT - 22.0)

        self.name_size, self.name_degrees, self.names = _names(game.names, self.column_width)
        longest = max(text_width(x, self.name_size, True) for x in self.names)
        name_height = longest * np.sin(np.radians(self.name_degrees)) + 10
        self.has_pads = scenario.pads is not None
        header = max(name_height, 30) + (24 if self.has_pads else 0)
        room = LEGEND_TOP - 12 - TOP - header
        self.row_height = min(room / r, 190)
        self.top = TOP + (room - r * self.row_height) / 2
        self._lanes_top = self.top + header
        self.names_bottom = self._lanes_top - (24 if self.has_pads else 0)
        self.lane_width = min(0.27 * self.row_height, 0.2 * self.column_width + 12, 36)
        self.flight_size = min(1.35 * self.lane_width, 0.8 * self.column_width)

    def column(self, i: int) -> Box:
        """The ground of a vertiport, from its name to below the last lane."""
        left, gap = LEFT + i * self.column_width, min(0.05 * self.column_width, 6)
        top = self.names_bottom if self.name_degrees else self.top
        bottom = self._lanes_top + len(self._first_row) * self.row_height + 4
        return Box(left + gap, top, left + self.column_width - gap, bottom)

    def gate(self, i: int, v: int) -> Box:
        column, height = self.column(i), min(0.6 * self.row_height, 50)
        if self.column_width >= 100:
            height = min(0.46 * self.row_height, 76)
        gap = min(max(0.28 * (self.row_height - height - self.lane_width), 1), 16)
        bottom = self._y(self._first_row[v]) - self.lane_width / 2 - 2 * gap
        margin = 0.04 * column.width
        return Box(column.left + margin, bottom - height, column.right - margin, bottom)

    def queue_and_signal(self, i: int, v: int) -> tuple[Box, Box]:
        """The two parts of a gate: one above the other, or side by side if it is low."""
        gate = self.gate(i, v)
        if gate.height >= 34 or gate.width < 1.5 * gate.height:
            return gate._replace(bottom=gate.centre[1] + 1), gate._replace(top=gate.centre[1] - 1)
        split = gate.right - min(gate.height + 2, 0.45 * gate.width)
        return gate._replace(right=split), gate._replace(left=split)

    def stop(self, i: int, v: int) -> Point:
        """Where a vertiport's flight stands on a lane."""
        column = self.column(i)
        return column.centre[0] + 0.2 * column.width, self._y(self._first_row[v])

    def ramp(self, i: int, v: int) -> list[Point]:
        """A quarter of an ellipse, from the gate to the stop."""
        gate, (x, y) = self.gate(i, v), self.stop(i, v)
        across, down = min(0.45 * gate.width, 44), y - gate.bottom
        angles = np.linspace(0, np.pi / 2, 9)
        return [(x - across * np.cos(a), gate.bottom + down * np.sin(a)) for a in angles]

    def on_lane(self, v: int, x: float) -> Point:
        start, end = self._bend
        share = min(max((x - start) / (end - start), 0), 1)
        eased = (1 - np.cos(np.pi * share)) / 2
        first, last = self._first_row[v], self._last_row[v]
        return x, self._y(first + (last - first) * eased)

    def lane(self, v: int, start: float = LEFT - 6, end: float = EXIT) -> list[Point]:
        along = np.linspace(*self._bend, 40 if self.changes_row(v) else 0)
        between = [x for x in along if start < x < end]
        return [self.on_lane(v, x) for x in (start, *between, end)]

    def changes_row(self, v: int) -> bool:
        return self._first_row[v] != self._last_row[v]

    def crossing_x(self, v: int, w: int) -> float:
        """Where two lanes cross, or where their link stands."""
        start, end = self._bend
        if self.lanes_cross:
            before = self._first_row[v] - self._first_row[w]
            after = self._last_row[v] - self._last_row[w]
            share = np.arccos(1 - 2 * before / (before - after)) / np.pi
        else:
            share = (self._crossings.index((v, w)) + 0.5) / len(self._crossings)
        return float(start + (end - start) * share)

    def _y(self, row: float) -> float:
        return float(self._lanes_top + (row + 1) * self.row_height - 0.75 * self.lane_width)


def _names(names: tuple[str, ...], column_width: float) -> tuple[int, int, list[str]]:
    """Their size, their slant in degrees, and the names as shown. They are level if they fit."""
    room = 0.9 * column_width - 6
    for size in range(17, 10, -1):
        level = [shortened(x, size, WIDTH, True) for x in names]
        if all(text_width(x, size, True) <= room for x in level):
            return size, 0, level
    if room >= 95:
        return 12, 0, [shortened(x, 12, room, True) for x in names]
    size, degrees, room = (12, 30, 110) if column_width >= 32 else (10, 55, 76)
    return size, degrees, [shortened(x, size, room, True) for x in names]
