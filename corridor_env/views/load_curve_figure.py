"""The figure of a load curve."""

from __future__ import annotations

import numpy as np

from corridor_env.evaluation.report import Report
from corridor_env.studies.load.curve import LoadCurve
from corridor_env.views import figures
from corridor_env.views.rules import rules_of

# The worst that is known of a load, and the shade of its cell.
_SHADES = {
    "overloaded": "#EAAF80",
    "can jam for good": "#F7E2B2",
    "cannot tell": "#E0E0E0",
    "clears its jams": "#CCE3F0",
}


def _whole(curve: LoadCurve) -> figures.Figure:
    strip = 0.6 + 0.3 * len(curve.jams)
    figure, (delay,) = figures.new_figure(11, 4.2 + strip)
    grid = figure.add_gridspec(2, 2, height_ratios=[4, strip])
    delay.set_subplotspec(grid[0, 0])
    departures = figures.styled(figure.add_subplot(grid[0, 1]))
    _draw_delay(delay, curve)
    _draw_departures(departures, curve)
    _draw_verdicts(figure.add_subplot(grid[1, :]), curve)
    for panel in (delay, departures):
        panel.legend(fontsize="small", loc="upper left")
    if rules := rules_of(next(x.report for x in curve.points if x.report).scenario):
        figure.suptitle(rules)
    return figure


def _reports(curve: LoadCurve, name: str) -> dict[float, Report]:
    return {x.load: x.report for x in curve.points if x.coordinator == name and x.report}


def _load_label(curve: LoadCurve) -> str:
    return f"load (1 is {curve.arrivals_per_hour:.4g} flights an hour)"


def _draw_delay(panel: figures.Axes, curve: LoadCurve) -> None:
    for k, name in enumerate(curve.jams):
        colour, marker = figures.series_style(k)
        reports = _reports(curve, name)
        steady = np.array(
            [None if x.overloaded else x.mean_delay_s for x in reports.values()], float
        )
        panel.plot(list(reports), steady, marker=marker, color=colour, label=figures.literal(name))
        for load, report in reports.items():
            if report.overloaded:
                panel.plot(load, report.mean_delay_s or 0, marker=marker, color=colour, mfc="none")
            elif limits := report.intervals.get("mean_delay_s"):
                panel.vlines(load, limits.low, limits.high, colour)
    if any(x.report and x.report.overloaded for x in curve.points):
        panel.plot([], [], "o", color=figures.GREY, mfc="none", label="overloaded: still growing")
    # Delays run from none at all to days.
    panel.set_yscale("symlog", linthresh=10, linscale=0.3)
    panel.set_ylim(bottom=max(panel.get_ylim()[0], 0))
    panel.yaxis.set_major_formatter("{x:,.0f}")
    panel.set(xlabel=_load_label(curve), ylabel="mean delay, s, with 95% intervals")


def _draw_departures(panel: figures.Axes, curve: LoadCurve) -> None:
    arrivals = [load * curve.arrivals_per_hour for load in curve.loads]
    panel.plot(curve.loads, arrivals, ":", color="black", label="arrivals")
    for k, (name, jam) in enumerate(curve.jams.items()):
        colour, marker = figures.series_style(k)
        reports = _reports(curve, name)
        carried = np.array([x.throughput_per_hour for x in reports.values()], float)
        panel.plot(list(reports), carried, marker=marker, color=colour)
        if jam.throughput is not None:
            # Dashes take turns, since coordinators often share a throughput.
            dashes = (4 * k, (4, 4 * max(len(curve.jams) - 1, 1)))
            panel.axhline(jam.throughput, color=colour, ls=dashes)
    if any(x.throughput is not None for x in curve.jams.values()):
        panel.plot([], [], "--", color=figures.GREY, label="once every queue is long")
    panel.set(xlabel=_load_label(curve), ylabel="departures an hour")


def _draw_verdicts(panel: figures.Axes, curve: LoadCurve) -> None:
    from matplotlib.patches import Patch, Rectangle

    names = list(curve.jams)
    states = {True: "can jam for good", None: "cannot tell", False: "clears its jams"}
    for point in curve.points:
        column, row = curve.loads.index(point.load), names.index(point.coordinator)
        state = states[curve.can_jam[point.coordinator][point.load]]
        shade = _SHADES["overloaded" if point.report and point.report.overloaded else state]
        panel.add_patch(Rectangle((column - 0.5, row - 0.5), 1, 1, fc=shade, ec="white"))
        verdict = point.report.verdict if point.report else "failed"
        size = min(8, 70 / len(curve.loads))
        panel.text(column, row, verdict, ha="center", va="center", size=size)
    panel.set_xticks(range(len(curve.loads)), [f"{load:g}" for load in curve.loads])
    panel.set_yticks(range(len(names)), [figures.literal(name) for name in names])
    panel.set(xlim=(-0.5, len(curve.loads) - 0.5), ylim=(len(names) - 0.5, -0.5), xlabel="load")
    panel.set_title("Verdicts, shaded by jams", loc="left", size="medium")
    panel.spines[:].set_visible(False)
    key = [Patch(color=shade, label=state) for state, shade in reversed(_SHADES.items())]
    panel.legend(
        handles=key, ncols=4, loc="lower right", bbox_to_anchor=(1, 1), fontsize="small",
        frameon=False, borderaxespad=0,
    )  # fmt: skip


figures.register(LoadCurve, _whole, _draw_delay)
