"""The figure of a comparison."""

from __future__ import annotations

from collections.abc import Sequence

from corridor_env.evaluation.comparison import Comparison
from corridor_env.evaluation.report import DELAY_MEASURES, Report
from corridor_env.views import figures
from corridor_env.views.comparison_standing import (
    any_pooled,
    cautions,
    failing,
    fairness_measure,
    is_partial,
    shared_rules,
)
from corridor_env.views.figure_verdicts import (
    draw_limits,
    row_name,
    verdict_and_share,
    verdict_notes,
)
from corridor_env.views.labels import deciding_row, headline_row
from corridor_env.views.rules import Figures, added_figures


def _whole(comparison: Comparison, width: float | None) -> figures.Sheet:
    reports, width = list(comparison.reports.values()), width or 9
    bars, notes = [], verdict_notes(reports)
    for each in _measures(reports):
        if why := _why_empty(each):
            notes.append(f"Not drawn: {each.label}, {why}.")
        else:
            bars.append(each)
    heights = [0.2 + 0.3 * len(reports)] + [0.1 + 0.2 * len(reports)] * len(bars)
    columns = figures.columns_for(len(bars), 0.7 * width, 0.8 + width / 12)
    sheet = figures.Sheet(width, heights, columns, wide=[0])
    sheet.title, sheet.notes = shared_rules(reports), [*cautions(reports), *notes]
    rates, *panels = sheet.panels
    _draw_rates(rates, comparison)
    sheet.legend_above(rates)
    for panel, (label, shown, measure) in zip(panels, bars, strict=True):
        _draw_bars(panel, shown, measure)
        figures.name_rows(panel, list(comparison))
        panel.set_xlabel(label)
        # Do not blow sampling noise around zero up into a difference. These three are often small.
        least = 0 if measure in ("average_fine", "average_payment", "conflict_rate") else 0.05
        panel.set_xlim(min(0, panel.dataLim.xmin), max(panel.get_xlim()[1], least))
        panel.tick_params(labelleft=sheet.starts_row(panel))
        if measure in ("conflict_rate", "places_used"):
            panel.xaxis.set_major_formatter(figures.as_percent())
    return sheet


def _why_empty(shown: Figures) -> str | None:
    reports = shown.reports
    if shown.measure in DELAY_MEASURES and all(x.overloaded for x in reports):
        return "as every run is overloaded"
    found = {getattr(x, shown.measure) for x in reports}
    if found == {None}:
        return "which no run has"
    return "which is 0 in every run" if found == {0} else None


def _measures(reports: Sequence[Report]) -> list[Figures]:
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
    return bars


def _draw_bars(panel: figures.Axes, reports: Sequence[Report], measure: str) -> None:
    for place, report in enumerate(reports):
        if measure in DELAY_MEASURES and report.overloaded:
            # A bar would rank a figure that depends on the length of the run.
            figures.write_beside(panel, "overloaded", (0, place))
            continue
        if (value := getattr(report, measure)) is None:
            figures.write_beside(panel, "unknown", (0, place))
            continue
        [bar] = panel.barh(place, value, height=0.6, color=figures.SKY)
        if failing(report):
            bar.set(facecolor="white", edgecolor=figures.GREY, label="promise broken or absent")
        elif is_partial(report):
            bar.set(edgecolor="white", hatch="//", label="promise in some epochs")
        figures.draw_interval(panel, report.intervals.get(measure), place, "95% interval")


def _draw_rates(panel: figures.Axes, comparison: Comparison) -> None:
    reports = list(comparison.reports.values())
    rows = {k: found[1] for k, x in enumerate(reports) if (found := headline_row(x))}
    bounds = {k: bound for k, row in rows.items() if (bound := row.bound or reports[k].bound)}
    audited = {k: x.audit.worst_rate for k, x in enumerate(reports) if x.audit and not x.audit.kept}
    draw_limits(panel, rows, [*bounds.values(), *audited.values()])
    if bounds:
        panel.plot(
            [*bounds.values()], [*bounds], "|", c=figures.VERMILION, ms=10, mew=2, label="promised"
        )
    if audited:
        panel.plot([*audited.values()], [*audited], "x", color="black", label="failed audit")
    figures.name_rows(panel, list(comparison), [_details(report) for report in reports])
    panel.set_xlabel("deviation rate of the deciding or worst row")


def _details(report: Report) -> str:
    deciding = deciding_row(report) if report.verdict == "consistent" else None
    whose = f"\n({figures.literal(figures.shortened(row_name(*deciding)))})" if deciding else ""
    return verdict_and_share(report) + whose


figures.register(Comparison, _whole, _draw_rates)
