"""The verdict, and its reason in one sentence."""

from collections.abc import Sequence

from corridor_env.evaluation.report import ANYBODY, WEAK
from corridor_env.evaluation.rows import Judged, Rows
from corridor_env.evaluation.tallies.audit import PlanAudit
from corridor_env.support.words import listing, percent
from corridor_env.theory.worst_case import ROUNDING


def judge(rows: Rows, audit: PlanAudit | None, unsettled: str | None) -> tuple[str, str]:
    if audit is None:
        return "no_guarantee", "The coordinator promised nothing in any epoch."
    if not audit.kept:
        return "violated", _proof(audit, anybody=rows.guarantee == "fleet")
    judged = rows.judged
    if above := [x for x in judged if x.row.low > (x.row.bound or 0)]:
        return "violated", _measured(above)
    if unsettled:
        return "consistent", unsettled
    bound = "its promise" if rows.promises else _promised(rows.bound)
    what = "How often anybody deviates" if rows.guarantee == "fleet" else "Every deviation rate"
    undecided = [x for x in judged if x.row.high > x.strictest]
    if undecided and all(x.row.role == WEAK for x in undecided):
        return "consistent", _only_weak_rows(undecided, bound)
    if not judged or undecided:
        if rows.guarantee == "fleet":
            return "consistent", f"{what} is shown to be neither above nor below {bound}."
        return (
            "consistent",
            f"No deviation rate is shown to be above {bound}, but not all are shown to be below.",
        )
    but = ""
    excused = [x.row for x in judged if (x.row.predicted or 0) > x.strictest + ROUNDING]
    if weak := max(excused, key=lambda row: row.predicted or 0, default=None):
        but = (
            ", but only because these agents are not rational: in the weakest epochs a rational "
            f"one would deviate {percent(weak.predicted)} of the time"
        )
    return "holds", f"{what} is shown to be at or below {bound}{but}."


def _only_weak_rows(undecided: Sequence[Judged], bound: str) -> str:
    """The report shows just one weak row, so it may not show the one in the way."""
    name, row, _ = max(undecided, key=lambda x: x.row.high)
    return (
        f"No deviation rate is shown to be above {bound}, but not all are shown to be below: "
        f"{name} deviated in {row.deviations:,} of the {row.epochs:,} epochs with the smallest "
        f"margins, so its rate there may be up to {percent(row.high)}."
    )


def _proof(audit: PlanAudit, anybody: bool) -> str:
    assert audit.witness is not None
    name, told = audit.witness.vertiport, audit.witness.recommendation
    corridors = [str(v) for v, occupies in enumerate(told) if occupies]
    deed = (
        f"occupy corridor{'s' * (len(corridors) > 1)} {listing(corridors)}"
        if corridors
        else "yield"
    )
    case = f"when {name} is told to {deed}, {'somebody' if anybody else 'it'} has reason to deviate"
    where = "the plan" if audit.broken_share == 1 else "the worst plan"
    share = "" if audit.broken_share == 1 else f" in {percent(audit.broken_share)} of epochs"
    return (
        f"The audit proves the promise broken{share}: under {where}, {case} "
        f"{percent(audit.worst_rate)} of the time, against {_promised(audit.bound)}."
    )


def _measured(above: Sequence[Judged]) -> str:
    bound = above[0].row.bound
    alike = [x for x in above if x.row.bound == bound]
    if plain := [x for x in alike if x.row.role != WEAK]:
        if plain[0].name == ANYBODY:
            return f"How often anybody deviates is shown to be above {_promised(bound)}."
        who = listing([f"{x.name} ({x.row.role})" for x in plain])
        return f"Deviations are above {_promised(bound)} for {who}."
    name, weak, _ = max(alike, key=lambda x: x.row.low)
    return (
        f"In the {weak.epochs:,} epochs with the smallest margins for the true noise, "
        f"{name} deviated {percent(weak.rate)} of the time, which is above {_promised(bound)}."
    )


def _promised(bound: float | None) -> str:
    return f"the promised {100 * (bound or 0):.4g}%"
