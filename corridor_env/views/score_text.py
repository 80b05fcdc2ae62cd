"""A score in words and tables: a conclusion for each coordinator, and then the evidence."""

from collections import Counter
from collections.abc import Iterator

from corridor_env.studies.audit.result import Audit
from corridor_env.studies.score import Score
from corridor_env.studies.score_rows import STANDINGS, ScoreRow
from corridor_env.support.words import listing, percent
from corridor_env.views import audit_text
from corridor_env.views.comparison_tables import remarks
from corridor_env.views.document import Block, Heading, Table, blocks
from corridor_env.views.labels import reason_label, verdict_label

# Each measure's heading, and its decimals.
_COLUMNS = {"mean_delay_s": ("delay (s)", 1), "average_cost": ("cost", 3), "gini": ("Gini", 3)}
_MEANINGS = {
    "kept": "the promise was not seen to break, and was made as often as Full makes it",
    "partial": "the promise was made in fewer epochs than Full makes it",
    "weaker": "the promise had a lower alpha than the suite asks for",
    "fails audit": "the promise was not seen to break here, but broke in the audit",
    "unbroken": "the promise was not seen to break, but how often it was made is not recorded",
    "absent": "no promise was made",
}


def standing(row: ScoreRow) -> str:
    """Scores of format 1 have only the verdict."""
    by_verdict = {None: "failed", "violated": "broken", "no_guarantee": "absent"}
    return row.standing or by_verdict.get(row.verdict, "unbroken")


def in_order(score: Score) -> list[str]:
    """Those that pass the audit first, and then by how often their promise stands."""

    def place(name: str) -> tuple[int, ...]:
        counts = Counter(standing(x) for x in score.rows if x.coordinator == name)
        kept = score.audits[name].kept if name in score.audits else None
        return [True, False, None].index(kept), -counts["kept"], counts["broken"], counts["failed"]

    return sorted(dict.fromkeys(x.coordinator for x in score.rows), key=place)


@blocks.register
def _blocks(score: Score) -> list[Block]:
    document: list[Block] = [
        Heading(f"The standard suite, version {score.suite_version}"),
        Table(
            ["coordinator", "conclusion"], [[x, _conclusion(score, x)] for x in in_order(score)], 2
        ),
        *_key(score),
        *_faults(score),
        *_lies(score),
    ]
    for scenario in dict.fromkeys(x.scenario for x in score.rows):
        rows = [x for x in score.rows if x.scenario == scenario]
        document += [Heading(f"Scenario: {scenario}"), _table(rows), *_undecided(rows)]
    return [*document, *score.notes]


def _conclusion(score: Score, name: str) -> str:
    rows = [x for x in score.rows if x.coordinator == name]
    counts, audit = Counter(map(standing, rows)), score.audits.get(name)
    if counts["absent"] == len(rows) and not (audit and audit.kept is not None):
        gave_up = all(x.fallback_share == 1 for x in rows)
        return "Never has a plan: its figures are the fallback's." if gave_up else "Never promises."
    words = {"fails audit": "unbroken", "failed": "crashed"}
    fates = [f"{words.get(x, x)} in {counts[x]}" for x in ("unbroken", *STANDINGS) if counts[x]]
    if counts["kept"]:
        held = sum(x.standing == "kept" and x.verdict == "holds" for x in rows)
        fates[0] += f" (shown to hold in {held})"
    cheapest = sum(x.standing == "kept" and "average_cost" in x.leads + x.too_close for x in rows)
    sentences = [
        _audited(audit) if audit else "",
        f"{', '.join(fates).capitalize()}.",
        f"Among the cheapest in {cheapest}." if cheapest else "",
    ]
    return " ".join(filter(None, sentences))


def _audited(audit: Audit) -> str:
    if not audit.kept:
        return "No promise in the audit." if audit.kept is None else "FAILS THE AUDIT."
    but = ", with warnings" if audit.crash or audit.disagreement else ""
    return f"Passes the audit{but} ({share(audit.promised_share)} promised)."


