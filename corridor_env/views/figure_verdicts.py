"""What the figures share to show a verdict: its words, and the limits that it rests on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from statistics import median

from corridor_env.evaluation.comparison import warnings_of
from corridor_env.evaluation.report import Report, RoleResult
from corridor_env.support.words import percent
from corridor_env.views import figures
from corridor_env.views.comparison_standing import promised_share
from corridor_env.views.labels import deciding_row, role_label, verdict_label

UNEXPLAINED = "consistent (see reason)"
_NOTE = (
    '"See reason": no limits shown here explain that verdict, but the reason in its report does.'
)


def shown_verdict(report: Report) -> str:
    """It points to the reason where no row explains it, as when play has not settled."""
    if report.verdict == "consistent" and deciding_row(report) is None:
        return UNEXPLAINED
    return verdict_label(report.verdict)


def verdict_notes(reports: Sequence[Report]) -> list[str]:
    """What a figure of several runs must not leave out."""
    notes = [_NOTE] * any(shown_verdict(x) == UNEXPLAINED for x in reports)
    if warned := sum(bool(warnings_of(x)) for x in reports):
        notes.append(f"Warnings apply to {warned} of {len(reports)} runs: print this result.")
    return notes


def verdict_and_share(report: Report) -> str:
    share = f", promise in {promised_share(report)}" * bool(report.promised_epochs)
    return shown_verdict(report) + share


def row_name(name: str, row: RoleResult) -> str:
    return f"{name}, {role_label(row.role)}"


def draw_limits(panel: figures.Axes, rows: Mapping[int, RoleResult], marks: list[float]) -> None:
    """Each row's rate and limits at its place, on an axis that also reaches the other `marks`."""
    places, rates = list(rows), [row.rate for row in rows.values()]
    lows, highs = [row.low for row in rows.values()], [row.high for row in rows.values()]
    panel.hlines(places, lows, highs, figures.BLUE)
    panel.plot(rates, places, "o", color=figures.BLUE, label="measured, with limits", clip_on=False)
    # A rare role's wide limits would squash everything else.
    furthest = max([*rates, *marks], default=0)
    reach = min(max(1.6 * furthest, 1.5 * median(highs or [0])), 5 * furthest)
    near = [1.04 * high for high in highs if high <= reach]
    edge = min(max([1.3 * furthest, *near]), 1.02) or 0.01
    panel.set_xlim(0, edge)
    if beyond := [place for place in places if rows[place].high > edge]:
        panel.plot([edge] * len(beyond), beyond, ">", color=figures.BLUE, ms=5, clip_on=False)
    for place in beyond:
        text, at = f"to {percent(rows[place].high)}", (edge, place)
        figures.write_beside(panel, text, at, xytext=(-3, 2), ha="right", va="bottom")
    panel.xaxis.set_major_formatter(figures.as_percent())
