"""The words that tables and figures use for stored values, and the row that they point to."""

from corridor_env.evaluation.report import (
    ANY_ROLE,
    WEAK,
    Report,
    RoleResult,
    judged_rows,
    worst_row,
)
from corridor_env.theory.prediction import ROLES

_VERDICTS = {"no_guarantee": "no promise"}
_ROLES = {"mixed": "occupy some", WEAK: "smallest margins", ANY_ROLE: "any"}


def verdict_label(verdict: str) -> str:
    return _VERDICTS.get(verdict, verdict)


def role_label(role: str) -> str:
    """What a vertiport was told. A weak row is no role, so it says which epochs it covers."""
    return _ROLES.get(role, role)


def reason_label(reason: str) -> str:
    """A stored reason names roles by their stored values, in brackets."""
    for role in ROLES:
        reason = reason.replace(f" ({role})", f" (told to {role_label(role)})")
    return reason


def deciding_row(report: Report) -> tuple[str, RoleResult] | None:
    """The row that keeps the verdict from being "holds", after the name of its vertiport.

    For "violated" its lower limit is above its bound, and for "consistent" its upper limit is.
    Of several, it is the one whose lower limit stands worst, as in `worst_rate`.

    None if the report has no such row: the promise holds, or none was made, or the cause is the
    audit, play that has not settled, or a row that the report does not store.
    """
    return worst_row(deciding_rows(report))


def deciding_rows(report: Report) -> list[tuple[str, RoleResult]]:
    """All the rows that `deciding_row` chooses from."""
    rows = _candidates(report)
    if report.verdict == "violated":
        return [(name, row) for name, row in rows if row.low > (row.bound or report.bound or 0)]
    if report.verdict == "consistent":
        return [(name, row) for name, row in rows if row.high > _strictest(report, row)]
    return []


def headline_row(report: Report) -> tuple[str, RoleResult] | None:
    """The one row that stands for a run: the deciding row, or else that of `worst_rate`."""
    return deciding_row(report) or worst_row(_candidates(report))


def _candidates(report: Report) -> list[tuple[str, RoleResult]]:
    """Under several promises, the weak row can decide without being any promise's worst."""
    rows = judged_rows(report)
    if report.promises and report.weak and report.weak_vertiport:
        rows.append((report.weak_vertiport, report.weak))
    return rows


def _strictest(report: Report, row: RoleResult) -> float:
    """A row's own bound is a mean over its epochs, and "holds" needs the least of them."""
    return (row.bound if report.promises else report.bound) or 0
