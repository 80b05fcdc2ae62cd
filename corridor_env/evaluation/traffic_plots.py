"""The first replica's queues, and who flew on which corridor."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from corridor_env.display import figures
from corridor_env.evaluation.report import Report
from corridor_env.files.text import AnyPath
from corridor_env.model.errors import InputError

_LINES = ("-", "--", ":", "-.")


def plot_traffic(report: Report, path: AnyPath | None, hours: tuple[float, float] | None) -> Figure:
    flights, conflicts = report.flight_table, report.conflict_table
    if flights is None or conflicts is None:
        cause = (
            "has no demand" if report.flights is None else "was loaded, and files keep no flights"
        )
        raise InputError(f"there is no traffic to plot: this report {cause}")
    corridors = list(flights["corridor"].cat.categories)
    figure, (queues, chart) = figures.new_figure(10, 6.5, rows=2)
    chart.sharex(queues)
    # The busiest vertiports get a colour each, and the rest share the last.
    busiest = flights["vertiport"].value_counts().index[: len(figures.COLOURS) - 1]
    groups = {
        str(x): flights["vertiport"] == x
        for x in flights["vertiport"].cat.categories
        if x in busiest
    }
    if (rest := ~flights["vertiport"].isin(busiest)).any():
        groups[f"{flights['vertiport'][rest].nunique()} others"] = rest
    epoch = report.scenario["epoch_seconds"]
    for index, (name, own) in enumerate(groups.items()):
        colour, mine = figures.COLOURS[index], flights[own]
        flown = mine.dropna(subset="departed_s")
        _draw_queue(
            queues,
            mine["scheduled_s"].to_numpy(),
            flown["departed_s"].to_numpy() + epoch,
            index,
            name,
        )
        # Each has its own lane within a corridor, so that colour is not the only cue.
        lane = flown["corridor"].cat.codes - 0.4 + 0.7 * index / len(groups)
        chart.vlines(
            flown["departed_s"] / 3600, lane, lane + 0.6 / len(groups), colour, linewidth=1.2
        )
    chart.plot(
        conflicts["time_s"] / 3600,
        conflicts["corridor"].cat.codes + 0.38,
        "kx",
        ms=4,
        label="conflict",
    )
    chart.set(
        xlabel="hours since the first midnight",
        ylabel="corridor",
        ylim=(len(corridors) - 0.5, -0.5),
    )
    if len(corridors) <= 20:
        chart.set_yticks(range(len(corridors)), map(figures.literal, corridors))
        chart.hlines(
            np.arange(1, len(corridors)) - 0.5,
            0,
            1,
            figures.GREY,
            lw=0.5,
            transform=chart.get_yaxis_transform(),
        )
    chart.grid(False, axis="y")
    queues.set(
        ylabel="flights waiting", title=figures.literal(f"{report.coordinator}: first replica")
    )
    queues.set_ylim(bottom=0)
    queues.locator_params(axis="y", integer=True)
    if hours is not None:
        queues.set_xlim(*hours)
    figure.legend(loc="outside right upper", frameon=False)
    return figures.finish(figure, path)


def _draw_queue(panel: Axes, joins: np.ndarray, leaves: np.ndarray, index: int, name: str) -> None:
    times = np.unique(np.concatenate([joins, leaves]).astype(float))
    joined, left = (np.searchsorted(np.sort(x), times, side="right") for x in (joins, leaves))
    colour, line = figures.COLOURS[index], _LINES[index % len(_LINES)]
    panel.step(
        times / 3600, joined - left, line, where="post", c=colour, lw=1, label=figures.literal(name)
    )
