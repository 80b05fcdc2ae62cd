"""The shared look of every figure, and how a result gets one.

Matplotlib is slow to import, so it is imported only to draw. Pyplot is never used.
"""

from __future__ import annotations

import io
import math
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from corridor_env.evaluation.statistics.intervals import Interval
from corridor_env.files.text import AnyPath, is_stream, write_bytes
from corridor_env.support import values
from corridor_env.support.errors import InputError
from corridor_env.support.presentation import as_figure
from corridor_env.support.words import printable
from corridor_env.views import figure_fitting as fitting

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
    from matplotlib.ticker import FuncFormatter

Result = TypeVar("Result")

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, PURPLE = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
SKY, VERMILION, GREY = "#56B4E9", "#D55E00", "#666666"
# Opaque, since PostScript has no transparency.
SHADE, _GRID = "#EBEBEB", "#E4E4E4"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, GREY)
MARKERS = ("o", "s", "^", "v", "D", "P", "X", "*")


# In inches. Below the least, names leave no room for the data.
LEAST_WIDTH, MOST_WIDTH = 3, 30
_MARGIN = 0.06
_LONGEST_NAME = 60
# For a figure that is printed at its own size. Its "small" type is the smallest, at 7.1 points.
_PRINT_STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": "medium",
    "figure.titlesize": "medium",
    "axes.labelsize": 8,
    "xtick.labelsize": "small",
    "ytick.labelsize": "small",
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
}
# Publishers refuse matplotlib's default, Type 3.
_TRUETYPE: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}


def register(
    kind: type,
    whole: Callable[[Result, float | None], Sheet],
    main: Callable[[Axes, Result], object],
) -> None:
    """Give a kind of result its `whole` figure, and the `main` panel to draw on a user's Axes.

    `whole` is given the width that the user asked for, if any.
    """

    @as_figure.register(kind)
    def plot(result: Result, path: AnyPath | None, ax: Axes | None, width: float | None) -> Figure:
        from matplotlib import rc_context

        if width is not None:
            width = values.number("width in inches", width, LEAST_WIDTH, MOST_WIDTH)
            if ax is not None:
                raise InputError("give width or ax, not both: an Axes already has a size")
        if ax is None:
            with rc_context(_PRINT_STYLE if width else {}):
                figure = whole(result, width).fitted()
        else:
            figure = _figure_of(ax)
            main(ax, result)
            fitting.wrap(ax.title, fitting.extent(ax).width)
            fitting.legend_inside(ax)
        if path is not None:
            # A user's "tight" box would crop the figure to another width.
            with rc_context({"savefig.bbox": None} if width else {}):
                _save(figure, path, dpi=300 if width else 150)
        return figure


