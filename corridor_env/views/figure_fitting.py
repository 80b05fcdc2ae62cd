"""Wrapping text and legends to the room that they have. All lengths are in inches."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend
    from matplotlib.text import Text
    from matplotlib.transforms import Bbox

# Text that is snapped to pixels comes out a little wider than its outline.
_HINTING = 1.05
_LINE_SPACING = 1.25
# A legend's marker with the space around it, in font sizes.
_HANDLE_WIDTH = 3.2


def points(size: str | float) -> float:
    """A font size such as "small", in points."""
    from matplotlib.font_manager import FontProperties

    return FontProperties(size=size).get_size_in_points()


def text_width(text: str, size: str | float) -> float:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=size)
    measure = partial(text_to_path.get_text_width_height_descent, prop=font, ismath=False)
    return _HINTING * max(measure(line)[0] for line in text.split("\n")) / 72


def text_height(text: str, size: str | float) -> float:
    return (text.count("\n") + 1) * _LINE_SPACING * points(size) / 72


def wrapped(text: str, room: float, size: str | float) -> str:
    """Broken at spaces, and within a word only if that word is wider than the room."""
    lines = []
    for paragraph in text.split("\n"):
        line = ""
        for word in re.findall(r" *[^ ]+", paragraph):
            if text_width(line + word, size) <= room:
                line += word
                continue
            lines += [line] * bool(line)
            *full, line = _pieces(word.lstrip(), room, size)
            lines += full
        lines.append(line)
    return "\n".join(lines)


def _pieces(word: str, room: float, size: str | float) -> list[str]:
    pieces = [""]
    # An escaped dollar sign stays whole, or it would start mathematics.
    for character in re.findall(r"\\\$|.", word):
        if pieces[-1] and text_width(pieces[-1] + character, size) > room:
            pieces.append("")
        pieces[-1] += character
    return pieces


def wrap(text: Text, room: float) -> None:
    text.set_text(wrapped(text.get_text(), room, text.get_fontsize()))


def extent(artist: Artist) -> Bbox:
    figure = artist.figure
    assert figure is not None
    return artist.get_window_extent().transformed(figure.dpi_scale_trans.inverted())


def entries_of(panels: Iterable[Axes]) -> dict[str, Artist]:
    """What a legend for these panels would list, with each label once."""
    pairs = (zip(*panel.get_legend_handles_labels(), strict=True) for panel in panels)
    return {label: handle for each in pairs for handle, label in each}


def fitted_legend(
    make: Callable[..., Legend], entries: Mapping[str, Artist], room: float, **style: Any
) -> Legend:
    """A legend in the fewest rows that fit the room."""
    handle = _HANDLE_WIDTH * points("small") / 72
    labels = [wrapped(label, max(room - handle, 0.5), "small") for label in entries]
    style |= {"fontsize": "small", "frameon": False, "borderpad": 0.1, "labelspacing": 0.35}
    style |= {"columnspacing": 1.0, "handlelength": 1.8, "handletextpad": 0.5}
    count = len(labels)
    for columns in sorted({math.ceil(count / rows) for rows in range(1, count + 1)}, reverse=True):
        legend = make(list(entries.values()), labels, ncols=columns, **style)
        if columns == 1 or _HINTING * extent(legend).width <= room:
            break
        legend.remove()
    return legend


def legend_inside(panel: Axes) -> None:
    """For a user's Axes, whose surroundings are not ours: extend the y axis to make room."""
    if not (entries := entries_of([panel])):
        return
    box = extent(panel)
    legend = fitted_legend(panel.legend, entries, box.width, loc="upper center")
    taken = min((extent(legend).height + 0.15) / box.height, 0.6)
    scale = panel.yaxis.get_transform()
    bottom, top = scale.transform(panel.get_ylim())
    panel.set_ylim(*scale.inverted().transform([bottom, bottom + (top - bottom) / (1 - taken)]))


def height_for_names(panel: Axes) -> float:
    """The least height at which the names of a panel's rows stay apart."""
    from matplotlib.ticker import FixedLocator

    if not isinstance(panel.yaxis.get_major_locator(), FixedLocator):
        return 0
    heights = [text_height(x.get_text(), x.get_fontsize()) for x in panel.get_yticklabels()]
    # The gap grows with the names, so that it is clear which lines belong together.
    return len(heights) * 1.25 * max(heights, default=0)


def thin_ticks(panel: Axes) -> None:
    """Take fewer numbers along the x axis until they stand apart."""
    from matplotlib.ticker import AutoLocator

    if not isinstance(panel.xaxis.get_major_locator(), AutoLocator):
        return
    low, high = panel.get_xlim()
    inches_a_unit = extent(panel).width / (high - low)
    for bins in range(7, 0, -1):
        panel.locator_params(axis="x", nbins=bins)
        ticks, labels = panel.get_xticks(), panel.get_xticklabels()
        widest = max((text_width(x.get_text(), x.get_fontsize()) for x in labels), default=0)
        if (ticks[1] - ticks[0]) * inches_a_unit >= widest + 0.1:
            return
    # The locator insists on a few ticks, however long their numbers are.
    inside = [x for x in ticks if low <= x <= high]
    panel.set_xticks(inside[:: math.ceil((widest + 0.1) / (ticks[1] - ticks[0]) / inches_a_unit)])
