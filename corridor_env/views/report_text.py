"""A report as it prints by default: the verdict, the game, one table and the warnings."""

import re
from collections.abc import Iterator

from corridor_env.evaluation.comparison import has_payments
from corridor_env.evaluation.report import Report, own_rows, shows_skill
from corridor_env.support.words import figure, percent
from corridor_env.theory.worst_case import ROUNDING
from corridor_env.views.document import Block, Heading, blocks
from corridor_env.views.game_text import game_in_words, run_in_words
from corridor_env.views.labels import reason_label, verdict_label
from corridor_env.views.rates_text import rates_table
from corridor_env.views.skill_text import skill_in_a_line, skill_in_words

_MOST_ROWS = 12
_NO_AUDIT = (
    "This file has no audit of its plans, and its pooled rates can hide a broken promise. Run the "
    "evaluation again before relying on the verdict."
)
# The notes that only explain. Any other may qualify a number, so it is printed.
_EXPLANATION = re.compile(r"There are no (predicted|settled) rates|(?!Warning:).*'s margin when")


@blocks.register
def _blocks(report: Report) -> list[Block]:
    return [
        *verdict_blocks(report),
        game_in_words(report),
        run_in_words(report),
        *rates_table(report, _MOST_ROWS),
        *_averages(report),
        *([skill_in_a_line(report), skill_in_words([report])] if shows_skill(report) else []),
        *_cautions(report),
        "For costs by vertiport and more, use report.details() or --details.",
    ]


def verdict_blocks(report: Report) -> list[Block]:
    return [Heading(f"Verdict: {verdict_label(report.verdict)}{coverage(report)}"), reason(report)]


def reason(report: Report) -> str:
    return reason_label(report.reason or _NO_AUDIT)


def coverage(report: Report) -> str:
    if not report.promised_epochs:
        return ""
    if report.promised_epochs == report.epochs:
        return ", with a promise in all epochs"
    return f", with a promise in {percent(report.promised_share)} of epochs"


def _averages(report: Report) -> list[str]:
    sentences = []
    if report.average_cost is not None:
        scope = [
            "per vertiport" + " with access" * ("access" in report.scenario) + " and epoch",
            "fines included" * bool(report.scenario.get("fine")),
            "payments not included" * has_payments(report),
            "counting the epochs without a promise" * (0 < (report.promised_share or 0) < 1),
        ]
        cost = _estimate(report, "average_cost")
        sentences.append(f"Average cost {', '.join(filter(None, scope))}: {cost}.")
    if report.mean_delay_s is not None:
        sentences.append(f"Mean delay: {_estimate(report, 'mean_delay_s', ' s')}.")
    return [" ".join(sentences)] if sentences else []


def _estimate(report: Report, measure: str, unit: str = "") -> str:
    limits = report.intervals.get(measure)
    ends = (
        f"95% interval {figure(limits.low)} to {figure(limits.high)}" if limits else "no interval"
    )
    return f"{figure(getattr(report, measure))}{unit} ({ends})"


def _cautions(report: Report) -> Iterator[str]:
    settled = max((row.settled or 0 for _, row in own_rows(report)), default=0)
    if report.verdict in ("holds", "consistent") and settled > (report.bound or 1) + ROUNDING:
        yield f"Warning: a settled rate of {percent(settled)} would break the promise."
    for note in report.notes:
        if not _EXPLANATION.match(note):
            # The note on epochs without a plan goes on to a long example.
            yield re.sub(r"(?<=kept out of the verdict\.) For example, .*", "", note)