class Sheet:
    """A figure's panels on a grid of a fixed width. `fitted` finds the height that they need.

    `heights` has each panel's height in inches, without its labels. Panels fill the `columns` in
    order, and those whose numbers are in `wide` take a row each.
    """

    def __init__(
        self, width: float, heights: Sequence[float], columns: int = 1, wide: Collection[int] = ()
    ) -> None:
        rows: list[list[int]] = []
        for k in range(len(heights)):
            if not rows or k in wide or k - 1 in wide or len(rows[-1]) == columns:
                rows.append([])
            rows[-1].append(k)
        self.width, self._heights = width, [max(heights[k] for k in row) for row in rows]
        # Ample, so that the first layout has room for any labels.
        self.figure = _blank_figure(width, sum(self._heights) + 3 * len(rows))
        self._grid = self.figure.add_gridspec(len(rows), columns, height_ratios=self._heights)
        self._rows = [
            [
                styled(self.figure.add_subplot(self._grid[i, slice(None) if k in wide else j]))
                for j, k in enumerate(row)
            ]
            for i, row in enumerate(rows)
        ]
        self.panels = [panel for row in self._rows for panel in row]
        self.title = ""
        self.notes: list[str] = []
        """Sentences to print below the panels."""
        self._legends: dict[Axes, Mapping[str, Artist]] = {}

    def starts_row(self, panel: Axes) -> bool:
        return any(panel is row[0] for row in self._rows)

    def legend_above(self, panel: Axes, entries: Mapping[str, Artist] | None = None) -> None:
        """Give a panel a legend of its own. The other panels share one, at the bottom."""
        self._legends[panel] = fitting.entries_of([panel]) if entries is None else entries

    def fitted(self) -> Figure:
        """Wrap the text and the legends, and make the figure as tall as it then needs to be."""
        for i, row in enumerate(self._rows):
            self._heights[i] = max(self._heights[i], *map(fitting.height_for_names, row))
            for panel in row:
                fitting.wrap(panel.yaxis.label, self._heights[i] + 0.2)
        self._grid.set_height_ratios(self._heights)
        self.figure.set_figheight(sum(self._heights) + 3 * len(self._rows))
        self._lay_out()
        for row in self._rows:
            for panel in row:
                self._fit_panel(panel, is_alone=self._grid.ncols == 1)
        self._add_title_and_footer()
        for _ in range(2):
            self._lay_out()
            spare = sum(fitting.extent(row[0]).height for row in self._rows) - sum(self._heights)
            self.figure.set_figheight(self.figure.get_figheight() - spare)
        return self.figure

    def _lay_out(self) -> None:
        engine = self.figure.get_layout_engine()
        assert engine is not None
        engine.execute(self.figure)

    def _fit_panel(self, panel: Axes, is_alone: bool) -> None:
        box = fitting.extent(panel)
        fitting.wrap(panel.xaxis.label, box.width)
        fitting.thin_ticks(panel)
        # With no neighbour, a title or a legend may reach over the names on the left.
        room = box.x1 - _MARGIN if is_alone else box.width

        def centre(width: float) -> float:
            return min(0.5, 1 - width / 2 / box.width)

        pad = 0.08
        if entries := self._legends.get(panel):
            legend = fitting.fitted_legend(
                panel.legend, entries, room, loc="lower center", borderaxespad=0.6
            )
            size = fitting.extent(legend)
            legend.set_bbox_to_anchor((centre(size.width), 1))
            pad += size.height + 0.06
        if title := panel.get_title():
            font = panel.title.get_fontsize()
            title = fitting.wrapped(title, room, font)
            panel.set_title(
                title, x=centre(fitting.text_width(title, font)), pad=72 * pad, size=font
            )

    def _add_title_and_footer(self) -> None:
        room = self.width - 2 * _MARGIN
        if self.title:
            fitting.wrap(self.figure.suptitle(literal(self.title)), room)
        notes = fitting.wrapped(" ".join(map(literal, self.notes)), room - 0.1, "small")
        if entries := fitting.entries_of(x for x in self.panels if x not in self._legends):
            legend = fitting.fitted_legend(
                self.figure.legend, entries, room, loc="outside lower center"
            )
            legend.set_title(notes)
            legend.get_title().set_fontsize("small")
        elif notes:
            self.figure.supxlabel(notes, size="small")


def columns_for(count: int, width: float, each: float) -> int:
    """How many of `count` panels, each needing `each` inches, go in a row. Rows are kept even."""
    rows = math.ceil(count / max(int(width / each), 1))
    return math.ceil(count / rows) if count else 1


def _save(figure: Figure, path: AnyPath, dpi: int) -> None:
    """As `savefig` does, but a failure leaves the file that was there before."""
    if not isinstance(path, str | os.PathLike):
        _savefig(figure, path, dpi=dpi)  # An open file.
        return
    ending = Path(path).suffix.lstrip(".").lower()
    if not ending:
        ending = figure.canvas.get_default_filetype()
        path = path if is_stream(path) else f"{os.fspath(path).rstrip('.')}.{ending}"
    if ending not in (known := figure.canvas.get_supported_filetypes()):
        raise InputError(f"{path}: a figure's name must end in one of {', '.join(known)}")
    _savefig(figure, content := io.BytesIO(), format=ending, dpi=dpi)
    write_bytes(path, content.getvalue())