def _key(score: Score) -> Iterator[str]:
    used = set(map(standing, score.rows))
    meanings = "".join(f" {k.capitalize()}: {x}." for k, x in _MEANINGS.items() if k in used)
    yield f"The conclusions count scenarios.{meanings}"
    yield (
        'A verdict covers the share of epochs beside it. "Consistent" means that the promise is '
        "shown neither to hold nor to break, which can be so even if the worst rate is below the "
        'promised one. In the scenario "one greedy", one vertiport never yields, so a promise '
        "survives only if that vertiport is given every corridor."
    )
    if score.audits:
        sizes = sorted({x.games for x in score.audits.values()})
        yours = f", and {sizes[-1]:,} for yours" if len(sizes) > 1 else ""
        yield (
            f"The audit checks {sizes[0]:,} games{yours}. Its percentage says how often a promise "
            "was made, among the games in which the optimal coordinator, Full, has a plan."
        )
        yield (
            "Brackets hold 95% intervals. * marks the lowest figure among the coordinators that "
            "kept the promise, or among all if none did. ~ marks a figure that is not shown to "
            "differ from it, in a paired test on the same noise."
        )
    if any(x.gini_over == "pooled" and x.gini is not None for x in score.rows):
        yield "Warning: the paper scenario's Gini is pooled over games, and says little."


def _faults(score: Score) -> Iterator[Block]:
    for name, audit in score.audits.items():
        if audit.breach:
            words, code = audit_text.counterexample(audit.breach)
            yield from (f"{name}: {words}", code)
        yield from (f"{name}: {x}" for x in audit_text.faults(audit))
    failed: dict[tuple[str, str], list[str]] = {}
    for row in score.rows:
        if row.error:
            failed.setdefault((row.coordinator, row.error), []).append(row.scenario)
    yield from (
        f"{who} failed on {listing(on, len(on))}: {why}" for (who, why), on in failed.items()
    )


def _lies(score: Score) -> Iterator[Block]:
    if not score.lies:
        return
    lies = {name: score.lies[name] for name in in_order(score) if name in score.lies}
    yield Heading("Misreported costs")
    yield Table(
        ["coordinator", "games", "a lie pays in", "and breaks the promise in", "cost saved"],
        [
            [name, str(x.games), str(x.gains), str(x.broken), percent(x.relative_gain)]
            for name, x in lies.items()
        ],
    )
    yield (
        "In each of a few of the paper's random games, one vertiport looks for its best report of "
        "rho. The cost saved is a share of what it pays when truthful, payments included, "
        "over all those games. A "
        "report that leaves no plan is judged by the fallback. The search is coarse and can miss "
        "a better lie; `manipulation` makes a finer one."
    )
    yield from (f"{name} failed in that search: {x.error}" for name, x in lies.items() if x.error)


def _table(rows: list[ScoreRow]) -> Table:
    def place(row: ScoreRow) -> tuple[int, bool, float]:
        first = row.average_cost if row.mean_delay_s is None else row.mean_delay_s
        rank = ("unbroken", *STANDINGS).index(standing(row))
        return rank, bool(row.overloaded), round(first or 0, 9)

    shown = [x for x in _COLUMNS if any(getattr(row, x) is not None for row in rows)]
    cells = [
        [
            row.coordinator,
            standing(row),
            f"{verdict_label(row.verdict)} ({share(row.promised_share)})"
            if row.verdict
            else "FAILED",
            *map(percent, (row.worst_rate, row.bound)),
            *(_measure(row, x) for x in shown),
            percent(row.conflict_rate),
            "-" if row.solve_seconds is None else f"{1000 * row.solve_seconds:.2f}",
        ]
        for row in sorted(rows, key=place)
    ]
    promise = ["promise", "verdict (promise in)", "worst rate", "promised"]
    measures = [_COLUMNS[x][0] for x in shown]
    return Table(["coordinator", *promise, *measures, "conflicts", "solve (ms)"], cells, labels=3)


def _undecided(rows: list[ScoreRow]) -> list[str]:
    """A score keeps no limits on rates, so only the reason can explain "consistent"."""
    return remarks(
        {
            x.coordinator: [reason_label(x.reason)]
            if x.reason and x.verdict == "consistent"
            else []
            for x in rows
        }
    )


def _measure(row: ScoreRow, measure: str) -> str:
    value, low, high = (getattr(row, measure + end) for end in ("", "_low", "_high"))
    if value is None:
        return "-"
    mark = "*" if measure in row.leads else "~" if measure in row.too_close else ""
    style = f".{_COLUMNS[measure][1]}f"
    if measure == "mean_delay_s" and row.overloaded:
        return f"{value:{style}} (overloaded)"
    return f"{mark}{value:{style}}" + ("" if low is None else f" [{low:{style}}, {high:{style}}]")


def share(value: float | None) -> str:
    """Never rounded to all or to none."""
    if value is None:
        return "?"
    return f"{100 * (value if value in (0, 1) else min(max(round(value, 3), 0.001), 0.999)):.4g}%"
