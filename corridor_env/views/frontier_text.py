"""A frontier in words and tables."""

import math

from corridor_env.evaluation.comparison import warnings_of
from corridor_env.evaluation.report import Report
from corridor_env.studies.frontier import Frontier
from corridor_env.support.words import figure
from corridor_env.views.comparison_tables import outcome_tables, remarks
from corridor_env.views.document import Block, Heading, Table, blocks
from corridor_env.views.labels import deciding_row
from corridor_env.views.report_text import reason
from corridor_env.views.rules import titled


@blocks.register
def _blocks(result: Frontier) -> list[Block]:
    labelled = dict(zip(map(str, result.alphas), result.reports, strict=True))
    first = result.reports[0]
    shown: list[Block] = [
        Heading(
            titled(f"The frontier of {first.coordinator}: one run for each alpha", first.scenario)
        ),
        *outcome_tables("alpha", labelled),
        *remarks({label: _remarks_on(report) for label, report in labelled.items()}),
    ]
    if not result.value_of_information:
        return shown
    rows = [
        [
            x.known or "all of them",
            *map(figure, (x.objective, x.objective_saved, x.average_cost, x.average_cost_saved)),
        ]
        for x in result.value_of_information
    ]
    if any(v.exaggeration != 1 for v in first.vertiports):
        shown.append(
            "Below, the highest alpha and the objective are for the reported costs. The average "
            "cost is the true one."
        )
    return [
        *shown,
        _where_it_ends(result.highest_alpha),
        Heading(f"The value of information at alpha = {result.alpha:g}"),
        Table(["costs known exactly", "objective", "saved", "average cost", "saved"], rows),
        "Each row is the plan if the coordinator knew those costs without noise, and what that "
        "would save. A dash means no plan. A plan with a better objective can cost more on "
        "average.",
    ]


def _remarks_on(report: Report) -> list[str]:
    """With the reason for a verdict that the row in the table does not explain."""
    unexplained = report.verdict in ("consistent", "violated") and not deciding_row(report)
    return [reason(report)] * (unexplained and bool(report.reason)) + warnings_of(report)


def _where_it_ends(highest: float | None) -> str:
    if highest is None:
        return "No alpha has a plan."
    if highest == 1:
        return "Every alpha has a plan."
    return f"The highest alpha that has a plan is {math.floor(highest * 1e5) / 1e5:g}."
