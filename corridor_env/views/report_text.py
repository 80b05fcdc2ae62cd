"""A report in words and tables."""

from corridor_env.evaluation.report import Report, RoleResult, rows_of
from corridor_env.support.words import figure, fraction, listing, percent
from corridor_env.views.document import Block, Heading, Table, blocks

_MOST_ROWS = 30
_EACH = "The promise is per vertiport and recommendation, and assumes that the others obey and that"
_NOT_ALL = "It does not bound how often somebody deviates."
_PROMISES = {
    "constraint": f"{_EACH} the noise is the paper's. {_NOT_ALL}",
    "vertiport": f"{_EACH} the noise, on margins or on corridors, is Gaussian. {_NOT_ALL}",
    "cantelli": f"{_EACH} the noise is on margins, with any shape. {_NOT_ALL}",
    "fleet": "The promise is that nobody deviates, if each expects the others to obey and the "
    "noise is Gaussian.",
}


@blocks.register
def _blocks(report: Report) -> list[Block]:
    n, r = len(report.vertiports), report.scenario["corridors"]
    agents = listing(list(dict.fromkeys(v.agent for v in report.vertiports)))
    return [
        Heading(f"Verdict: {report.verdict}"),
        _meaning(report),
        f"Coordinator {report.coordinator}, {agents} agents, {_noise(report)}, "
        f"{_count(n, 'vertiport')}, {_count(r, 'corridor')}, {_count(report.epochs, 'epoch')}, "
        f"seed {report.scenario['seed']}.",
        *_rates(report),
        *_costs(report),
        *_delays(report),
        *report.notes,
        _caveat(report),
    ]


def highest_rows(report: Report, most: int) -> list[tuple[str, RoleResult]]:
    """The rows that matter most to the verdict, in their usual order."""
    rows = rows_of(report)
    ranked = sorted(
        range(len(rows)), key=lambda k: (rows[k][1] is not report.fleet, -rows[k][1].low)
    )
    return [rows[k] for k in sorted(ranked[:most])]


def _noise(report: Report) -> str:
    settings = report.scenario
    ordinary = {"scale": 1, "shape": "gaussian", "persistence": 0, "correlation": 0}
    found = {key: settings.get(f"noise_{key}", usual) for key, usual in ordinary.items()}
    unusual = ", ".join(f"{key} {x}" for key, x in found.items() if x != ordinary[key])
    return f"{settings['noise']} noise" + f" ({unusual})" * bool(unusual)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _meaning(report: Report) -> str:
    if report.bound is None:
        return "The coordinator promised nothing in any epoch."
    bound = f"the promised {100 * report.bound:g}%"
    if report.fleet is not None:
        shown = {"holds": "at or below", "violated": "above"}.get(report.verdict)
        finding = f"shown to be {shown}" if shown else "shown to be neither above nor below"
        return f"How often anybody deviates is {finding} {bound}."
    if report.verdict == "holds":
        return f"Every deviation rate is shown to be at or below {bound}."
    if report.verdict == "consistent":
        return f"No deviation rate is shown to be above {bound}, but not all are shown to be below."
    above = [f"{name} ({row.role})" for name, row in rows_of(report) if row.low > report.bound]
    return f"Deviations are above {bound} for {listing(above)}."


def _rates(report: Report) -> list[Block]:
    shown = highest_rows(report, _MOST_ROWS)
    rows = [
        [
            name,
            row.role,
            f"{row.epochs:,}",
            percent(row.rate),
            f"{percent(row.low)} to {percent(row.high)}",
            percent(row.predicted),
            percent(row.settled),
            percent(report.bound),
        ]
        for name, row in shown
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
    rows.append(["Gini", *gap, fraction(report.planned_gini), fraction(report.gini)])
    headers = ["vertiport", "agent", "deviates", "predicted", "gain by it"]
    return [
        Table([*headers, "planned cost", "realised cost"], rows, labels=2),
        f"Somebody deviated in {percent(report.any_deviation_rate)} of epochs. Open corridors "
        f"had a conflict {percent(report.conflict_rate)} of the time, and stood idle "
        f"{percent(report.idle_rate)}.",
    ]


def _delays(report: Report) -> list[Block]:
    if (flights := report.flights) is None:
        return []
    rows = [[v.name, f"{v.flights:,}", figure(v.mean_delay_s)] for v in report.vertiports]
    rows = rows if len(rows) <= _MOST_ROWS else []
    rows.append(["all", f"{flights.scheduled:,}", figure(report.mean_delay_s)])
    return [
        Table(["vertiport", "flights", "mean delay (s)"], rows),
        f"In the first replica {flights.departed:,} flights departed and {flights.queued:,} stayed "
        f"queued. Over all replicas, 95% waited at most {figure(report.p95_delay_s)} s, and "
        f"{figure(report.throughput_per_hour, 4)} left an hour.",
    ]


def _caveat(report: Report) -> str:
    method = "exact binomial"
    if report.limits == "replicas":
        method = f"taken across {_count(report.replicas, 'replica')}"
    limits = (
        "Predicted is a rational vertiport's rate if the others obey, and settled if all respond "
        f"to each other. Limits are {method}, with a false-alarm rate of 1% over all rows."
    )
    return limits if report.guarantee is None else f"{_PROMISES[report.guarantee]} {limits}"
