"""One scenario's rows of a score: whose promise stands, who leads, and who is too close to call."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

from corridor_env.evaluation.report import Report, worst_rate
from corridor_env.evaluation.statistics.intervals import difference
from corridor_env.files.field_types import GiniOver, NonNegative, Share, Verdict, one_of
from corridor_env.files.stored import check_at_most, check_together
from corridor_env.studies import suite
from corridor_env.studies.audit.result import Audit

MEASURES = ("average_cost", "gini", "mean_delay_s")
# From best to worst.
STANDINGS = ("kept", "partial", "weaker", "fails audit", "broken", "absent", "failed")
_ROUNDING = 1e-9


@dataclass(frozen=True)
class ScoreRow:
    """One coordinator on one scenario. It has no figures if it failed."""

    scenario: str
    coordinator: str
    verdict: Verdict | None = None
    worst_rate: Share | None = None
    bound: Share | None = None
    fallback_share: Share | None = None
    average_cost: float | None = None
    gini: float | None = None
    conflict_rate: Share | None = None
    mean_delay_s: NonNegative | None = None
    solve_seconds: NonNegative | None = None
    error: str | None = None
    promised_share: Share | None = None
    """The share of epochs that the verdict is about."""
    standing: Annotated[str, one_of(*STANDINGS)] | None = None
    """One of STANDINGS. Only "kept" is the suite's promise, unbroken, as often as Full makes it."""
    reason: str | None = None
    gini_over: GiniOver | None = None
    average_cost_low: float | None = None
    """With the five below, 95% intervals."""
    average_cost_high: float | None = None
    gini_low: float | None = None
    gini_high: float | None = None
    mean_delay_s_low: float | None = None
    mean_delay_s_high: float | None = None
    leads: tuple[Annotated[str, one_of(*MEASURES)], ...] = ()
    """The measures in which it is lowest of those that kept the promise, or of all if none did."""
    too_close: tuple[Annotated[str, one_of(*MEASURES)], ...] = ()
    """Those in which its paired difference from the leader may be 0."""
    overloaded: bool | None = None
    """If so, its delay has no steady value, and so no interval and no rank."""

    def _check_loaded(self, where: str) -> None:
        for measure in MEASURES:
            check_together(self, f"{measure}_low", f"{measure}_high", where)
            check_at_most(self, f"{measure}_low", f"{measure}_high", where)


def ranked(
    scenario: str, reports: Mapping[str, Report], audits: Mapping[str, Audit]
) -> dict[str, ScoreRow]:
    # Some games have no plan at all, and nobody is marked down for those.
    possible = (reports["full"].promised_share or 0) if "full" in reports else 1
    rows = {
        name: _row(scenario, name, report, _standing(report, audits[name], possible))
        for name, report in reports.items()
    }
    rivals = [name for name, row in rows.items() if row.standing == "kept"] or list(rows)
    for measure in MEASURES:
        found = {k: x for k, row in rows.items() if (x := getattr(row, measure)) is not None}
        if measure == "mean_delay_s":
            found = {k: x for k, x in found.items() if not rows[k].overloaded}
        if (
            leader := min((x for x in rivals if x in found), key=found.__getitem__, default=None)
        ) is None:
            continue
        for name, value in found.items():
            row, excess = rows[name], value - found[leader]
            if name in rivals and excess <= _ROUNDING:
                rows[name] = replace(row, leads=(*row.leads, measure))
            elif _may_be_equal(excess, reports[leader], reports[name], measure):
                rows[name] = replace(row, too_close=(*row.too_close, measure))
    return rows


def _standing(report: Report, audit: Audit, possible_share: float) -> str:
    if report.verdict in ("violated", "no_guarantee"):
        return "broken" if report.verdict == "violated" else "absent"
    if audit.kept is False:
        return "fails audit"
    bounds = (report.bound, *(x.worst.bound for x in report.promises))
    if max(x or 0 for x in bounds) > 1 - suite.SETTINGS["alpha"] + _ROUNDING:
        return "weaker"
    return "partial" if (report.promised_share or 0) < possible_share else "kept"


def _row(scenario: str, name: str, report: Report, standing: str) -> ScoreRow:
    measures: dict[str, Any] = {}
    for measure in MEASURES:
        # An index pooled over games would flatter any lottery.
        if measure != "gini" or report.gini_over != "pooled":
            measures[measure] = getattr(report, measure)
            if interval := report.intervals.get(measure):
                measures |= {f"{measure}_low": interval.low, f"{measure}_high": interval.high}
    return ScoreRow(
        scenario,
        name,
        verdict=report.verdict,
        worst_rate=worst.rate if (worst := worst_rate(report)) else None,
        bound=(worst.bound if worst else None) or report.bound,
        fallback_share=report.fallback_epochs / report.epochs,
        conflict_rate=report.conflict_rate,
        promised_share=report.promised_share,
        standing=standing,
        reason=report.reason,
        gini_over=report.gini_over,
        overloaded=report.overloaded,
        **measures,
    )


def _may_be_equal(excess: float, leader: Report, other: Report, measure: str) -> bool:
    first, second = leader.intervals.get(measure), other.intervals.get(measure)
    limits = difference(excess, first, second) if first and second else None
    return limits is None or limits[0] - _ROUNDING <= 0 <= limits[1] + _ROUNDING