def _savefig(figure: Figure, fname: Any, **options: Any) -> None:
    """Matplotlib's `savefig`, with TrueType fonts."""
    from matplotlib import rc_context
    from matplotlib.backends.backend_pdf import PdfPages

    # PdfPages embeds its fonts later, by the user's setting, and the text must agree with them.
    with rc_context({} if isinstance(fname, PdfPages) else _TRUETYPE):
        type(figure).savefig(figure, fname, **options)


def _figure_of(ax: object) -> Figure:
    from matplotlib.axes import Axes

    if not isinstance(ax, Axes):
        raise InputError(
            f"ax must be one matplotlib Axes, such as figure.axes[0], got {type(ax).__name__}"
        )
    if ax.name != "rectilinear":
        raise InputError(f"ax must have plain x and y axes, not the {ax.name} projection")
    return ax.figure.figure  # The first may be a subfigure, which cannot be saved.


def _blank_figure(width: float, height: float) -> Figure:
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    # Gaps in inches, not in shares of a height that is still to be found.
    layout = ConstrainedLayoutEngine(h_pad=_MARGIN, w_pad=_MARGIN, hspace=0, wspace=0)
    figure = Figure(figsize=(width, height), layout=layout)
    # With this a notebook shows the figure, though pyplot does not know of it.
    vars(figure)["_repr_png_"] = partial(_png, figure)
    vars(figure)["savefig"] = partial(_savefig, figure)
    return figure


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return image.getvalue()


def name_rows(panel: Axes, names: Sequence[str], details: Sequence[str] = ()) -> None:
    """Label rows from the top down, each with its details below its name, wrapped to fit."""
    from matplotlib import rcParams

    room = min(0.36 * panel.figure.figure.get_figwidth(), 2.6)
    labels = [literal(shortened(name)) for name in names]
    if details:
        labels = [f"{label}\n{detail}" for label, detail in zip(labels, details, strict=True)]
    size = rcParams["ytick.labelsize"]
    panel.set_yticks(range(len(labels)), [fitting.wrapped(x, room, size) for x in labels])
    panel.set_ylim(max(len(labels), 1) - 0.5, -0.5)


def shortened(name: str) -> str:
    """Cut in the middle, since long names often differ only at one end."""
    half = _LONGEST_NAME // 2 - 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}...{name[-half:]}"


def write_beside(panel: Axes, text: str, at: tuple[float, float], **style: Any) -> None:
    """A small remark, just right of a point."""
    style = {"xytext": (5, 0), "va": "center", "size": "small"} | style
    panel.annotate(text, at, textcoords="offset points", **style).set_in_layout(False)


def styled(panel: Axes) -> Axes:
    panel.spines[["top", "right"]].set_visible(False)
    panel.grid(color=_GRID)
    panel.set_axisbelow(True)
    return panel


def draw_interval(panel: Axes, limits: Interval | None, place: int, label: str = "") -> None:
    """Across the end of a horizontal bar."""
    if limits:
        ends = [limits.low, limits.high]
        panel.plot(ends, [place, place], "|-", color="black", lw=1, label=label)


def series_style(index: int) -> tuple[str, str]:
    """A colour and a marker, so that no series is told apart by colour alone."""
    return COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]


def literal(text: str) -> str:
    """Text that matplotlib neither reads as mathematics nor drops from a legend."""
    escaped = printable(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def as_percent() -> FuncFormatter:
    from matplotlib.ticker import FuncFormatter

    return FuncFormatter(_percent_tick)


def _percent_tick(value: float, _: int) -> str:
    return f"{round(100 * value, 8):g}%"
