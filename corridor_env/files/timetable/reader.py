"""A timetable: each flight's vertiport, scheduled time and, if it names one, corridor."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from corridor_env.files import tables
from corridor_env.files.tables import Column, Table
from corridor_env.files.timetable import columns as timetable_columns
from corridor_env.files.timetable.dates import read_dates
from corridor_env.files.timetable.times import read_moment, read_times
from corridor_env.model.defaults import DAY
from corridor_env.support.arrays import Floats, Ints
from corridor_env.support.errors import InputError
from corridor_env.support.words import listing

_NO_CORRIDOR = ("", "na", "n/a", "nan", "null", "none", "any", "-")
_TOTALS = ("total", "totals", "sum", "grand total")
# More seconds than this count from 1970, and so carry their own date.
_SINCE_1970 = 3e8


@dataclass(frozen=True, eq=False)
class Timetable:
    """Flights in order of time. Equal times keep the order of their rows."""

    vertiport_names: tuple[str, ...]
    corridor_names: tuple[str, ...]
    seconds: Floats
    """Since the midnight before the first flight."""
    vertiport: Ints
    corridor: Ints
    """-1 where it names none."""
    line: Ints
    source: str
    description: str
    """What was read, and every choice made in reading it."""


def read_timetable(source: Any, options: Mapping[str, Any]) -> Timetable:
    """From a path or a DataFrame. `options` are the scenario's group "timetable"."""
    if not isinstance(source, str):
        return _timetable(tables.frame_table(source, _chooser(options)), options)
    path = Path(source)
    # A comparison reads the same file for each coordinator.
    state = path.stat() if path.is_file() else None
    version = (
        (path.resolve(), state.st_mtime_ns, state.st_ctime_ns, state.st_size) if state else object()
    )
    return _read_file(source, version, tuple(options.items()))


@lru_cache(maxsize=2)
def _read_file(path: str, version: object, items: tuple[tuple[str, Any], ...]) -> Timetable:
    options = dict(items)
    table = tables.read_table(path, _chooser(options), options["encoding"], options["sheet"])
    return _timetable(table, options)


def _chooser(options: Mapping[str, Any]) -> tables.Choose:
    given = {role: options[f"{role}_column"] for role in ("origin", "time", "date", "corridor")}
    return partial(timetable_columns.choose_columns, given=given)


def _timetable(table: Table, options: Mapping[str, Any]) -> Timetable:
    if not table.lines:
        raise InputError(f"{table.source} has no flights")
    origin = table.columns["origin"]
    if "" in origin.cells:
        raise origin.error("", "so the flight has no vertiport")
    if (
        origin.cells[-1].casefold().rstrip(":") in _TOTALS
        and origin.cells.count(origin.cells[-1]) == 1
    ):
        raise origin.error(origin.cells[-1], "so this row is no flight; remove it")
    vertiports, vertiport = _labels(origin, table.remarks)
    seconds, how = _seconds(table, options)
    corridors: tuple[str, ...] = ()
    corridor = np.full(len(seconds), -1)
    chosen = f"vertiport from {origin.name!r}, {how}"
    if named := table.columns.get("corridor"):
        corridors, corridor = _labels(named, table.remarks, missing=_NO_CORRIDOR)
        chosen += f", corridor from {named.name!r}"
    order = np.argsort(seconds, kind="stable")
    seconds = seconds[order] - seconds.min() // DAY * DAY
    read = f"Read {len(seconds):,} flights from {table.source}: {chosen}."
    return Timetable(
        vertiports,
        corridors,
        seconds.round(3),
        vertiport[order],
        corridor[order],
        np.array(table.lines)[order],
        table.source,
        " ".join([read, *table.remarks[:6]]),
    )


def _labels(
    column: Column, remarks: list[str], missing: tuple[str, ...] = ()
) -> tuple[tuple[str, ...], Ints]:
    """The names in a column, in natural order, and each cell's index. Case does not count."""
    spellings: dict[str, list[str]] = {}
    for cell, _ in Counter(column.cells).most_common():
        if (key := " ".join(unicodedata.normalize("NFKC", cell).casefold().split())) not in missing:
            spellings.setdefault(key, []).append(cell)
    keys = sorted(spellings, key=lambda x: (re.sub(r"\d+", lambda m: m[0].zfill(20), x), x))
    for same in spellings.values():
        if len(same) > 1:
            remarks.append(f"{listing([repr(cell) for cell in same])} are taken to be the same.")
    for key in keys:
        if key != (bare := key.strip(".,;:*")) and bare in spellings:
            remarks.append(f"{spellings[key][0]!r} and {spellings[bare][0]!r} are kept apart.")
    index = {cell: k for k, key in enumerate(keys) for cell in spellings[key]}
    return tuple(spellings[key][0] for key in keys), np.array(
        [index.get(x, -1) for x in column.cells]
    )


def _seconds(table: Table, options: Mapping[str, Any]) -> tuple[Floats, str]:
    column, unit, why = table.columns["time"], options["time_format"], "as set"
    if unit is None:
        unit, why = timetable_columns.unit_by_name(column.name), "by its name"
    order = options["date_order"] or timetable_columns.date_order_by_name(column.name)
    times = read_times(column, unit, why, order)
    if timetable_columns.is_actual(column.name):
        table.remarks.append(f"{column.name!r} usually holds actual times, not scheduled ones.")
    seconds = np.array([times.seconds[cell] for cell in column.cells])
    how = f"time from {column.name!r} as {times.how}"
    if times.has_dates or seconds.min() > _SINCE_1970 or not (dates := _date_column(table)):
        return seconds, how
    days, remark = _days(
        dates, options["date_order"] or timetable_columns.date_order_by_name(dates.name)
    )
    if np.ptp(days) > 0 and seconds.max() > 2 * DAY:
        late = column.cells[seconds.argmax()]
        raise column.error(late, f"which counts days, as {dates.name} does; set --date-column none")
    return seconds + days * DAY, f"{how}, date from {dates.name!r}{remark}"


def _date_column(table: Table) -> Column | None:
    """One column of dates, put together if year, month and day are apart."""
    found = table.columns
    if "date" in found or "day" not in found:
        return found.get("date")
    parts = [found[role] for role in ("year", "month", "day") if role in found]
    if "month" not in found:
        return found["day"]
    cells = [[re.sub(r"[.,]0*$", "", cell) for cell in part.cells] for part in parts]
    if "year" in found:
        cells[0] = [f"20{year}" if len(year) == 2 else year for year in cells[0]]
    else:
        is_leap = ("2", "29") in {(m.lstrip("0"), d) for m, d in zip(*cells, strict=True)}
        cells.insert(0, ["2000" if is_leap else "2001"] * len(table.lines))
        table.remarks.append(f"There is no year, so February has {28 + is_leap} days.")
    joined = ["-".join(row) for row in zip(*cells, strict=True)]
    return Column(", ".join(part.name for part in parts), joined, parts[0].where)


def _days(column: Column, order: str | None) -> tuple[Ints, str]:
    spellings = list(dict.fromkeys(column.cells))
    if all(re.fullmatch(r"\d{1,5}", text) for text in spellings):
        return np.array([int(cell) for cell in column.cells]), " as day numbers"
    # Spreadsheets and databases write a midnight after a date.
    dates = {x: (moment.date if (moment := read_moment(x)) else None) or x for x in spellings}
    example = {date: text for text, date in reversed(dates.items())}
    in_order = list(dict.fromkeys(dates.values()))
    days, remark = read_dates(in_order, order, lambda x, cause: column.error(example[x], cause))
    return np.array([days[dates[cell]] for cell in column.cells]), remark
