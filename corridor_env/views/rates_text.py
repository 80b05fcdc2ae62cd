"""A report's table of deviation rates, and the key to it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from corridor_env.evaluation.report import WEAK, Report, RoleResult, own_rows, shared_rows
from corridor_env.support.words import percent
from corridor_env.views.document import Block, Table
from corridor_env.views.labels import deciding_row, deciding_rows, role_label

_MARKS = {
    "consistent": "* The upper limit is above the promised rate, so the promise is not shown to "
    "hold.",
    "violated": "* The lower limit is above the promised rate, so the promise is broken.",
}
WEAK_ROW = (
    f'"{role_label(WEAK).capitalize()}" covers only the epochs in which deviating was most '
    "tempting."
)


class _Row(NamedTuple):
    name: str
    rates: RoleResult
    of_one_promise: bool = False


def rates_table(report: Report, most: int) -> list[Block]:
    """The rows that matter most to the verdict, with those that decide it marked."""
    every = _all_rows(report)
    if not every:
        return ["No vertiport was given a recommendation, so there are no deviation rates."]
    deciding = deciding_rows(report)
    marked = [x for x in every if x[:2] in deciding]
    shown = _most_important(report, every, marked, most)
    columns = {
        "vertiport": [x.name + " (one promise)" * x.of_one_promise for x in shown],
        "told to": [told_to(x.rates) for x in shown],
        "epochs": [f"{x.rates.epochs:,}" for x in shown],
        "measured": [percent(x.rates.rate) for x in shown],
        "limits": [limits_of(x.rates) for x in shown],
        "predicted": [percent(x.rates.predicted) for x in shown],
        "settled": [percent(x.rates.settled) for x in shown],
        "promised": [percent(x.rates.bound or report.bound) for x in shown],
    }
    if marked:
        columns[""] = ["*" * (x in marked) for x in shown]
    table: list[Block] = [Table(list(columns), list(zip(*columns.values(), strict=True)), labels=2)]
    if marked:
        table.append(_MARKS[report.verdict])
    if len(shown) < len(every):
        table.append(f"These are the {len(shown)} of {len(every):,} rows that matter most.")
    return [*table, " ".join(_key(report, shown))]


def told_to(row: RoleResult) -> str:
    return f"({role_label(WEAK)})" if row.role == WEAK else role_label(row.role)


def limits_of(row: RoleResult) -> str:
    return f"{percent(row.low)} to {percent(row.high)}"


def _all_rows(report: Report) -> list[_Row]:
    by_promise = [_Row(x.name, x.worst, True) for x in report.promises]
    rest = shared_rows(report) + own_rows(report)
    # Under several promises, even a weak row that repeats another can decide the verdict.
    rest += [x for x in deciding_rows(report) if x not in rest]
    return [_Row(*x) for x in rest if _Row(*x, True) not in by_promise] + by_promise


def _most_important(
    report: Report, rows: Sequence[_Row], marked: Sequence[_Row], most: int
) -> list[_Row]:
    """In their usual order."""
    first, shared, is_marked = deciding_row(report), shared_rows(report), set(marked)

    def importance(k: int) -> tuple[bool, bool, bool, float, float]:
        row = rows[k]
        is_summary = row.of_one_promise or row[:2] in shared
        return row[:2] == first, is_summary, row in is_marked, row.rates.low, row.rates.rate

    return [rows[k] for k in sorted(sorted(range(len(rows)), key=importance, reverse=True)[:most])]


def _key(report: Report, shown: Sequence[_Row]) -> Iterator[str]:
    about = "about " * (report.limits == "replicas")
    yield (
        f"Each limit is one-sided, with {about}99% confidence. Theory gives the predicted rate if "
        "the others obey, and the settled rate once all have adapted to each other."
    )
    if report.scenario["corridors"] > 1:
        yield '"Occupy" and "yield" mean on all its corridors.'
    if any(x.rates.role == WEAK for x in shown):
        yield WEAK_ROW
    if report.promises:
        yield (
            'A row marked "one promise" is the worst among the epochs with that promise. The '
            "verdict does not use the rows that pool several promises."
        )
    elif report.guarantee == "fleet":
        yield 'The promise is to the whole fleet, so the verdict uses only the rows of "anybody".'
