"""A report in words and tables."""

from collections.abc import Callable

import numpy as np

from corridor_env.evaluation.comparison import has_payments, shows_skill
from corridor_env.evaluation.report import WEAK, Report, RoleResult, own_rows, shared_rows
from corridor_env.evaluation.statistics.intervals import Interval
from corridor_env.model.game import Game
from corridor_env.support.words import figure, fraction, listing, percent
from corridor_env.views.document import Block, Heading, Table, blocks
from corridor_env.views.rules import rules_of, without_fines
from corridor_env.views.skill_text import joint_skill, own_skill, skill_in_words

# A label, its interval if there is one, and how to print the limits.
_Range = tuple[str, Interval | None, Callable[[float], str]]

_MOST_ROWS = 30
_BEFORE_THE_AUDIT = (
    "An earlier release made this report. It audited no plans, and its pooled rates can hide a "
    "broken promise, so run it again before relying on the verdict."
)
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
    corridors = ", ".join(filter(None, [_count(r, "corridor"), rules_of(report.scenario)]))
    return [
        Heading(f"Verdict: {report.verdict}{coverage(report)}"),
        report.reason or _BEFORE_THE_AUDIT,
        *_audit(report),
        f"Coordinator {report.coordinator}, {agents} agents, {_noise(report)}, "
        f"{_count(n, 'vertiport')}, {corridors}, {_count(report.epochs, 'epoch')}, "
        f"seed {report.scenario['seed']}.",
        *_rates(report),
        *keeping_fine(report),
        *_skills(report),
        *_delays(report),
        *_costs(report),
        *report.notes,
        _caveat(report),
    ]


def highest_rows(report: Report, most: int) -> list[tuple[str, RoleResult]]:
    """The rows that matter most to the verdict, in their usual order."""
    rows = own_rows(report)
    ranked = sorted(range(len(rows)), key=lambda k: -rows[k][1].low)
    return shared_rows(report) + [rows[k] for k in sorted(ranked[:most])]


def keeping_fine(report: Report) -> list[str]:
    if report.least_fine is None:
        return []
    instead = f", in place of {own:g}" if (own := report.scenario.get("fine")) else ""
    return [
        "Once all respond to each other, this plan settles above its bound. The smallest fine that "
        f"keeps the same plan within it is {report.least_fine:g}{instead}, though a coordinator "
        "that knows of the fine may choose another plan."
    ]


def _noise(report: Report) -> str:
    settings = report.scenario
    ordinary = {"scale": 1, "shape": "gaussian", "persistence": 0, "correlation": 0}
    found = {key: settings.get(f"noise_{key}", usual) for key, usual in ordinary.items()}
    unusual = ", ".join(f"{key} {x}" for key, x in found.items() if x != ordinary[key])
    return f"{settings['noise']} noise" + f" ({unusual})" * bool(unusual)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def coverage(report: Report) -> str:
    if not report.promised_epochs:
        return ""
    if report.promised_epochs == report.epochs:
        return ", with a promise in all epochs"
    return f", with a promise in {percent(report.promised_share)} of epochs"


def _audit(report: Report) -> list[Block]:
    if (audit := report.audit) is None:
        return []
    if audit.witness:
        return (
            [f"The game is {Game(**audit.witness.game)!r}."] if "rho" not in report.scenario else []
        )
    return [f"The audit finds every plan sound on paper, at worst {percent(audit.worst_rate)}."]


