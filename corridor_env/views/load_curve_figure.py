"""The figure of a load curve."""

from __future__ import annotations

import numpy as np

from corridor_env.evaluation.report import Report
from corridor_env.studies.load.curve import LoadCurve
from corridor_env.support.words import percent
from corridor_env.views import figure_fitting as fitting
from corridor_env.views import figures
from corridor_env.views.figure_verdicts import row_name, shown_verdict, verdict_notes
from corridor_env.views.labels import deciding_row
from corridor_env.views.rules import rules_of

# The worst that is known of a load, and the shade of its cell.
_SHADES = {
    "overloaded": "#EAAF80",
    "can jam for good": "#F7E2B2",
    "cannot tell": "#E0E0E0",
    "clears its jams": "#CCE3F0",
}


def _whole(curve: LoadCurve, width: float | None) -> figures.Sheet:
    from matplotlib.patches import Patch

    names, width = list(curve.jams), width or 10
    across = figures.columns_for(len(names), width - 0.6, 1.2)
    tables = [names[k : k + across] for k in range(0, len(names), across)]
    room = (width - 0.8) / across - 0.1
    cells = {
        (x.coordinator, x.load): fitting.wrapped(_cell_text(x.report), room, "small")
        for x in curve.points
    }
    cell_height = max(fitting.text_height(x, "small") for x in cells.values()) + 0.06
    heights = [min(0.9 + width / 5, 3)] * 2 + [cell_height * len(curve.loads)] * len(tables)
    sheet = figures.Sheet(width, heights, figures.columns_for(2, width, 3), range(2, len(heights)))
    delay, departures, *panels = sheet.panels
    _draw_delay(delay, curve)
    _draw_departures(departures, curve)
    sheet.legend_above(delay)
    sheet.legend_above(departures)
    for panel, shown in zip(panels, tables, strict=True):
        _draw_verdicts(panel, curve, shown, cells)
        panel.set_xticks(
            range(len(shown)),
            [fitting.wrapped(figures.literal(figures.shortened(x)), room, "small") for x in shown],
            size="small",
        )
        panel.set_xlim(-0.5, across - 0.5)
    panels[0].set_title("Verdicts, shaded by jams", size="medium")
    sheet.legend_above(panels[0], {k: Patch(color=x) for k, x in reversed(_SHADES.items())})
    reports = [x.report for x in curve.points if x.report]
    sheet.title, sheet.notes = rules_of(reports[0].scenario), verdict_notes(reports)
    return sheet


def _cell_text(report: Report | None) -> str:
    if report is None:
        return "failed"
    if report.verdict != "consistent" or not (deciding := deciding_row(report)):
        return shown_verdict(report)
    whose, row = figures.literal(figures.shortened(row_name(*deciding))), deciding[1]
    return f"consistent: {whose}\n{percent(row.low)} to {percent(row.high)}"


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
    # Delays can run from none at all to days. Over a short range a logarithmic axis has no ticks.
    if panel.dataLim.ymax > 20 * max(panel.dataLim.ymin, 10):
        panel.set_yscale("symlog", linthresh=10, linscale=0.3)
        panel.yaxis.set_major_formatter("{x:,.0f}")
    panel.set_ylim(bottom=max(panel.get_ylim()[0], 0))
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


def _draw_verdicts(
    panel: figures.Axes, curve: LoadCurve, names: list[str], cells: dict[tuple[str, float], str]
) -> None:
    from matplotlib.patches import Rectangle

    states = {True: "can jam for good", None: "cannot tell", False: "clears its jams"}
    for point in (x for x in curve.points if x.coordinator in names):
        row, column = curve.loads.index(point.load), names.index(point.coordinator)
        state = states[curve.can_jam[point.coordinator][point.load]]
        shade = _SHADES["overloaded" if point.report and point.report.overloaded else state]
        panel.add_patch(Rectangle((column - 0.5, row - 0.5), 1, 1, fc=shade, ec="white"))
        text = cells[point.coordinator, point.load]
        panel.text(column, row, text, ha="center", va="center", size="small")
    figures.name_rows(panel, [f"{load:g}" for load in curve.loads])
    panel.set_ylabel("load")
    panel.spines[:].set_visible(False)
    panel.tick_params(length=0)
    panel.grid(False)


figures.register(LoadCurve, _whole, _draw_delay)
