"""The first replica's queues, and who flew on which corridor."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from corridor_env.evaluation.report import Report, Traffic
from corridor_env.support.errors import InputError
from corridor_env.support.words import figure as number
from corridor_env.support.words import percent
from corridor_env.views import figures
from corridor_env.views.rules import corridor_labels, rules_of, titled

if TYPE_CHECKING:
    import pandas as pd

_MOST_LABELS = 20


def _whole(traffic: Traffic, width: float | None) -> figures.Sheet:
    report, width = traffic.report, width or 10
    flights, conflicts = _tables(report)
    has_chart = bool(flights["departed_s"].notna().any() or len(conflicts))
    sheet = figures.Sheet(width, [min(0.9 + width / 5, 2.8)] * (1 + has_chart))
    queues, chart = sheet.panels[0], sheet.panels[-1]
    _draw_queues(queues, traffic)
    if has_chart:
        chart.sharex(queues)
        _draw_corridors(chart, report, _by_vertiport(flights), conflicts)
        _name_use(chart, report)
        chart.set_xlabel(queues.get_xlabel())
        queues.set_xlabel("")
    return sheet


def _name_use(panel: figures.Axes, report: Report) -> None:
    if rules_of(report.scenario):
        title = f"all replicas: {percent(report.places_used)} of open corridors' places used"
        if report.scenario.get("fine"):
            title += f", and fines of {number(report.average_fine, 3)} a vertiport and epoch"
        panel.set_title(title, fontsize="medium")


def _tables(report: Report) -> tuple[pd.DataFrame, pd.DataFrame]:
    flights, conflicts = report.flight_table, report.conflict_table
    if flights is None or conflicts is None:
        cause = (
            "has no demand" if report.flights is None else "was loaded, and files keep no flights"
        )
        raise InputError(f"there is no traffic to plot: this report {cause}")
    return flights, conflicts


def _by_vertiport(flights: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The busiest vertiports get a colour each, and the rest share the last."""
    who = flights["vertiport"]
    busiest = who.value_counts().index[: len(figures.COLOURS) - 1]
    groups = {str(name): flights[who == name] for name in who.cat.categories if name in busiest}
    if (rest := ~who.isin(busiest)).any():
        groups[f"{who[rest].nunique()} others"] = flights[rest]
    return groups


def _draw_queues(panel: figures.Axes, traffic: Traffic) -> None:
    report = traffic.report
    groups, epoch_seconds = _by_vertiport(_tables(report)[0]), report.scenario["epoch_seconds"]
    # A flight is in its queue to the end of the epoch in which it leaves.
    events = [
        (
            np.sort(x["scheduled_s"].to_numpy(float)),
            np.sort(x["departed_s"].dropna().to_numpy(float)) + epoch_seconds,
        )
        for x in groups.values()
    ]
    times = np.unique(np.concatenate([part for pair in events for part in pair]))
    waiting = [
        joins.searchsorted(times, "right") - leaves.searchsorted(times, "right")
        for joins, leaves in events
    ]
    labels = [figures.literal(figures.shortened(name)) for name in groups]
    panel.stackplot(times / 3600, waiting, labels=labels, colors=figures.COLOURS, step="post", lw=0)
    panel.set(xlabel="hours since the first midnight", ylabel="flights waiting, stacked")
    who = titled(report.coordinator, report.scenario)
    panel.set_title(figures.literal(f"{who}: first replica"))
    panel.locator_params(axis="y", integer=True)
    if traffic.hours is not None:
        panel.set_xlim(*traffic.hours)
    # Ticks that divide a day, or else an hour.
    start, end = panel.get_xlim()
    panel.locator_params(axis="x", steps=[1, 2, 3, 6, 10] if end - start > 8 else [1, 2.5, 5, 10])


def _draw_corridors(
    panel: figures.Axes, report: Report, groups: dict[str, pd.DataFrame], conflicts: pd.DataFrame
) -> None:
    for index, flights in enumerate(groups.values()):
        flown = flights.dropna(subset="departed_s")
        # Each has its own lane within a corridor, so that colour is not the only cue.
        lane = flown["corridor"].cat.codes - 0.4 + 0.7 * index / len(groups)
        top = lane + 0.6 / len(groups)
        panel.vlines(flown["departed_s"] / 3600, lane, top, figures.COLOURS[index], linewidth=1.2)
    corridor = conflicts["corridor"].cat
    panel.plot(conflicts["time_s"] / 3600, corridor.codes + 0.38, "kx", ms=4, label="conflict")
    count = len(corridor.categories)
    panel.set(ylabel="corridor", ylim=(count - 0.5, -0.5))
    panel.grid(False, axis="y")
    if count <= _MOST_LABELS:
        labels = corridor_labels(list(corridor.categories), report.scenario)
        figures.name_rows(panel, labels)
        for edge in range(1, count):
            panel.axhline(edge - 0.5, color=figures.GREY, linewidth=0.5)


figures.register(Traffic, _whole, _draw_queues)
