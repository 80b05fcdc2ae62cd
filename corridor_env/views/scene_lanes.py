"""An epoch as vertiports, gates, lanes and flights."""

import math

import numpy as np

from corridor_env.scenarios.demand import pads_of
from corridor_env.scenarios.scenario import Scenario
from corridor_env.views import scene_symbols as symbols
from corridor_env.views.epoch import corridor_names
from corridor_env.views.figures import BLUE, GREY, ORANGE, VERMILION
from corridor_env.views.scene_canvas import INK, WHITE, WIDTH, Box, Canvas
from corridor_env.views.scene_facts import Facts
from corridor_env.views.scene_layout import EXIT, LEFT, Layout
from corridor_env.views.scene_symbols import EDGE, FADED, GROUND, LANE, WARNING
from corridor_env.views.scene_text import shortened, text_width


class Lanes:
    """Each public method draws one layer, and they are listed from the lowest up."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._game = scenario, scenario.game
        self._layout, self._pads = Layout(scenario), pads_of(scenario, scenario.game)
        names = (f"corridor {x}" if x.isdecimal() else x for x in corridor_names(scenario))
        self._labels = [shortened(x, 13, LEFT - 18, True) for x in names]

    def background(self, canvas: Canvas) -> None:
        """What is the same in every epoch."""
        layout = self._layout
        for i, name in enumerate(layout.names):
            column, degrees = layout.column(i), layout.name_degrees
            canvas.box(column, GROUND, radius=8)
            if degrees:
                at = column.centre[0] - 3, layout.names_bottom - 7
                canvas.text(at, name, layout.name_size, bold=True, degrees=degrees)
            else:
                canvas.box(column._replace(bottom=layout.names_bottom - 4), INK, radius=8)
                at = column.centre[0], layout.top + 13
                canvas.text(at, name, layout.name_size, WHITE, align=0.5, bold=True)
        for i, v in np.argwhere(self._game.access).tolist():
            canvas.line(layout.ramp(i, v), LANE, 0.35 * layout.lane_width)
        for v, label in enumerate(self._labels):
            self._surface(canvas, v, LANE)
            x, y = layout.on_lane(v, LEFT - 12)
            canvas.text((x, y - 8), label, 13, align=1, bold=True)
            canvas.text((x, y + 7), f"holds {self._game.capacity[v]:,}", 12, GREY, align=1)
        symbols.legend(canvas, self._scenario)

    def epoch(self, canvas: Canvas, facts: Facts) -> None:
        """All but the flights that are out on the lanes."""
        for v in range(self._game.corridors):
            self._lane(canvas, facts, v)
        self._crossings(canvas, facts)
        for i, v in np.argwhere(self._game.access | (facts.queues > 0)).tolist():
            self._gate(canvas, facts, i, v)
        if self._layout.has_pads:
            for i, in_use in enumerate(facts.occupies.sum(axis=1).tolist()):
                self._pads_of(canvas, i, in_use)

    def flights(self, canvas: Canvas, facts: Facts, flown: float = 0) -> None:
        """Those that leave have `flown` this share of a lane's length. The others stay."""
        layout = self._layout
        for i, v in np.argwhere(facts.in_conflict).tolist():
            symbols.conflict(canvas, layout.stop(i, v), layout.flight_size)
        for i, v in np.argwhere(facts.leaves).tolist():
            x = layout.stop(i, v)[0] + flown * (EXIT - LEFT)
            if x <= EXIT:
                at, ahead = layout.on_lane(v, x), layout.on_lane(v, x + 1)
                symbols.flight(canvas, at, layout.flight_size, math.atan(ahead[1] - at[1]))

    def _surface(self, canvas: Canvas, v: int, colour: str) -> None:
        layout, width = self._layout, self._layout.lane_width
        canvas.line(layout.lane(v, end=EXIT - width / 2), colour, width)
        symbols.arrowhead(canvas, layout.on_lane(v, EXIT), 1.4 * width, colour)

    def _lane(self, canvas: Canvas, facts: Facts, v: int) -> None:
        """Its closure, the routes of its flights, and their count at its end."""
        layout = self._layout
        # A lane that ends in another row is named again, or its counts would seem that row's.
        lines = [(self._labels[v], INK)] if layout.changes_row(v) else []
        x, y = layout.on_lane(v, EXIT)
        if facts.closed[v]:
            self._surface(canvas, v, EDGE)
            for start in range(LEFT, EXIT - 10, 22):
                (a, b), half = layout.on_lane(v, start), 0.3 * layout.lane_width
                canvas.line([(a - half, b + half), (a + half, b - half)], GREY, 2)
            lines.append(("closed", GREY))
        stuck, leaving = (np.flatnonzero(x[:, v]) for x in (facts.in_conflict, facts.leaves))
        if len(stuck):
            ends = layout.stop(stuck[0], v)[0], layout.stop(stuck[-1], v)[0]
            canvas.line(layout.lane(v, *ends), VERMILION, 3)
            lines.append((f"{len(stuck)} in conflict", VERMILION))
        if len(leaving):
            canvas.line(layout.lane(v, layout.stop(leaving[0], v)[0]), BLUE, 2)
            symbols.arrowhead(canvas, (x, y), 0.6 * layout.lane_width + 2, BLUE)
            lines.append((f"{len(leaving)} leaving", BLUE))
        for i in np.flatnonzero(facts.occupies[:, v]).tolist():
            canvas.line(layout.ramp(i, v), VERMILION if facts.in_conflict[i, v] else BLUE, 2)
        for k, (words, colour) in enumerate(lines):
            at = x + max(20, 0.7 * layout.lane_width + 4), y + 15 * (k - (len(lines) - 1) / 2)
            canvas.text(at, words, 13, colour, bold=True, room=WIDTH - at[0] - 6)

    def _crossings(self, canvas: Canvas, facts: Facts) -> None:
        layout, size = self._layout, max(0.85 * self._layout.lane_width, 11)
        # Those in conflict come last, so that nothing hides them.
        for met, v, w in sorted((facts.meet_at(v, w), v, w) for v, w in self._game.crossings):
            x = layout.crossing_x(v, w)
            ends = [layout.on_lane(v, x), layout.on_lane(w, x)]
            for lane in (v, w) if met else ():
                first = int(facts.in_conflict[:, lane].argmax())
                canvas.line(layout.lane(lane, layout.stop(first, lane)[0], x), VERMILION, 3)
            if layout.lanes_cross:
                symbols.crossing(canvas, ends[0], size, met)
            else:
                canvas.line(ends, VERMILION if met else GREY, 3 if met else 1)
                for end in ends:
                    if met or layout.has_room_for_links:
                        symbols.crossing(canvas, end, min(size, 14), met)
                    else:
                        canvas.disc(end, 4, GREY)

    def _gate(self, canvas: Canvas, facts: Facts, i: int, v: int) -> None:
        gate = signal = self._layout.gate(i, v)
        disobeys = facts.disobeys[i, v]
        if disobeys:
            canvas.box(gate, WARNING, ORANGE, radius=5, width=2 if gate.width > 30 else 1)
        else:
            canvas.box(gate, WHITE, EDGE, radius=5)
        if self._scenario.demand is not None:
            queue, signal = self._layout.queue_and_signal(i, v)
            colour = INK if facts.advised[i, v] else FADED
            _queue(canvas, queue, int(facts.queues[i, v]), colour, facts.occupies[i, v])
        if facts.advised[i, v]:
            _signal(canvas, signal, bool(facts.told_to_go[i, v]), disobeys)
        if disobeys:
            size = min(max(0.3 * gate.width, 9), 0.6 * gate.height, 20)
            # On a narrow gate the upper corner would hide the queue's length.
            wide = gate.width > 60
            corner = (gate.right - 2, gate.top + 1) if wide else (gate.left, gate.bottom - 1)
            symbols.disobeyed(canvas, corner, size)

    def _pads_of(self, canvas: Canvas, i: int, in_use: int) -> None:
        column, pads = self._layout.column(i), int(self._pads[i])
        x, y = column.centre[0], self._layout.names_bottom + 11
        size = min(column.width / pads - 2, 19)
        if size < 12:
            canvas.text((x, y), f"H {in_use}/{pads}", 12, align=0.5, room=column.width)
            return
        for k in range(pads):
            symbols.pad(canvas, (x + (size + 2) * (k - (pads - 1) / 2), y), size, k < in_use)


