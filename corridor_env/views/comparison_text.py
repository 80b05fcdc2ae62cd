"""A comparison in words and tables."""

from corridor_env.evaluation.comparison import Comparison
from corridor_env.evaluation.report import Report
from corridor_env.views.comparison_standing import cautions, on_same_noise, shared_rules
from corridor_env.views.comparison_tables import outcome_tables, remarks
from corridor_env.views.document import Block, Heading, blocks
from corridor_env.views.report_details_text import keeping_fine
from corridor_env.views.report_text import reason


@blocks.register
def _blocks(comparison: Comparison) -> list[Block]:
    reports = comparison.reports
    runs = reports.values()
    title = "Coordinators on the same noise" if on_same_noise(runs) else "Runs on different noise"
    return [
        Heading(f"{title} ({rules})" if (rules := shared_rules(runs)) else title),
        *cautions(runs),
        *outcome_tables("coordinator", reports),
        *remarks(
            {label: [*_reason(x), *keeping_fine(x), *x.notes] for label, x in reports.items()}
        ),
    ]


def _reason(report: Report) -> list[str]:
    return [reason(report)] if report.reason and report.promised_epochs else []
