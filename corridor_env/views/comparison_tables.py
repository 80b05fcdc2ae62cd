"""Runs on the same noise, side by side: their promises, costs and delays."""

import itertools
import math
from collections.abc import Mapping, Sequence
from string import ascii_lowercase

from corridor_env.evaluation.comparison import headline, paired
from corridor_env.evaluation.report import Report, shows_skill
from corridor_env.support.words import figure, fraction, listing, percent
from corridor_env.views.comparison_legend import legend
from corridor_env.views.comparison_standing import (
    any_pooled,
    fairness_measure,
    promised_share,
    unlike,
)
from corridor_env.views.document import Block, Table
from corridor_env.views.labels import headline_row, verdict_label
from corridor_env.views.rates_text import limits_of, told_to
from corridor_env.views.rules import added_figures
from corridor_env.views.skill_text import joint_skill, own_skill, skill_in_words

Column = tuple[str, list[str]]
_MOST_SKILL_COLUMNS = 5


def outcome_tables(heading: str, labelled: Mapping[str, Report]) -> list[Block]:
    reports = list(labelled.values())
    # Every table repeats these, so that no cost is read without its promise.
    standing = [
        (heading, list(labelled)),
        ("verdict", [verdict_label(report.verdict) for report in reports]),
        ("promise in", [promised_share(report) for report in reports]),
    ]

    def table(columns: list[Column], labels: int = 2) -> Table:
        headers, cells = zip(*standing, *columns, strict=True)
        return Table(headers, list(zip(*cells, strict=True)), labels)

    traffic = any(report.flights for report in reports)
    added = [column for x in added_figures(reports) for column in _estimates(*x)]
    skills: list[Block] = [table(_skills(reports)), skill_in_words(reports)]
    return [
        *([table(_delays(reports))] if traffic else []),
        table(_promises(reports), labels=5),
        table(_costs(reports)),
        table(_play(reports)),
        *([table(added)] if added else []),
        *(skills if any(map(shows_skill, reports)) else []),
        *unlike(heading, labelled),
        *legend(reports),
    ]


def remarks(notes: Mapping[str, Sequence[str]]) -> list[str]:
    """Each note once, after the labels that it belongs to, unless it belongs to all."""
    owners: dict[str, list[str]] = {}
    for label, own in notes.items():
        for note in own:
            owners.setdefault(note, []).append(label)
    return [x if len(who) == len(notes) else f"{listing(who)}: {x}" for x, who in owners.items()]


def _promises(reports: Sequence[Report]) -> list[Column]:
    headers = ("vertiport", "told to", "deviated", "limits", "promised")
    return list(zip(headers, map(list, zip(*map(_promise, reports), strict=True)), strict=True))


def _promise(report: Report) -> list[str]:
    if (found := headline_row(report)) is None:
        return ["-", "-", "-", "-", percent(report.bound)]
    name, row = found
    bound = percent(row.bound or report.bound)
    return [name, told_to(row), percent(row.rate), limits_of(row), bound]


def _play(reports: Sequence[Report]) -> list[Column]:
    rows = [headline(report) for report in reports]
    regrets = (row["highest_regret"] for row in rows)
    return [
        ("audit", [{True: "kept", False: "broken", None: "-"}[x["audit_kept"]] for x in rows]),
        ("no plan in", [percent(x.fallback_epochs / x.epochs) for x in reports]),
        ("conflicts", [percent(x.conflict_rate) for x in reports]),
        ("highest regret", ["-" if math.isnan(x) else f"{x:.3f}" for x in regrets]),
    ]


def _skills(reports: Sequence[Report]) -> list[Column]:
    columns = [("skill", [joint_skill(x) for x in reports])]
    names = {tuple(v.name for v in x.vertiports) for x in reports}
    if len(names) == 1 and len(reports[0].vertiports) <= _MOST_SKILL_COLUMNS:
        for each in zip(*(x.vertiports for x in reports), strict=True):
            columns.append((each[0].name, [own_skill(v) for v in each]))
    return columns


