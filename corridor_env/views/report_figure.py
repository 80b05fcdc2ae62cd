"""The figure of a report."""

from __future__ import annotations

from statistics import median
from typing import Any

import numpy as np

from corridor_env.evaluation.report import Report, RoleResult, own_rows, shared_rows
from corridor_env.evaluation.tallies.learning import Curves
from corridor_env.support.words import percent
from corridor_env.views import figures
from corridor_env.views.figure_verdicts import draw_limits, row_name
from corridor_env.views.labels import deciding_row, verdict_label
from corridor_env.views.report_text import coverage
from corridor_env.views.rules import rules_of, titled

_MOST_ROWS, _MOST_CURVES, _MOST_BARS = 8, 5, 10
# Up to this many, none is left out.
_FEW_ROWS = 12
# Limits this close are always narrow enough to be worth showing.
_NARROW_LIMITS = 0.05

NamedRow = tuple[str, RoleResult]


def _whole(report: Report, width: float | None) -> figures.Sheet:
    width, curves = width or 9, report.curves if own_rows(report) else None
    has_rules = bool(rules_of(report.scenario))
    has_costs = has_rules and report.average_cost is not None
    has_places = has_rules and report.places_used is not None
    heights = [0.3 + (0.2 + width / 90) * len(_labelled_rows(report))]
    heights += [min(0.4 + width / 5, 2.2)] * (2 if curves else 0)
    heights += [0.8] * (has_costs + has_places)
    sheet = figures.Sheet(
        width, heights, figures.columns_for(len(heights) - 1, min(width, 6), 3), [0]
    )
    panels = iter(sheet.panels)
    _draw_rates(rates := next(panels), report)
    rates.set_xlabel(rates.get_xlabel() + _left_out(report))
    sheet.legend_above(rates)
    if curves:
        _draw_curves(by_epoch := next(panels), costs := next(panels), report, curves)
        if sheet.starts_row(costs):
            sheet.legend_above(by_epoch)
    if has_costs:
        _draw_costs(bars := next(panels), report)
        sheet.legend_above(bars)
    if has_places:
        _draw_places(next(panels), report)
    if report.verdict == "consistent" and deciding_row(report) is None and report.reason:
        sheet.notes.append(report.reason)
    return sheet


def _main(panel: figures.Axes, report: Report) -> None:
    _draw_rates(panel, report)
    panel.set_title(panel.get_title() + _left_out(report))


def _by_importance(report: Report) -> list[NamedRow]:
    """The vertiports' rows that are worth showing, with those behind the verdict first."""
    rows, bound = own_rows(report), report.bound or 0
    ranked = sorted(rows, key=lambda x: (-x[1].low, -x[1].rate))
    deciding = deciding_row(report)
    first = [x for x in rows if x == deciding]
    # A promise that best responses would break cannot be said to hold, whatever was measured.
    for field in ("predicted", "settled") if report.curves else ("predicted",):
        expected = [getattr(row, field) or 0 for _, row in rows]
        if bound and max(expected, default=0) > bound:
            first.append(rows[int(np.argmax(expected))])
    # A rare role has wide limits, which say little.
    usual = median([row.high - row.low for _, row in rows] or [0])
    informative = [
        (name, row)
        for name, row in ranked
        if 0 < bound < row.low or row.high - row.low <= max(_NARROW_LIMITS, bound, row.rate, usual)
    ]
    return list(dict.fromkeys(first + informative))


def _shown_rows(report: Report) -> list[NamedRow]:
    """In their usual order."""
    if len(rows := own_rows(report)) <= _FEW_ROWS:
        return rows
    chosen = _by_importance(report)[:_MOST_ROWS]
    return [x for x in rows if x in chosen]


def _left_out(report: Report) -> str:
    rows, shown = own_rows(report), _shown_rows(report)
    if not (hidden := [row for name, row in rows if (name, row) not in shown]):
        return ""
    text = f"\n{len(hidden):,} of {len(rows):,} rows left out"
    if report.bound is None or report.guarantee == "fleet":
        return text
    bounds = [(row, row.bound or report.bound) for row in hidden]
    above = sum(row.low > bound for row, bound in bounds)
    undecided = sum(row.low <= bound < row.high for row, bound in bounds)
    counts = [f"{above:,} above the promise"] * bool(above)
    counts += [f"{undecided:,} undecided"] * bool(undecided)
    return text + f" ({', '.join(counts)})" * bool(counts)


