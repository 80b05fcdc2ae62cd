"""The key to the tables of a comparison or a frontier."""

from collections.abc import Iterator, Sequence

from corridor_env.evaluation.report import WEAK, Report
from corridor_env.views.comparison_standing import any_pooled, fairness_measure, on_same_noise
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
            "+/- and brackets give 95% intervals. If figures in a column are marked with the same "
            "letter, they are not shown to differ"
            f"{', in a paired test on the same noise' * on_same_noise(reports)}."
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
        "with a promise. For each run, the table shows the deviation rate that matters most to its "
        "verdict."
    )
    if any(found and found[1].role == WEAK for found in map(headline_row, reports)):
        yield WEAK_ROW
