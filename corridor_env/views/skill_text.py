"""Skill in words, for reports and comparisons."""

from collections.abc import Sequence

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
    together = "left out" if report.skill is None else joint_skill(report)
    return f"Skill of all vertiports together: {together}." + (
        f" By vertiport, from the lowest: {each}." if own else ""
    )


def _cell(value: float | None, low: object, high: object) -> str:
    if value is None:
        return "-"
    return f"{value:z.2f}" if low is None else f"{value:z.2f} [{low:z.2f}, {high:z.2f}]"


def skill_in_words(reports: Sequence[Report]) -> str:
    skills = [x.skill for x in reports] + [v.skill for x in reports for v in x.vertiports]
    sentences = [
        "Skill is 0 for blind obedience and 1 for a best response.",
        "Brackets hold 95% intervals." * any("skill" in x.intervals for x in reports),
        "It is left out if a best response gains nothing measurable." * (None in skills),
        ONE_EPOCH_AHEAD * any(x.flights is not None for x in reports),
    ]
    return " ".join(filter(None, sentences))
