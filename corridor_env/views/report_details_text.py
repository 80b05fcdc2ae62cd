"""`Report.details`: the whole report, with its costs, its audit and every note."""

from collections.abc import Callable

import numpy as np

from corridor_env.evaluation.comparison import has_payments
from corridor_env.evaluation.report import Details, Report, shows_skill
from corridor_env.evaluation.statistics.intervals import Interval
from corridor_env.model.game import Game
from corridor_env.support.words import figure, fraction, percent
from corridor_env.views.document import Block, Table, blocks
from corridor_env.views.game_text import count, game_in_words, run_in_words
from corridor_env.views.rates_text import rates_table
from corridor_env.views.report_text import verdict_blocks
from corridor_env.views.rules import without_fines
from corridor_env.views.skill_text import joint_skill, own_skill, skill_in_words

# A label, its interval if there is one, and how to print the limits.
_Range = tuple[str, Interval | None, Callable[[float], str]]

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
def _blocks(details: Details) -> list[Block]:
    report = details.report
    return [
        *verdict_blocks(report),
        *_audit(report),
        game_in_words(report),
        run_in_words(report),
        *rates_table(report, _MOST_ROWS),
        *keeping_fine(report),
        *_skills(report),
        *_delays(report),
        *_costs(report),
        *_left_out(report),
        *report.notes,
        _caveat(report),
    ]


def keeping_fine(report: Report) -> list[str]:
    if report.least_fine is None:
        return []
    instead = f", in place of {own:g}" if (own := report.scenario.get("fine")) else ""
    return [
        "If all vertiports adapt to each other, this plan's deviation rate settles above the "
        "promised bound. The smallest fine that keeps the same plan within it is "
        f"{report.least_fine:g}{instead}, though a coordinator that knows of the fine may choose "
        "another plan."
    ]


def _audit(report: Report) -> list[Block]:
    if (audit := report.audit) is None:
        return []
    if audit.witness:
        if "rho" in report.scenario:
            return []
        return [f"The audit found that in {Game(**audit.witness.game)!r}."]
    return [
        "The audit checked every plan exactly, for rational agents and the noise that the plan "
        f"assumes. Each keeps its promise: the closest case has a rate of "
        f"{percent(audit.worst_rate)}, against a promised {percent(audit.bound)}."
    ]


def _skills(report: Report) -> list[Block]:
    if not shows_skill(report):
        return []
    rows = [[v.name, v.agent, own_skill(v)] for v in report.vertiports]
    rows = rows if len(rows) <= _MOST_ROWS else []
    rows.append(["all", "", joint_skill(report)])
    return [Table(["vertiport", "agent", "skill"], rows, labels=2), skill_in_words([report])]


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
    headers = ["vertiport", "agent", "deviates", "predicted", "saved by deviating", "regret"]
    headers += ["planned cost", "realised cost", *["fines", "other costs"] * fined]
    return [
        Table(headers + ["payment"] * charged, rows, labels=2),
        "Costs are per epoch. The planned cost is what it would pay if all obeyed. Regret is what "
        "it would still save by a best response to what the others really did."
        + " The realised cost is the sum of the fines and the other costs."
        * fined,
        *_uncertainty(report),
        f"Somebody deviated in {percent(report.any_deviation_rate)} of epochs. "
        f"{'Corridors with a flight waiting' if report.flights else 'Open corridors'} "
        f"had a conflict {percent(report.conflict_rate)} of the time, and stood idle "
        f"{percent(report.idle_rate)}. Flights without a conflict used "
        f"{percent(report.places_used)} of their places.",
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
        ("95th percentile (s)", report.intervals.get("p95_delay_s"), figure),
        ("delay Gini", report.intervals.get("delay_gini"), fraction),
    ]
    unsteady = ["The queues are overloaded, so these delays have no steady value and no intervals."]
    return [
        Table(["vertiport", "flights in first replica", "mean delay (s)"], rows),
        *(unsteady if report.overloaded else _intervals(named)),
        f"In the first replica {flights.departed:,} flights departed and {flights.queued:,} stayed "
        f"queued. Over all replicas, 95% of flights waited at most {figure(report.p95_delay_s)} s, "
        f"and {figure(report.throughput_per_hour, 4)} flights departed per hour.",
    ]


def _left_out(report: Report) -> list[str]:
    if len(report.vertiports) <= _MOST_ROWS:
        return []
    return ["There are too many vertiports to list. Their own figures are in report.to_frame()."]


def _caveat(report: Report) -> str:
    method = "exact binomial"
    if report.limits == "replicas":
        method = f"taken across {count(report.replicas, 'replica')}"
    limits = f"The limits on rates are {method}, with a false-alarm rate of 1% over all rows."
    return limits if report.guarantee is None else f"{_PROMISES[report.guarantee]} {limits}"
