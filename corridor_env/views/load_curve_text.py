"""A load curve in words and tables."""

from corridor_env.evaluation.notes import misreports
from corridor_env.evaluation.report import Report
from corridor_env.studies.load.curve import LoadCurve, LoadPoint
from corridor_env.studies.load.jams import Jam
from corridor_env.support.words import figure, listing
from corridor_env.views.document import Block, Heading, Table, blocks
from corridor_env.views.labels import verdict_label
from corridor_env.views.rules import titled

_ANSWERS = {True: "yes", False: "no", None: "cannot tell"}
_HEADERS = (
    "coordinator",
    "load",
    "flights/h",
    "mean delay (s)",
    "95% interval",
    "95th percentile (s)",
    "verdict",
    "overloaded",
    "can jam",
)


@blocks.register
def _blocks(curve: LoadCurve) -> list[Block]:
    reports = [x.report for x in curve.points if x.report]
    shown: list[Block] = [
        Heading(titled("Delay against load", reports[0].scenario)),
        Table(_HEADERS, [_row(curve, point) for point in curve.points], labels=2),
        'The load multiplies the arrival rates. "Overloaded" says whether the queues kept growing '
        'in this run, which began with empty queues. "Can jam" says whether they would grow for '
        "ever if they once became long. If so, the delay has no steady value, and so no interval.",
    ]
    if any(x.overloaded for x in reports):
        shown.append("An overloaded run's delay has no steady value: it grows with the run.")
    if any(None in x.can_jam and _was_studied(x) for x in curve.jams.values()):
        shown.append("More epochs may decide the loads that are too close to tell.")
    shown += [
        f"Warning: {x.coordinator} failed at a load of {x.load:g}: {x.error}"
        for x in curve.points
        if x.error
    ]
    shown += [*misreports(reports[0]), *_fallbacks(curve)]
    shown.append(Heading("How many flights can leave when every queue is long"))
    return shown + [_jam_in_words(curve, name, jam) for name, jam in curve.jams.items()]


def _row(curve: LoadCurve, point: LoadPoint) -> list[str]:
    outcome = _outcome(point.report) if point.report else ["-", "-", "-", "failed", "-"]
    return [
        point.coordinator,
        f"{point.load:g}",
        figure(point.load * curve.arrivals_per_hour, 4),
        *outcome,
        _ANSWERS[curve.can_jam[point.coordinator][point.load]],
    ]


def _outcome(report: Report) -> list[str]:
    limits = report.intervals.get("mean_delay_s")
    return [
        _seconds(report.mean_delay_s),
        f"{_seconds(limits.low)} to {_seconds(limits.high)}" if limits else "-",
        _seconds(report.p95_delay_s),
        verdict_label(report.verdict),
        _ANSWERS[report.overloaded],
    ]


def _seconds(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.1f}" if value < 1000 else f"{value:,.0f}"


def _fallbacks(curve: LoadCurve) -> list[str]:
    """A verdict says nothing of the epochs that had no plan."""
    notes = []
    for name in curve.jams:
        own = [x for x in curve.points if x.coordinator == name]
        if loads := [f"{x.load:g}" for x in own if x.report and x.report.fallback_epochs]:
            notes.append(
                f"Warning: {name} had no plan in some epochs at load {listing(loads)}. "
                "Its verdict leaves those epochs out."
            )
    return notes


def _jam_in_words(curve: LoadCurve, name: str, jam: Jam) -> str:
    if not _was_studied(jam):
        return f"{name}: cannot tell, because {jam.reason}."
    jamming = [f"{load:g}" for load, can in curve.can_jam[name].items() if can]
    loads = f"It can jam for good at load {listing(jamming, len(jamming))}. " if jamming else ""
    return f"{name}: {_departures(jam)}. {loads}{_remedy(curve, jam)}"


def _was_studied(jam: Jam) -> bool:
    """Loads can be decided even where there is no one throughput."""
    return jam.throughput is not None or any(x is not None for x in jam.can_jam)


def _departures(jam: Jam) -> str:
    if jam.throughput is None:
        return f"cannot tell its departures an hour, because {jam.reason}"
    how = "exact" if jam.low is None else f"simulated; 95% interval {jam.low:.2f} to {jam.high:.2f}"
    return f"{jam.throughput:.2f} departures an hour ({how})"


def _remedy(curve: LoadCurve, jam: Jam) -> str:
    own = f"the scenario's {curve.arrivals_per_hour:.4g} flights an hour"
    if jam.remedy == "over capacity":
        return (
            f"No fine can prevent a jam at {own}, since the corridors have room for only "
            f"{curve.capacity_per_hour:.4g}."
        )
    if jam.remedy == "no fine":
        return f"Queues can jam at {own} under every fine tried, up to a prohibitive one."
    if jam.least_fine is None:
        return f"This run cannot tell which fine would prevent a jam at {own}; try more epochs."
    if jam.least_fine == 0:
        return f"It needs no fine at {own}."
    return (
        f"At {own}, the smallest fine shown to prevent a lasting jam is {jam.least_fine:g}. "
        "A larger one clears a jam sooner."
    )
