"""The figure of a frontier."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from corridor_env.evaluation.comparison import headline
from corridor_env.evaluation.report import Report, RoleResult
from corridor_env.studies.frontier import Frontier
from corridor_env.support.words import listing, percent
from corridor_env.views import figures
from corridor_env.views.comparison_standing import any_pooled, promised_share
from corridor_env.views.figure_verdicts import UNEXPLAINED, shown_verdict, verdict_notes
from corridor_env.views.labels import headline_row, verdict_label
from corridor_env.views.rules import Figures, added_figures, rules_of

if TYPE_CHECKING:
    import pandas as pd

_VERDICTS: dict[str, dict[str, Any]] = {
    "holds": {"marker": "o", "color": figures.BLUE},
    "consistent": {"marker": "o", "color": figures.BLUE, "mfc": "white"},
    UNEXPLAINED: {"marker": "s", "color": figures.BLUE, "mfc": "white"},
    "violated": {"marker": "X", "color": figures.VERMILION, "ms": 8},
    verdict_label("no_guarantee"): {"marker": "v", "color": figures.GREY},
}


def _whole(result: Frontier, width: float | None) -> figures.Sheet:
    reports, width = result.reports, width or 11
    frame = result.to_frame().assign(verdict=[shown_verdict(x) for x in reports])
    has_rates = bool(_calibrated(result))
    costs = {
        column: label
        for column, label in (("average_cost", "average cost"), ("gini", "Gini"))
        if frame[[column, f"planned_{column}"]].notna().any(axis=None)
    }
    added = [
        shown
        for shown in added_figures(reports)
        if any(getattr(x, shown.measure) is not None for x in shown.reports)
    ]
    count = has_rates + len(costs) + len(added)
    columns = figures.columns_for(count, width, 2.2 + width / 12)
    heights = [min(0.3 * width / columns + 0.5 * (columns - 1), 2.6)] * count
    heights[0] = max(heights[0], 1.5)
    sheet = figures.Sheet(width, heights, columns)
    sheet.title, sheet.notes = rules_of(reports[0].scenario), verdict_notes(reports)
    panels = iter(sheet.panels)
    if has_rates:
        _draw_calibration(next(panels), result)
    for column, label in costs.items():
        _draw_costs(next(panels), result, frame, column, label)
    for shown in added:
        _draw_added(next(panels), frame, shown)
    for panel in sheet.panels[has_rates:-1]:
        panel.sharex(sheet.panels[-1])
        panel.autoscale_view()
        if columns == 1:
            panel.set_xlabel("")
            panel.tick_params(labelbottom=False)
    if frame["average_cost_low"].notna().any():
        sheet.notes.append(f"Bars are 95% intervals{', or limits on a rate' * has_rates}.")
    if partial := _partial(result):
        sheet.notes.append(f"Epochs with a promise: {listing(partial, len(partial))}.")
    return sheet


def _draw_costs(
    panel: figures.Axes, result: Frontier, frame: pd.DataFrame, column: str, label: str
) -> None:
    for measure, name, line, colour in (
        (f"planned_{column}", "planned", "s--", figures.ORANGE),
        (column, "realised", "-", figures.BLUE),
    ):
        low, value, high = (frame[measure + x].astype(float) for x in ("_low", "", "_high"))
        panel.plot(frame["alpha"], value, line, color=colour, label=name)
        panel.vlines(frame["alpha"], low, high, colour)
        if any_pooled(result.reports, measure):
            label += f"\n({name}: pooled over games, tends to 0)"
    _mark_verdicts(panel, frame, frame["alpha"], column)
    panel.set(xlabel="alpha", ylabel=label)
    if result.value_of_information and (end := result.highest_alpha or 0.5) < 1:
        past = f"no plan past {percent(end)}: fallback"
        panel.axvspan(end, 1, color=figures.SHADE, zorder=0, label=past)


def _draw_added(panel: figures.Axes, frame: pd.DataFrame, shown: Figures) -> None:
    rows = [headline(report) for report in shown.reports]
    low, value, high = (
        np.array([row[shown.measure + x] for row in rows], float) for x in ("_low", "", "_high")
    )
    panel.plot(frame["alpha"], value, color=figures.BLUE)
    panel.vlines(frame["alpha"], low, high, figures.BLUE)
    _mark_verdicts(panel, frame.assign(shown=value), frame["alpha"], "shown")
    panel.set(xlabel="alpha", ylabel=shown.label)
    if shown.measure == "places_used":
        panel.yaxis.set_major_formatter(figures.as_percent())


def _mark_verdicts(
    panel: figures.Axes, frame: pd.DataFrame, places: pd.Series[float], column: str
) -> None:
    for verdict, style in _VERDICTS.items():
        if (chosen := frame["verdict"] == verdict).any():
            values = frame[column][chosen].astype(float)
            panel.plot(places[chosen], values, ls="", label=verdict, **style)


def _partial(result: Frontier) -> list[str]:
    """The share of epochs with a promise, at each alpha where that is neither all nor none."""
    return [
        f"{promised_share(report)} at alpha {alpha:g}"
        for alpha, report in zip(result.alphas, result.reports, strict=True)
        if report.promised_share not in (None, 0, 1)
    ]


def _calibrated(result: Frontier) -> list[tuple[float, Report, RoleResult]]:
    """Each run that had a plan, between its promised rate and the row that stands for it."""
    return [
        (found[1].bound or report.bound or 1 - alpha, report, found[1])
        for alpha, report in zip(result.alphas, result.reports, strict=True)
        if report.fallback_epochs < report.epochs and (found := headline_row(report))
    ]


def _draw_calibration(panel: figures.Axes, result: Frontier) -> None:
    import pandas as pd

    runs = _calibrated(result)
    frame = pd.DataFrame(
        [
            (bound, shown_verdict(report), x.low, x.rate, x.high, x.predicted)
            for bound, report, x in runs
        ],
        columns=["promised", "verdict", "low", "rate", "high", "predicted"],
    )
    promised, predicted = frame["promised"], frame["predicted"].astype(float)
    top = max([1 - result.alphas[0], *promised])
    panel.plot([0, top], [0, top], "--", color=figures.VERMILION, label="as promised")
    panel.vlines(promised, frame["low"], frame["high"], figures.BLUE)
    _mark_verdicts(panel, frame, promised, "rate")
    if predicted.notna().any():
        panel.plot(promised, predicted, "D", c=figures.ORANGE, mfc="none", ms=7, label="predicted")
    panel.set_title("Calibration" + ", of the epochs promised" * bool(_partial(result)))
    panel.set(
        xlabel="promised rate, 1 - alpha", ylabel="deviation rate of the deciding or worst row"
    )
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_formatter(figures.as_percent())


figures.register(Frontier, _whole, _draw_calibration)
