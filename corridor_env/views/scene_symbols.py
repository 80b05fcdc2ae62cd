"""The symbols of a scene, and its legend. Each has its own shape, so colour is never needed."""

import cmath
import math
from collections.abc import Callable, Iterable
from functools import partial

from corridor_env.scenarios.scenario import Scenario
from corridor_env.views.figures import BLUE, GREEN, GREY, ORANGE, VERMILION
from corridor_env.views.scene_canvas import HEIGHT, INK, WHITE, WIDTH, Box, Canvas, Point
from corridor_env.views.scene_text import text_width

LANE, GROUND, EDGE, FADED, WARNING = "#CFE6F6", "#F1F2F4", "#C3C9D0", "#A3ABB5", "#FDEBC0"
COLOURS = (WHITE, INK, BLUE, GREEN, GREY, ORANGE, VERMILION, LANE, GROUND, EDGE, FADED, WARNING)
LEGEND_TOP = HEIGHT - 44

# Outlines one unit across, as complex numbers so that a product turns them. The nose points right.
_HALF_AIRCRAFT = (0.5, 0.38 + 0.08j, 0.14 + 0.09j, -0.1 + 0.5j, -0.22 + 0.5j, -0.12 + 0.09j)
_HALF_TAIL = (-0.32 + 0.07j, -0.43 + 0.22j, -0.51 + 0.22j, -0.45)
_HALF = (*_HALF_AIRCRAFT, *_HALF_TAIL)
_AIRCRAFT = (*_HALF, *(x.conjugate() for x in reversed(_HALF)))
_BURST = tuple(cmath.rect(0.34 if k % 2 else 0.5, k * math.pi / 10) for k in range(20))
_ARROWHEAD = (0.5, -0.4 + 0.5j, -0.4 - 0.5j)
_DIAMOND = (0.5, 0.5j, -0.5, -0.5j)


def _placed(outline: Iterable[complex], at: Point, size: float, angle: float = 0) -> list[Point]:
    points = (complex(*at) + cmath.rect(size, angle) * x for x in outline)
    return [(x.real, x.imag) for x in points]


def flight(canvas: Canvas, at: Point, size: float, angle: float = 0) -> None:
    canvas.polygon(_placed(_AIRCRAFT, at, size, angle), BLUE)


def queued(canvas: Canvas, at: Point, size: float, colour: str = INK) -> None:
    canvas.polygon(_placed(_AIRCRAFT, at, size), colour)


def launched(canvas: Canvas, at: Point, size: float) -> None:
    """The place in its queue of a flight that is out on the lane."""
    canvas.polygon(_placed(_AIRCRAFT, at, size), WHITE, INK)


def conflict(canvas: Canvas, at: Point, size: float) -> None:
    canvas.polygon(_placed(_BURST, at, 1.35 * size), VERMILION)
    canvas.polygon(_placed(_AIRCRAFT, at, 0.72 * size), WHITE)


def arrowhead(canvas: Canvas, at: Point, size: float, colour: str) -> None:
    canvas.polygon(_placed(_ARROWHEAD, at, size), colour)


def told_to_go(canvas: Canvas, at: Point, size: float) -> None:
    arrowhead(canvas, at, size, GREEN)


def told_to_wait(canvas: Canvas, at: Point, size: float) -> None:
    for side in (-0.22, 0.22):
        canvas.box(Box.around((at[0] + side * size, at[1]), 0.22 * size, 0.8 * size), GREY)


def disobeyed(canvas: Canvas, at: Point, size: float) -> None:
    canvas.disc(at, size, ORANGE)
    canvas.text(at, "!", round(0.8 * size), align=0.5, bold=True)


def pad(canvas: Canvas, at: Point, size: float, in_use: bool = False) -> None:
    canvas.disc(at, size, INK if in_use else WHITE, INK)
    canvas.text(at, "H", round(0.58 * size), WHITE if in_use else INK, align=0.5, bold=True)


def crossing(canvas: Canvas, at: Point, size: float, in_conflict: bool = False) -> None:
    if in_conflict:
        canvas.polygon(_placed(_BURST, at, 1.6 * size), VERMILION)
    else:
        canvas.polygon(_placed(_DIAMOND, at, size), WHITE, GREY)
    for angle in (math.pi / 4, -math.pi / 4):
        stroke = _placed((-0.24, 0.24), at, size, angle)
        canvas.line(stroke, WHITE if in_conflict else INK, 1.5)


def legend(canvas: Canvas, scenario: Scenario) -> None:
    """Only the symbols that this scenario can show."""
    keys: list[tuple[Callable[[Canvas, Point, float], None], str]] = [
        (told_to_go, "told to go"),
        (told_to_wait, "told to wait"),
        (disobeyed, "disobeys"),
        (flight, "leaves"),
        (conflict, "conflict: cannot leave"),
    ]
    if scenario.game.crossings:
        keys.append((crossing, "corridors cross"))
    rows = [keys]
    if demand := scenario.demand:
        rows.append([(queued, "in the queue"), (launched, "launched from it")])
        if demand.closures or scenario.pads is not None or scenario.game.crossings:
            rows[1].append((partial(queued, colour=FADED), "cannot launch in this epoch"))
        if scenario.pads is not None:
            rows[1] += [(pad, "pad"), (partial(pad, in_use=True), "pad in use")]
    canvas.line([(16, LEGEND_TOP - 2), (WIDTH - 16, LEGEND_TOP - 2)], EDGE, 1)
    for k, row in enumerate(rows):
        widths = [text_width(words, 13) + 46 for _, words in row]
        x, y = (WIDTH - sum(widths)) / 2 + 18, LEGEND_TOP + 42 * (k + 0.5) / len(rows)
        for (symbol, words), width in zip(row, widths, strict=True):
            symbol(canvas, (x, y), 15)
            canvas.text((x + 14, y), words, 13)
            x += width
