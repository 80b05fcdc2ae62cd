"""The shared look of every figure. Importing this imports matplotlib, so import it late."""

import io
from os import PathLike

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from corridor_env.support.words import printable

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, PURPLE = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
SKY, VERMILION, GREY = "#56B4E9", "#D55E00", "#666666"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, GREY)
MARKERS = ("o", "s", "^", "v", "D", "P", "X", "*")


class _NotebookFigure(Figure):
    """Shows itself in a notebook without pyplot's global state."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def new_figure(
    width: float, height: float, rows: int = 1, columns: int = 1
) -> tuple[Figure, list[Axes]]:
    figure = _NotebookFigure(figsize=(width, height), layout="constrained")
    return figure, [_styled(x) for x in figure.subplots(rows, columns, squeeze=False).flat]


def add_row(panel: Axes, heights: tuple[float, float], columns: int) -> list[Axes]:
    """Move a figure's one panel up, and put a row of new ones below it."""
    grid = panel.figure.add_gridspec(2, columns, height_ratios=heights)
    panel.set_subplotspec(grid[0, :])
    return [_styled(panel.figure.add_subplot(grid[1, k])) for k in range(columns)]


def _styled(panel: Axes) -> Axes:
    panel.spines[["top", "right"]].set_visible(False)
    panel.grid(alpha=0.25)
    panel.set_axisbelow(True)
    return panel


def series_style(index: int) -> tuple[str, str]:
    """A colour and a marker, so that no series is told apart by colour alone."""
    return COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]


def literal(text: str) -> str:
    """Text that matplotlib neither reads as mathematics nor drops from a legend."""
    escaped = printable(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def as_percent() -> FuncFormatter:
    return FuncFormatter(lambda value, _: f"{round(100 * value, 8):g}%")


def finish(figure: Figure, path: str | PathLike[str] | None) -> Figure:
    if path is not None:
        figure.savefig(path, dpi=150)
    return figure
