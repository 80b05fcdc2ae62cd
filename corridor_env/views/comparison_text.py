"""A comparison in words and tables."""

from collections.abc import Mapping

from corridor_env.evaluation.comparison import Comparison, headline
from corridor_env.evaluation.report import Report
from corridor_env.support.words import figure, fraction, listing, percent
from corridor_env.views.document import Block, Heading, Table, blocks


@blocks.register
def _blocks(comparison: Comparison) -> list[Block]:
    notes: dict[str, list[str]] = {}
    for label, report in comparison.reports.items():
        for note in report.notes:
            notes.setdefault(note, []).append(label)
    return [
        Heading("Coordinators on the same noise"),
        *outcome_table("coordinator", comparison.reports),
        *(
            note if len(who) == len(comparison) else f"{listing(who)}: {note}"
            for note, who in notes.items()
        ),
    ]


def outcome_table(heading: str, reports: Mapping[str, Report]) -> list[Block]:
    rows, has_delays = [], any(report.flights for report in reports.values())
    for label, report in reports.items():
        row = headline(report)
        rates = (row["worst_rate"], row["bound"], row["conflict_rate"])
        rows.append(
            [
                label,
                report.verdict,
                *map(percent, (*rates, report.fallback_epochs / report.epochs)),
                figure(report.planned_average_cost),
                figure(report.average_cost),
                fraction(report.gini),
                *map(figure, (report.mean_delay_s, report.p95_delay_s) * has_delays),
            ]
        )
    delays = ["mean delay (s)", "95% (s)"] * has_delays
    headers = [heading, "verdict", "worst rate", "promised", "conflicts", "fallback"]
    return [
        Table([*headers, "planned cost", "realised cost", "Gini", *delays], rows, labels=2),
        "The worst rate is that of the vertiport and role with the highest lower limit, or of "
        "anybody under a fleet guarantee.",
    ]
