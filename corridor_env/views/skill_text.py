"""Skill in words, for reports and comparisons."""

from corridor_env.evaluation.notes import ONE_EPOCH_AHEAD
from corridor_env.evaluation.report import Report, VertiportResult
from corridor_env.support.words import listing

_MOST_LISTED = 3


def joint_skill(report: Report) -> str:
    limits = report.intervals.get("skill")
    return _cell(report.skill, limits and limits.low, limits and limits.high)


def own_skill(vertiport: VertiportResult) -> str:
    return _cell(vertiport.skill, vertiport.skill_low, vertiport.skill_high)


def skill_in_a_line(report: Report) -> str:
    """Of all together, and of the agents that learn or are the user's, the lowest first."""
    own = [v for v in report.vertiports if not v.scripted and v.skill is not None]
    own.sort(key=lambda v: v.skill or 0)
    each = listing([f"{v.name} {own_skill(v)}" for v in own], _MOST_LISTED)
    return f"Skill of all vertiports together: {joint_skill(report)}." + (
        f" Lowest first: {each}." if own else ""
    )


def _cell(value: float | None, low: object, high: object) -> str:
    if value is None:
        return "-"
    return f"{value:z.2f}" if low is None else f"{value:z.2f} [{low:z.2f}, {high:z.2f}]"


def skill_in_words(report: Report) -> str:
    words = (
        "Skill is 0 for blind obedience and 1 for a best response, with its 95% interval in "
        "brackets. A dash means that a best response is not shown to gain anything."
    )
    return f"{words} {ONE_EPOCH_AHEAD}" if report.flights else words
