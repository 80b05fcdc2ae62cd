"""A comparison in words and tables."""

from corridor_env.evaluation.comparison import Comparison
from corridor_env.evaluation.report import Report
from corridor_env.views.comparison_tables import outcome_tables, remarks
from corridor_env.views.document import Block, Heading, blocks


@blocks.register
def _blocks(comparison: Comparison) -> list[Block]:
    reports = comparison.reports
    return [
        Heading("Coordinators on the same noise"),
        *outcome_tables("coordinator", reports),
        *remarks({label: [*_reason(x), *x.notes] for label, x in reports.items()}),
    ]


def _reason(report: Report) -> list[str]:
    return [report.reason] if report.reason and report.promised_epochs else []
