"""The figure of a comparison."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from corridor_env.evaluation.comparison import Comparison
from corridor_env.evaluation.report import DELAY_MEASURES, Report
from corridor_env.views import figures
from corridor_env.views.comparison_standing import (
    any_pooled,
    failing,
    fairness_measure,
    is_partial,
    promised_share,
)
from corridor_env.views.rules import Figures, added_figures, rules_of


def _whole(comparison: Comparison) -> figures.Figure:
    reports = list(comparison.reports.values())
    gini = fairness_measure(reports)
    gini_label = "pooled Gini (tends to 0)" if any_pooled(reports, gini) else "Gini"
    added = added_figures(reports)
    bars = [
        Figures("realised cost", reports, "average_cost"),
        *(x for x in added if x.measure != "places_used"),
        Figures("planned Gini" if gini == "planned_gini" else gini_label, reports, gini),
        Figures("conflict rate", reports, "conflict_rate"),
        *(x for x in added if x.measure == "places_used"),
    ]
    if any(report.flights for report in reports):
        bars[:0] = [
            Figures("mean delay (s)", reports, "mean_delay_s"),
            Figures("delay Gini", reports, "delay_gini"),
        ]
    figure, (rates, *panels) = figures.new_figure(
        4.2 + 2.1 * len(bars), 1.7 + 0.5 * len(reports), columns=1 + len(bars)
    )
    _draw_rates(rates, comparison)
    if rules := rules_of(reports[0].scenario):
        figure.suptitle(rules)
    for panel, (label, shown, measure) in zip(panels, bars, strict=True):
        panel.sharey(rates)
        _draw_bars(panel, shown, measure)
        panel.set_xlabel(label)
        # Do not blow sampling noise around zero up into a difference. Small fines are no noise.
        least = 0 if measure in ("average_fine", "average_payment") else 0.05
        panel.set_xlim(min(0, panel.dataLim.xmin), max(panel.get_xlim()[1], least))
        panel.tick_params(labelleft=False)
        panel.locator_params(axis="x", nbins=4)
        if measure in ("conflict_rate", "places_used"):
            panel.xaxis.set_major_formatter(figures.as_percent())
    handles = {
        label: handle
        for panel in figure.axes
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        handles.values(), handles, loc="outside lower center", ncols=6, frameon=False, fontsize=9
    )
    return figure


def _draw_bars(panel: figures.Axes, reports: Sequence[Report], measure: str) -> None:
    for place, report in enumerate(reports):
        if measure in DELAY_MEASURES and report.overloaded:
            # A bar would rank a figure that depends on the length of the run.
            panel.annotate("overloaded", (0, place), (4, -3), textcoords="offset points")
            continue
        if (value := getattr(report, measure)) is None:
            continue
        [bar] = panel.barh(place, value, height=0.6, color=figures.SKY)
        if failing(report):
            bar.set(facecolor="white", edgecolor=figures.GREY, label="promise broken or absent")
        elif is_partial(report):
            bar.set(edgecolor="white", hatch="//", label="promise in some epochs")
        figures.draw_interval(panel, report.intervals.get(measure), place, "95% interval")


def _draw_rates(panel: figures.Axes, comparison: Comparison) -> None:
    frame, reports = comparison.to_frame(), comparison.reports
    low, rate, high, bound = (
        frame[x].astype(float) for x in ("worst_low", "worst_rate", "worst_high", "bound")
    )
    places = range(len(frame))
    panel.hlines(places, low, high, figures.BLUE)
    panel.plot(rate, places, "o", color=figures.BLUE, label="measured, with limits", clip_on=False)
    panel.plot(bound, places, "|", color=figures.VERMILION, ms=18, mew=2, label="promised")
    audited = np.where(frame["audit_broken_share"] > 0, frame["audit_worst_rate"], np.nan)
    if np.isfinite(audited).any():
        panel.plot(audited, places, "x", color="black", label="failed audit")
    panel.set_yticks(places, [f"{figures.literal(k)}\n{_verdict(x)}" for k, x in reports.items()])
    panel.set(xlabel="worst deviation rate", ylim=(len(frame) - 0.5, -0.5))
    panel.set_xlim(left=0)
    panel.xaxis.set_major_formatter(figures.as_percent())


def _verdict(report: Report) -> str:
    return report.verdict + f", promise in {promised_share(report)}" * bool(report.promised_epochs)


figures.register(Comparison, _whole, _draw_rates)