def _queue(canvas: Canvas, box: Box, length: int, colour: str, has_launched: bool) -> None:
    """An aircraft for each flight, the first on the right, or else one and their number."""
    size, (x, y) = min(0.72 * box.height, 22), box.centre
    if not length:
        return
    if box.width < 30:
        canvas.text((x, y), str(length), 10, colour, align=0.5, room=box.width - 1)
        return
    size = min(size, 0.36 * box.width)
    if length * (size + 1) > box.width - 6:
        font = round(0.85 * size)
        width = min(text_width(str(length), font, True), box.width - size - 7)
        symbols.queued(canvas, (x + width / 2 + 1, y), size, colour)
        at = x + (width - size) / 2, y
        canvas.text(at, str(length), font, colour, align=1, bold=True, room=width + 1)
        return
    right = x + (size + 1) * (length - 1) / 2
    for k in range(length):
        if has_launched and k == 0:
            symbols.launched(canvas, (right, y), size)
        else:
            symbols.queued(canvas, (right - k * (size + 1), y), size, colour)


def _signal(canvas: Canvas, box: Box, go: bool, disobeys: bool) -> None:
    """The recommendation, in words too if there is room."""
    size, (x, y) = min(0.62 * min(box.height, box.width), 20), box.centre
    word, font = "go" if go else "wait", round(size)
    if disobeys and size + text_width("wait, but goes", 13) + 14 <= box.width:
        word, font = "go, but stays" if go else "wait, but goes", min(font, round(box.width / 10))
    if size >= 10 and size + text_width("wait", font) + 14 <= box.width:
        x -= text_width(word, font, go) / 2 + 2
        canvas.text((x + size / 2 + 4, y), word, font, bold=go)
    (symbols.told_to_go if go else symbols.told_to_wait)(canvas, (x, y), size)
