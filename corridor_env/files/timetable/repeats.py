"""Signs that a row stands for several flights: counts, and days of operation.

Every row is still read as one flight. A warning names the column and says what to do.
"""

import re
from collections.abc import Collection

import numpy as np

from corridor_env.files.decimals import as_integer
from corridor_env.files.tables import GAPS, Column, Notes, sample_cells
from corridor_env.files.timetable import names
from corridor_env.files.timetable.times import NUMBER
from corridor_env.support.arrays import Floats
from corridor_env.support.words import listing

COUNTS_ADVICE = "repeat each row once for each of its flights, or use --arrival-rate instead"
_ONE = re.compile(r"\+?1([.,]0+)?(e\+?0+)?", re.IGNORECASE)
_DAY = r"(mon?|tue?s?|wed?|wednes|thu?r?s?|fri?|sat?|satur|sun?)(day)?s?"
_ONE_DAY = re.compile(rf"[0-7](\.0)?|{_DAY}", re.IGNORECASE)
# As in Daily, Mon-Fri, or the airlines' 12345.. with a position for each day.
_SEVERAL_DAYS = re.compile(
    rf"daily|weekdays|weekends|{_DAY}((\W+| to ){_DAY})+|(?=.*\d)"
    + "".join(f"[{day}._ -]" for day in range(1, 8)),
    re.IGNORECASE,
)
_RADIO_FREQUENCY = re.compile(r"1[0-3]\d[.,]\d+")
# A heuristic choice: flights are counted by the quarter of an hour, or by a multiple of it.
_COUNTING_PERIOD = 900


def may_repeat_rows(name: str, cells: Collection[str]) -> bool:
    return names.is_count(name) or names.is_recurrence(name) or _are_several_days(cells)


def are_whole_numbers(cells: Collection[str]) -> bool:
    return bool(cells) and all(as_integer(x).isdecimal() for x in cells)


def _are_several_days(cells: Collection[str]) -> bool:
    several = sum(bool(_SEVERAL_DAYS.fullmatch(x)) for x in cells)
    single = sum(bool(_ONE_DAY.fullmatch(x)) for x in cells)
    return several > 0 and 2 * (several + single) > len(cells)


def _lists_weekdays(name: str, cells: Collection[str]) -> bool:
    """As 135 or 1,3,5 does for Monday, Wednesday and Friday."""
    is_weekday = names.preference(name, "weekday") is not None
    return is_weekday and any(re.fullmatch(r"[1-7](\W*[1-7])+", x) for x in cells)


def warn_of_repeats(extra: list[Column], has_days: bool, notes: Notes) -> None:
    """`extra` are the columns that have no role, and `has_days` whether each row has its day."""
    counts, recurrences = [], []
    for column in extra:
        cells = sample_cells(column)
        if names.is_count(column.name):
            amounts = filter(NUMBER.fullmatch, column.values)
            if not all(map(_ONE.fullmatch, amounts)):
                counts.append(repr(column.name))
        elif names.is_recurrence(column.name):
            is_own_day = has_days and all(map(_ONE_DAY.fullmatch, cells))
            if not is_own_day and not all(map(_RADIO_FREQUENCY.fullmatch, cells)):
                recurrences.append(repr(column.name))
        elif _are_several_days(cells) or _lists_weekdays(column.name, cells):
            recurrences.append(repr(column.name))
    if counts:
        _warn_of_counts(counts, notes)
    if recurrences:
        notes.warn(
            f"each row is read as one flight, though by {listing(recurrences)} flights seem to "
            "repeat; write a row for each flight, with its date."
        )


def counts_by_route(columns: list[Column]) -> list[str]:
    """In a table without origins, the quoted names of what may be a column for each route."""
    found = [
        repr(x.name)
        for x in columns
        if not names.is_no_origin(x.name)
        and all(names.preference(x.name, role) is None for role in names.ROLES)
        and are_whole_numbers(set(x.values) - GAPS)
    ]
    return found if len(found) > 1 else []


def warn_of_counts_by_route(extra: list[Column], seconds: Floats, notes: Notes) -> None:
    """Such a table has one row for each period, which sets it apart from a list of flights."""
    are_periods = not (seconds % _COUNTING_PERIOD).any() and len(np.unique(seconds)) == len(seconds)
    if are_periods and (counts := counts_by_route(extra)):
        _warn_of_counts(counts, notes)


def _warn_of_counts(columns: list[str], notes: Notes) -> None:
    notes.warn(
        f"each row is read as one flight, though there seem to be counts of flights in "
        f"{listing(columns)}; {COUNTS_ADVICE}."
    )