def _costs(reports: Sequence[Report]) -> list[Column]:
    columns = [
        ("planned cost", [figure(x.planned_average_cost) for x in reports]),
        *_estimates("realised cost", reports, "average_cost"),
    ]
    if fairness_measure(reports) == "planned_gini":
        columns += _estimates("planned Gini", reports, "planned_gini")
    if any_pooled(reports, "gini"):
        return [*columns, ("pooled Gini", [fraction(x.gini) for x in reports])]
    return columns + _estimates("Gini", reports, "gini")


def _delays(reports: Sequence[Report]) -> list[Column]:
    return [
        *_estimates("mean delay (s)", reports, "mean_delay_s"),
        ("95th percentile (s)", [_percentile(x) for x in reports]),
        *_estimates("delay Gini", reports, "delay_gini"),
        ("overloaded", [_overloaded(x) for x in reports]),
    ]


def _percentile(report: Report) -> str:
    limits = report.intervals.get("p95_delay_s")
    ends = f" [{figure(limits.low)}, {figure(limits.high)}]" if limits else ""
    return figure(report.p95_delay_s) + ends


def _overloaded(report: Report) -> str:
    if report.jammed_replicas:
        return f"yes, {report.jammed_replicas:,} of {report.replicas:,} jammed"
    return {True: "yes", False: "no", None: "-"}[report.overloaded]


def _estimates(header: str, reports: Sequence[Report], measure: str) -> list[Column]:
    """The figures with their errors, and a column of letters if any are too close to call."""
    found = [(getattr(x, measure), _error(x, measure)) for x in reports]
    is_index = measure.endswith("gini")
    # Two digits of the smallest error, unless it is negligible.
    scales = (max(error, abs(value) / 1000) for value, error in found if error is not None)
    finest = min(filter(None, scales), default=1)
    places = 4 if is_index else max(1 - math.floor(math.log10(finest)), 0)
    bare, form = fraction if is_index else figure, f".{places}f"
    if measure == "places_used":
        bare, form = percent, ".2%"
    cells = [bare(x) if e is None else f"{x:{form}} +/- {e:{form}}" for x, e in found]
    for k, (report, (value, error)) in enumerate(zip(reports, found, strict=True)):
        limits = report.intervals.get(measure)
        if limits and error and _overshoots(measure, value, error, limits.low):
            cells[k] = f"{value:{form}} [{limits.low:{form}}, {limits.high:{form}}]"
    ties = _ties(reports, measure)
    return [(header, cells), ("", ties)] if any(ties) else [(header, cells)]


def _overshoots(measure: str, value: float, error: float, low: float) -> bool:
    """Whether value +/- error would reach what the measure cannot be."""
    is_share = measure.endswith(("gini", "places_used"))
    return value - error < 0 <= low or (is_share and value + error > 1)


def _error(report: Report, measure: str) -> float | None:
    """The wider side of its interval; a Gini index's is lopsided."""
    value: float = getattr(report, measure)
    limits = report.intervals.get(measure)
    return max(value - limits.low, limits.high - value) if limits else None


def _ties(reports: Sequence[Report], measure: str) -> list[str]:
    """Letters for each row. Two rows share one just if their paired interval covers 0."""
    rows = range(len(reports))
    close = {
        (i, j)
        for i, j in itertools.combinations(rows, 2)
        if (found := paired(reports[i], reports[j], measure)) and found.low <= 0 <= found.high
    }
    groups: list[set[int]] = []
    for pair in sorted(close):
        if not any(group.issuperset(pair) for group in groups):
            groups.append(group := set(pair))
            for k in rows:
                if all((min(i, k), max(i, k)) in close for i in group):
                    group.add(k)
    letters = [f"{ascii_lowercase[g % 26]}{g // 26 or ''}" for g in range(len(groups))]
    return ["".join(x for x, y in zip(letters, groups, strict=True) if k in y) for k in rows]