def _rates(report: Report) -> list[Block]:
    shown = highest_rows(report, _MOST_ROWS)
    by_level = [(f"{x.name}, worst of a promise", x.worst) for x in report.promises]
    rows = [
        [
            name,
            "(weakest)" if row.role == WEAK else row.role,
            f"{row.epochs:,}",
            percent(row.rate),
            f"{percent(row.low)} to {percent(row.high)}",
            percent(row.predicted),
            percent(row.settled),
            percent(row.bound or report.bound),
        ]
        for name, row in shown + by_level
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
    if len(shown) < (every := len(shared_rows(report) + own_rows(report))):
        table.append(f"These are the {len(shown)} highest of {every} rows.")
    return table


def _skills(report: Report) -> list[Block]:
    if not shows_skill(report):
        return []
    rows = [[v.name, v.agent, own_skill(v)] for v in report.vertiports]
    rows = rows if len(rows) <= _MOST_ROWS else []
    rows.append(["all", "", joint_skill(report)])
    return [Table(["vertiport", "agent", "skill"], rows, labels=2), skill_in_words(report)]


def _costs(report: Report) -> list[Block]:
    fined, charged = bool(report.scenario.get("fine")), has_payments(report)
    rows = [
        [
            v.name,
            v.agent,
            percent(v.rate),
            percent(v.predicted),
            figure(v.gain, 3),
            figure(v.regret, 2),
            figure(v.planned_cost),
            figure(v.cost),
            *[figure(v.fines, 3), figure(v.cost - v.fines)] * fined,
            *[figure(v.payment)] * charged,
        ]
        for v in report.vertiports
    ]
    rows = rows if len(rows) <= _MOST_ROWS else []
    gap = [""] * 5
    averages = [figure(report.planned_average_cost), figure(report.average_cost)]
    apart = [figure(report.average_fine, 3), figure(without_fines(report).average_cost)]
    paid = [figure(report.average_payment)] * charged
    rows.append(["average", *gap, *averages, *apart * fined, *paid])
    indices = [fraction(report.planned_gini), fraction(report.gini)]
    rows.append(["Gini", *gap, *indices, *["", ""] * fined, *[""] * charged])
    headers = ["vertiport", "agent", "deviates", "predicted", "gain by it", "regret"]
    headers += ["planned cost", "realised cost", *["= fines", "+ other"] * fined]
    return [
        Table(headers + ["payment"] * charged, rows, labels=2),
        *_uncertainty(report),
        f"Somebody deviated in {percent(report.any_deviation_rate)} of epochs. "
        f"{'Corridors with a flight waiting' if report.flights else 'Open corridors'} "
        f"had a conflict {percent(report.conflict_rate)} of the time, and stood idle "
        f"{percent(report.idle_rate)}. Flights that fit used {percent(report.places_used)} of "
        "their places.",
    ]


def _uncertainty(report: Report) -> list[Block]:
    known = report.intervals
    apart: list[_Range] = [
        ("fines", known.get("average_fine"), lambda x: figure(x, 3)),
        ("other costs", without_fines(report).intervals.get("average_cost"), figure),
    ]
    named: list[_Range] = [
        ("realised cost", known.get("average_cost"), figure),
        *apart * bool(report.scenario.get("fine")),
        *[("payment", known.get("average_payment"), figure)] * has_payments(report),
        ("Gini", known.get("gini"), fraction),
        ("places used", known.get("places_used"), percent),
    ]
    sentences = _intervals(named)
    if has_payments(report):
        sentences.append("Payments are not part of any cost or Gini index.")
    if not np.all(np.any(report.scenario.get("access", [[1]]), axis=1)):
        sentences.append("Averages leave out the vertiports that have no access.")
    if report.replicas == 1:
        sentences.append("Intervals need two replicas or more.")
    for kind, over in (("planned", report.planned_gini_over), ("realised", report.gini_over)):
        if over == "games":
            sentences.append(f"The {kind} Gini is the mean over games.")
        elif over == "pooled":
            sentences.append(f"The {kind} Gini is of costs pooled over games, so it tends to 0.")
    return [" ".join(sentences)] if sentences else []


def _intervals(named: list[_Range]) -> list[str]:
    ranges = [f"{label} {show(x.low)} to {show(x.high)}" for label, x, show in named if x]
    return [f"95% intervals: {', '.join(ranges)}."] if ranges else []


def _delays(report: Report) -> list[Block]:
    if (flights := report.flights) is None:
        return []
    rows = [[v.name, f"{v.flights:,}", figure(v.mean_delay_s)] for v in report.vertiports]
    rows = rows if len(rows) <= _MOST_ROWS else []
    rows.append(["all", f"{flights.scheduled:,}", figure(report.mean_delay_s)])
    if report.delay_gini is not None:
        rows.append(["Gini", "", fraction(report.delay_gini)])
    named: list[_Range] = [
        ("mean delay (s)", report.intervals.get("mean_delay_s"), figure),
        ("95% wait (s)", report.intervals.get("p95_delay_s"), figure),
        ("delay Gini", report.intervals.get("delay_gini"), fraction),
    ]
    unsteady = ["The queues are overloaded, so these delays have no steady value and no intervals."]
    return [
        Table(["vertiport", "flights", "mean delay (s)"], rows),
        *(unsteady if report.overloaded else _intervals(named)),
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
        "to each other. Regret is what its best response to their real play would save an epoch. "
        f"Limits are {method}, with a false-alarm rate of 1% over all rows."
    )
    return limits if report.guarantee is None else f"{_PROMISES[report.guarantee]} {limits}"
