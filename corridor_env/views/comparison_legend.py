"""The key to the tables of a comparison or a frontier."""

from collections.abc import Iterator, Sequence

from corridor_env.evaluation.report import WEAK, Report
from corridor_env.views.comparison_standing import any_pooled, fairness_measure
from corridor_env.views.labels import headline_row
from corridor_env.views.rates_text import WEAK_ROW


def legend(reports: Sequence[Report]) -> list[str]:
    return [" ".join(_precision(reports)), " ".join(_rates(reports))]


def _precision(reports: Sequence[Report]) -> Iterator[str]:
    if any(report.promised_epochs is None for report in reports):
        yield (
            "This file has no audit and no intervals. Run it again before relying on a verdict or "
            "a ranking."
        )
    elif not any(report.intervals for report in reports):
        yield "Intervals need two replicas or more, so any difference here may be chance."
    else:
        yield (
            "+/- and brackets give 95% intervals. Figures that share a letter in a column are not "
            "shown to differ, in a paired test on the same noise."
        )
    if any(report.overloaded for report in reports):
        yield "An overloaded run's delays have no steady value, so do not rank by them."
    if any(report.flights for report in reports):
        yield "The 95th percentiles of delay are not tested, so they have no letters."
    if any_pooled(reports, "gini"):
        yield "The pooled Gini adds up costs over games, so it tends to 0: do not rank by it."
    if fairness_measure(reports) == "planned_gini":
        yield "The planned Gini is the mean over games."
    elif reports[0].gini_over == "games":
        yield "The Gini is the mean over games."


def _rates(reports: Sequence[Report]) -> Iterator[str]:
    yield (
        '"Promise in" and "no plan in" are shares of epochs, and a verdict covers only the epochs '
        "with a promise. Each run shows one deviation rate, with its confidence limits: the one "
        'that keeps its verdict from being "holds", if any does, or else the one with the worst '
        "lower limit."
    )
    if any(found and found[1].role == WEAK for found in map(headline_row, reports)):
        yield WEAK_ROW
