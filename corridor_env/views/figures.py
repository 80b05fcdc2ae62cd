"""The shared look of every figure, and how a result gets one.

Matplotlib is slow to import, so it is imported only to draw. Pyplot is never used.
"""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from corridor_env.evaluation.statistics.intervals import Interval
from corridor_env.files.text import AnyPath, is_stream, write_bytes
from corridor_env.support import values
from corridor_env.support.errors import InputError
from corridor_env.support.presentation import as_figure
from corridor_env.support.words import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
    from matplotlib.ticker import FuncFormatter

Result = TypeVar("Result")

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, PURPLE = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
SKY, VERMILION, GREY = "#56B4E9", "#D55E00", "#666666"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, GREY)
MARKERS = ("o", "s", "^", "v", "D", "P", "X", "*")


def register(
    kind: type, whole: Callable[[Result], Figure], main: Callable[[Axes, Result], object]
) -> None:
    """Give a kind of result its `whole` figure, and the `main` panel to draw on a user's Axes."""

    @as_figure.register(kind)
    def plot(result: Result, path: AnyPath | None, ax: Axes | None, width: float | None) -> Figure:
        if width is not None and ax is not None:
            raise InputError("give width or ax, not both: an Axes has its own figure's size")
        if ax is None:
            figure = whole(result)
            if width is not None:
                figure.set_figwidth(values.number("width, in inches,", width, 3, 30))
        else:
            figure = _figure_of(ax)
            main(ax, result)
            if ax.get_legend_handles_labels()[0]:
                ax.legend(fontsize="small")
        if path is not None:
            _save(figure, path)
        return figure


def _save(figure: Figure, path: AnyPath) -> None:
    """As `savefig` does, but a failure leaves the file that was there before."""
    if not isinstance(path, str | os.PathLike):
        figure.savefig(path, dpi=150)  # An open file.
        return
    ending = Path(path).suffix.lstrip(".").lower()
    if not ending:
        ending = figure.canvas.get_default_filetype()
        path = path if is_stream(path) else f"{os.fspath(path).rstrip('.')}.{ending}"
    if ending not in (known := figure.canvas.get_supported_filetypes()):
        raise InputError(f"{path}: a figure's name must end in one of {', '.join(known)}")
    figure.savefig(content := io.BytesIO(), format=ending, dpi=150)
    write_bytes(path, content.getvalue())


def _figure_of(ax: object) -> Figure:
    from matplotlib.axes import Axes

    if not isinstance(ax, Axes):
        raise InputError(
            f"ax must be one matplotlib Axes, such as figure.axes[0], got {type(ax).__name__}"
        )
    if ax.name != "rectilinear":
        raise InputError(f"ax must have plain x and y axes, not the {ax.name} projection")
    return ax.figure.figure  # The first may be a subfigure, which cannot be saved.


def new_figure(
    width: float, height: float, rows: int = 1, columns: int = 1
) -> tuple[Figure, list[Axes]]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    # With this a notebook shows the figure, though pyplot does not know of it.
    vars(figure)["_repr_png_"] = partial(_png, figure)
    return figure, [styled(x) for x in figure.subplots(rows, columns, squeeze=False).flat]


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return image.getvalue()


def add_rows(panel: Axes, heights: Sequence[float], columns: int) -> list[Axes]:
    """Move a figure's one panel up, and put rows of new ones below it. Its height comes first."""
    grid = panel.figure.add_gridspec(len(heights), columns, height_ratios=heights)
    panel.set_subplotspec(grid[0, :])
    cells = range(columns, len(heights) * columns)
    return [styled(panel.figure.add_subplot(grid[k])) for k in cells]


def styled(panel: Axes) -> Axes:
    panel.spines[["top", "right"]].set_visible(False)
    panel.grid(alpha=0.25)
    panel.set_axisbelow(True)
    return panel


def draw_interval(panel: Axes, limits: Interval | None, place: int, label: str = "") -> None:
    """Across the end of a horizontal bar."""
    if limits:
        ends = [limits.low, limits.high]
        panel.plot(ends, [place, place], "|-", color="black", ms=8, label=label)


def series_style(index: int) -> tuple[str, str]:
    """A colour and a marker, so that no series is told apart by colour alone."""
    return COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]


def literal(text: str) -> str:
    """Text that matplotlib neither reads as mathematics nor drops from a legend."""
    escaped = printable(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def as_percent() -> FuncFormatter:
    from matplotlib.ticker import FuncFormatter

    return FuncFormatter(lambda value, _: f"{round(100 * value, 8):g}%")
