"""The figure of a report."""

from __future__ import annotations

from typing import Any

import numpy as np

from corridor_env.evaluation.report import Report, RoleResult, own_rows, shared_rows
from corridor_env.evaluation.tallies.learning import Curves
from corridor_env.support.words import percent
from corridor_env.views import figures
from corridor_env.views.report_text import coverage, highest_rows
from corridor_env.views.rules import rules_of, titled

_MOST_ROWS, _MOST_CURVES, _MOST_BARS = 24, 5, 10


def _whole(report: Report) -> figures.Figure:
    heights = [1.9 + 0.27 * len(_labelled_rows(report))] + [3] * (report.curves is not None)
    if rules := rules_of(report.scenario):
        heights.append(1.6 + 0.22 * min(len(report.vertiports), _MOST_BARS))
    figure, (panel,) = figures.new_figure(9, sum(heights))
    _draw_rates(panel, report)
    figure.legend(loc="outside upper center", ncols=5, frameon=False, fontsize="small")
    below = figures.add_rows(panel, heights, columns=2) if len(heights) > 1 else []
    if report.curves is not None:
        _draw_curves(below[0], below[1], report, report.curves)
    if rules:
        _draw_costs(below[-2], report)
        _draw_places(below[-1], report)
    return figure


def _main(panel: figures.Axes, report: Report) -> None:
    _draw_rates(panel, report)
    # Rows fill the panel, so the legend needs room above them.
    bottom, top = panel.get_ylim()
    panel.set_ylim(bottom, top - 0.4 * (bottom - top))


def _draw_curves(rates: figures.Axes, costs: figures.Axes, report: Report, curves: Curves) -> None:
    numbers = {vertiport.name: i for i, vertiport in enumerate(report.vertiports)}
    ranked = sorted(own_rows(report), key=lambda x: x[1].low)
    worst = {name: row.role for name, row in ranked}
    highest = highest_rows(report, _MOST_CURVES)[len(shared_rows(report)) :]
    shown = dict.fromkeys(name for name, _ in highest)
    for index, name in enumerate(shown):
        colour, marker = figures.series_style(index)
        style: dict[str, Any] = {"color": colour, "marker": marker, "markevery": 0.12, "ms": 4}
        rate = np.array(curves.rate[worst[name]][numbers[name]], float)
        rates.plot(curves.epoch, rate, label=figures.literal(f"{name}, {worst[name]}"), **style)
        costs.plot(curves.epoch, np.array(curves.cost[numbers[name]], float), **style)
    if report.bound is not None and not report.promises:
        rates.axhline(report.bound, color=figures.VERMILION, linestyle="--")
    for panel, label in ((rates, "deviation rate"), (costs, "realised cost")):
        panel.set(xlabel="epoch", ylabel=label)
        panel.locator_params(axis="x", nbins=5)
        if warmup := report.scenario["warmup"]:
            panel.axvspan(0, warmup, color=figures.GREY, alpha=0.1, linewidth=0)
            panel.set_xlabel("epoch (warm-up shaded)")
    rates.set_ylim(bottom=0)
    rates.yaxis.set_major_formatter(figures.as_percent())
    if shown:
        rates.legend(fontsize="x-small")


def _draw_costs(panel: figures.Axes, report: Report) -> None:
    bars = [(v.name, v.cost, v.fines) for v in report.vertiports]
    bars = bars if len(bars) <= _MOST_BARS else []
    bars.append(("average", report.average_cost or 0, report.average_fine or 0))
    names, costs, fines = zip(*bars, strict=True)
    places, other = range(len(bars)), np.subtract(costs, fines)
    limits = report.intervals.get("average_cost")
    panel.barh(places, other, 0.6, color=figures.SKY, label="other costs")
    if report.scenario.get("fine"):
        # Noise can take the other costs below zero.
        panel.barh(places, fines, 0.6, other.clip(0), color=figures.VERMILION, label="fines")
        # Fines that deter are seldom paid, so their bars can be too thin to see.
        clear = other.clip(0) + fines
        clear[-1] = max(clear[-1], limits.high if limits else 0)
        style: dict[str, Any] = {"color": figures.VERMILION, "fontsize": "small", "va": "center"}
        for fine, end, place in zip(fines, clear, places, strict=True):
            panel.annotate(f"{fine:.2g}", (end, place), (5, 0), textcoords="offset points", **style)
        panel.set_xlim(right=1.3 * max(panel.get_xlim()[1], clear[-1]))
        panel.legend(
            loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, fontsize="small"
        )
    figures.draw_interval(panel, limits, places[-1])
    panel.set_yticks(places, map(figures.literal, names))
    panel.set(xlabel="realised cost an epoch", ylim=(len(bars) - 0.5, -0.5))