def _draw_curves(rates: figures.Axes, costs: figures.Axes, report: Report, curves: Curves) -> None:
    numbers = {vertiport.name: i for i, vertiport in enumerate(report.vertiports)}
    worst: dict[str, RoleResult] = {}
    for name, row in _by_importance(report):
        worst.setdefault(name, row)
    shown = sorted(list(worst)[:_MOST_CURVES], key=numbers.__getitem__)
    for index, name in enumerate(shown):
        colour, marker = figures.series_style(index)
        style: dict[str, Any] = {"color": colour, "marker": marker, "ms": 4, "linewidth": 0.9}
        style["markevery"] = (index, max(len(curves.epoch) // 8, 1))
        rate = np.array(curves.rate[worst[name].role][numbers[name]], float)
        label = figures.literal(figures.shortened(row_name(name, worst[name])))
        rates.plot(curves.epoch, rate, label=label, **style)
        costs.plot(curves.epoch, np.array(curves.cost[numbers[name]], float), **style)
    if report.bound is not None and not report.promises:
        rates.axhline(report.bound, color=figures.VERMILION, linestyle="--")
    for panel, label in ((rates, "deviation rate"), (costs, "realised cost")):
        panel.set(xlabel="epoch", ylabel=label)
        if warmup := report.scenario["warmup"]:
            panel.axvspan(0, warmup, color=figures.SHADE, zorder=0)
            panel.set_xlabel("epoch (warm-up shaded)")
    rates.set_ylim(bottom=0)
    rates.yaxis.set_major_formatter(figures.as_percent())


def _draw_costs(panel: figures.Axes, report: Report) -> None:
    bars = [(v.name, v.cost, v.fines) for v in report.vertiports]
    bars = bars if len(bars) <= _MOST_BARS else []
    bars.append(("average", report.average_cost or 0, report.average_fine or 0))
    names, costs, fines = zip(*bars, strict=True)
    places, other = range(len(bars)), np.subtract(costs, fines)
    limits = report.intervals.get("average_cost")
    has_fine = bool(report.scenario.get("fine"))
    panel.barh(places, other, 0.6, color=figures.SKY, label="other costs" * has_fine)
    if has_fine:
        # Noise can take the other costs below zero.
        panel.barh(places, fines, 0.6, other.clip(0), color=figures.VERMILION, label="fines")
        # Fines that deter are seldom paid, so their bars can be too thin to see.
        clear = other.clip(0) + fines
        clear[-1] = max(clear[-1], limits.high if limits else 0)
        for fine, end, place in zip(fines, clear, places, strict=True):
            figures.write_beside(panel, f"{fine:.2g}", (end, place), color=figures.VERMILION)
        panel.set_xlim(right=1.3 * max(panel.get_xlim()[1], clear[-1]))
    figures.draw_interval(panel, limits, places[-1], "95% interval")
    figures.name_rows(panel, names)
    panel.set_xlabel("cost per epoch")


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


def _labelled_rows(report: Report) -> list[NamedRow]:
    rows = shared_rows(report) + _shown_rows(report)
    labelled = [(row_name(name, row), row) for name, row in rows]
    labelled += [
        (f"worst at its alpha: {row_name(x.name, x.worst)}", x.worst) for x in report.promises
    ]
    if (deciding := deciding_row(report)) and not any(row is deciding[1] for _, row in labelled):
        labelled.append((row_name(*deciding), deciding[1]))
    return labelled


def _draw_rates(panel: figures.Axes, report: Report) -> None:
    shown = _labelled_rows(report)
    rows = [row for _, row in shown]
    places = range(len(rows))
    marked = {"predicted if others obey": [row.predicted for row in rows]}
    if report.curves is not None:
        marked["settled once all adapt"] = [row.settled for row in rows]
    audited = report.audit.worst_rate if report.audit and not report.audit.kept else 0
    bounds = [row.bound or report.bound or 0 for row in rows]
    expected = [x or 0 for xs in marked.values() for x in xs]
    draw_limits(panel, dict(enumerate(rows)), [audited, *bounds, *expected])
    for (label, values), colour, marker in zip(
        marked.items(), (figures.ORANGE, figures.GREEN), "Ds", strict=False
    ):
        known = [(x, k) for k, x in enumerate(values) if x is not None]
        if known:
            xs, ys = zip(*known, strict=True)
            panel.plot(xs, ys, marker, color=colour, mfc="none", ms=8, label=label, clip_on=False)
    if audited:
        panel.axvline(audited, color="black", linestyle=":", label="worst case, by the audit")
    if any(bound != (report.bound or 0) for bound in bounds):
        panel.plot(bounds, places, "|", color=figures.VERMILION, ms=14, mew=2, label="promised")
    elif report.bound is not None:
        panel.axvline(report.bound, color=figures.VERMILION, linestyle="--", label="promised")
    if deciding := deciding_row(report):
        place = next(k for k in places if rows[k] is deciding[1])
        panel.axhspan(
            place - 0.5, place + 0.5, label="decides the verdict", color=figures.SHADE, zorder=0
        )
    figures.name_rows(panel, [label for label, _ in shown])
    panel.set_xlabel("deviation rate")
    who = titled(report.coordinator, report.scenario)
    panel.set_title(figures.literal(f"{who}: {verdict_label(report.verdict)}{coverage(report)}"))


figures.register(Report, _whole, _main)
