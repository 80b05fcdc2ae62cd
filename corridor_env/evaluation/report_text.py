"""A report in words and tables."""

from corridor_env.display.document import Block, Heading, Table, figure, listing, percent
from corridor_env.evaluation.report import Report, highest_rows, rows_of

_MOST_ROWS = 30


def blocks(report: Report) -> list[Block]:
    n, r = len(report.vertiports), report.scenario["corridors"]
    agents = listing(list(dict.fromkeys(v.agent for v in report.vertiports)))
    return [
        Heading(f"Verdict: {report.verdict}"),
        _meaning(report),
        f"Coordinator {report.coordinator}, {agents} agents, {_count(n, 'vertiport')}, "
        f"{_count(r, 'corridor')}, {_count(report.epochs, 'epoch')}, "
        f"seed {report.scenario['seed']}.",
        *_rates(report),
        *_costs(report),
        *report.notes,
        _caveat(report),
    ]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _meaning(report: Report) -> str:
    if report.bound is None:
        return "The coordinator promised nothing in any epoch."
    bound = f"the promised {100 * report.bound:g}%"
    if report.verdict == "holds":
        return f"Every deviation rate is shown to be at or below {bound}."
    if report.verdict == "consistent":
        return f"No deviation rate is shown to be above {bound}, but not all are shown to be below."
    above = [f"{v.name} ({row.role})" for v, row in rows_of(report) if row.low > report.bound]
    return f"Deviations are above {bound} for {listing(above)}."


def _rates(report: Report) -> list[Block]:
    shown = highest_rows(report, _MOST_ROWS)
    rows = [
        [
            vertiport.name,
            row.role,
            f"{row.epochs:,}",
            percent(row.rate),
            f"{percent(row.low)} to {percent(row.high)}",
            percent(row.predicted),
            percent(row.settled),
            percent(report.bound),
        ]
        for vertiport, row in shown
    ]
    headers = [
        "vertiport",
        "told to",
        "epochs",
        "measured",
        "limits",
        "predicted",
        "settled",
        "promised",
    ]
    table: list[Block] = [Table(headers, rows, labels=2)]
    if len(shown) < len(rows_of(report)):
        table.append(f"These are the {len(shown)} highest of {len(rows_of(report))} rows.")
    return table


def _costs(report: Report) -> list[Block]:
    rows = [
        [
            v.name,
            v.agent,
            percent(v.rate),
            percent(v.predicted),
            figure(v.gain, 3),
            figure(v.planned_cost),
            figure(v.cost),
        ]
        for v in report.vertiports
    ]
    rows = rows if len(rows) <= _MOST_ROWS else []
    gap = [""] * 4
    rows.append(["average", *gap, figure(report.planned_average_cost), figure(report.average_cost)])
    rows.append(["Gini", *gap, figure(report.planned_gini, 4), figure(report.gini, 4)])
    headers = ["vertiport", "agent", "deviates", "predicted", "gain by it"]
    return [
        Table([*headers, "planned cost", "realised cost"], rows, labels=2),
        f"Somebody deviated in {percent(report.any_deviation_rate)} of epochs. Open corridors "
        f"had a conflict {percent(report.conflict_rate)} of the time, and stood idle "
        f"{percent(report.idle_rate)}.",
    ]


def _caveat(report: Report) -> str:
    method = "exact binomial"
    if report.limits == "replicas":
        method = f"taken across {_count(report.replicas, 'replica')}"
    limits = (
        "Predicted is a rational vertiport's rate if the others obey, and settled if all respond "
        f"to each other. Limits are {method}, with a false-alarm rate of 1% over all rows."
    )
    if report.bound is None:
        return limits
    return (
        "The promise is per vertiport and recommendation, and assumes that the others obey and "
        f"that the noise is the paper's. It does not bound how often somebody deviates. {limits}"
    )