def _draw_places(panel: figures.Axes, report: Report) -> None:
    shares = {
        "places used": report.places_used or 0,
        "corridors in conflict": report.conflict_rate or 0,
        "corridors idle": report.idle_rate or 0,
    }
    panel.barh(list(shares), list(shares.values()), 0.6, color=figures.SKY)
    panel.set_yticks(range(3), [f"{label}\n{percent(x)}" for label, x in shares.items()])
    figures.draw_interval(panel, report.intervals.get("places_used"), 0)
    panel.set(xlabel="share, on open corridors", xlim=(0, 1.02), ylim=(2.5, -0.5))
    panel.xaxis.set_major_formatter(figures.as_percent())


def _labelled_rows(report: Report) -> list[tuple[str, RoleResult]]:
    def label(name: str, row: RoleResult) -> str:
        return f"{name}, {'weakest epochs' if row.role == 'weak' else row.role}"

    return [(label(name, row), row) for name, row in highest_rows(report, _MOST_ROWS)] + [
        (f"worst at its alpha: {label(x.name, x.worst)}", x.worst) for x in report.promises
    ]


def _draw_rates(panel: figures.Axes, report: Report) -> None:
    shown = _labelled_rows(report)
    rows = [row for _, row in shown]
    places = range(len(rows))
    panel.hlines(places, [row.low for row in rows], [row.high for row in rows], figures.BLUE)
    rates = [row.rate for row in rows]
    panel.plot(rates, places, "o", color=figures.BLUE, label="measured, with limits", clip_on=False)
    marked = {"predicted if others obey": [row.predicted for row in rows]}
    if report.curves is not None:
        marked["settled if all respond"] = [row.settled for row in rows]
    for (label, values), colour, marker in zip(
        marked.items(), (figures.ORANGE, figures.GREEN), "Ds", strict=False
    ):
        known = [(x, k) for k, x in enumerate(values) if x is not None]
        if known:
            xs, ys = zip(*known, strict=True)
            panel.plot(xs, ys, marker, color=colour, mfc="none", ms=8, label=label, clip_on=False)
    audited = report.audit.worst_rate if report.audit and not report.audit.kept else 0
    if audited:
        panel.axvline(audited, color="black", linestyle=":", label="worst case, by the audit")
    bounds = [row.bound or report.bound or 0 for row in rows]
    if any(bound != (report.bound or 0) for bound in bounds):
        panel.plot(bounds, places, "|", color=figures.VERMILION, ms=14, mew=2, label="promised")
    elif report.bound is not None:
        panel.axvline(report.bound, color=figures.VERMILION, linestyle="--", label="promised")
    panel.set_yticks(places, [figures.literal(label) for label, _ in shown])
    # A rare role's wide limits would squash everything else.
    points = [*rates, audited, *bounds, *(x or 0 for xs in marked.values() for x in xs)]
    edge = min(1.3 * max(points), 1.02) or 0.01
    panel.set_xlim(0, edge)
    if beyond := [k for k, row in enumerate(rows) if row.high > edge]:
        panel.plot([edge] * len(beyond), beyond, ">", color=figures.BLUE, ms=5, clip_on=False)
    panel.set_ylim(max(len(rows), 1) - 0.5, -0.5)
    panel.xaxis.set_major_formatter(figures.as_percent())
    panel.set_xlabel("deviation rate")
    who = titled(report.coordinator, report.scenario)
    panel.set_title(figures.literal(f"{who}: {report.verdict}{coverage(report)}"))


figures.register(Report, _whole, _main)
