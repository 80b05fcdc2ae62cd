"""The figure of a frontier."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from corridor_env.evaluation.comparison import headline
from corridor_env.studies.frontier import Frontier
from corridor_env.support.words import percent
from corridor_env.views import figures
from corridor_env.views.comparison_standing import any_pooled, promised_share
from corridor_env.views.rules import Figures, added_figures, rules_of

if TYPE_CHECKING:
    import pandas as pd

_VERDICTS: dict[str, dict[str, Any]] = {
    "holds": {"marker": "o", "color": figures.BLUE},
    "consistent": {"marker": "o", "color": figures.BLUE, "mfc": "white"},
    "violated": {"marker": "X", "color": figures.VERMILION, "ms": 8},
    "no_guarantee": {"marker": "v", "color": figures.GREY},
}


def _whole(result: Frontier) -> figures.Figure:
    frame, added = result.to_frame(), added_figures(result.reports)
    rows = 1 + bool(added)
    figure, (rates, costs, ginis, *more) = figures.new_figure(
        12, 3.8 * rows, rows, math.ceil((3 + len(added)) / rows)
    )
    if rules := rules_of(result.reports[0].scenario):
        figure.suptitle(rules)
    for panel, shown in zip(more, added, strict=False):
        _draw_added(panel, frame, shown)
    for spare in more[len(added) :]:
        spare.remove()
    _draw_calibration(rates, result)
    for panel, column, label in ((costs, "average_cost", "average cost"), (ginis, "gini", "Gini")):
        for measure, name, line, colour in (
            (f"planned_{column}", "planned", "s--", figures.ORANGE),
            (column, "realised", "-", figures.BLUE),
        ):
            low, value, high = (frame[measure + x].astype(float) for x in ("_low", "", "_high"))
            pooled = ", pooled over games: tends to 0" * any_pooled(result.reports, measure)
            panel.plot(frame["alpha"], value, line, color=colour, label=name + pooled)
            panel.vlines(frame["alpha"], low, high, colour)
        _mark_verdicts(panel, frame, frame["alpha"], column, named=panel is costs)
        has_bars = frame[f"{column}_low"].notna().any()
        panel.set(xlabel="alpha", ylabel=label + ", with 95% intervals" * bool(has_bars))
        if result.value_of_information and (end := result.highest_alpha or 0.5) < 1:
            label = f"no plan past {percent(end)}: fallback"
            panel.axvspan(end, 1, color=figures.GREY, alpha=0.15, linewidth=0, label=label)
    for panel in (rates, costs, ginis):
        panel.legend(fontsize="small")
    return figure


def _draw_added(panel: figures.Axes, frame: pd.DataFrame, shown: Figures) -> None:
    rows = [headline(report) for report in shown.reports]
    low, value, high = (
        np.array([row[shown.measure + x] for row in rows], float) for x in ("_low", "", "_high")
    )
    panel.plot(frame["alpha"], value, color=figures.BLUE)
    panel.vlines(frame["alpha"], low, high, figures.BLUE)
    _mark_verdicts(panel, frame.assign(shown=value), frame["alpha"], "shown", named=False)
    has_bars = bool(np.isfinite(low).any())
    panel.set(xlabel="alpha", ylabel=shown.label + ", with 95% intervals" * has_bars)
    if shown.measure == "places_used":
        panel.yaxis.set_major_formatter(figures.as_percent())


def _mark_verdicts(
    panel: figures.Axes, frame: pd.DataFrame, places: pd.Series[float], column: str, named: bool
) -> None:
    for verdict, style in _VERDICTS.items():
        if (chosen := frame["verdict"] == verdict).any():
            values = frame[column][chosen].astype(float)
            panel.plot(places[chosen], values, ls="", label=verdict if named else None, **style)


def _draw_calibration(panel: figures.Axes, result: Frontier) -> None:
    frame = result.to_frame().query("fallback_epochs < counted_epochs")
    low, rate, high, predicted = (
        frame[f"worst_{x}"].astype(float) for x in ("low", "rate", "high", "predicted")
    )
    promised = frame["bound"].astype(float).fillna(1 - frame["alpha"])
    top = max([1 - result.alphas[0], *promised])
    panel.plot([0, top], [0, top], "--", color=figures.VERMILION, label="as promised")
    panel.vlines(promised, low, high, figures.BLUE)
    _mark_verdicts(panel, frame, promised, "worst_rate", named=True)
    panel.plot(promised, predicted, "D", c=figures.ORANGE, mfc="none", ms=8, label="predicted")
    partial = frame.index[frame["promised_share"].between(0, 1, inclusive="neither")]
    for k in partial:
        share, place = promised_share(result.reports[k]), (promised[k], rate[k])
        panel.annotate(f"in {share}", place, (7, -8), textcoords="offset points", size="x-small")
    title = "Calibration" + ", and epochs promised" * bool(len(partial))
    panel.set(xlabel="promised rate, 1 - alpha", ylabel="worst deviation rate", title=title)
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_formatter(figures.as_percent())


figures.register(Frontier, _whole, _draw_calibration)
