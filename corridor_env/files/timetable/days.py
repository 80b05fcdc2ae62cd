"""Each flight's day: from its time's own date, or from whichever columns hold dates."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from corridor_env.files.decimals import as_integer
from corridor_env.files.tables import GAPS, Column, Notes, mostly
from corridor_env.files.timetable import names
from corridor_env.files.timetable.clock import read_moment
from corridor_env.files.timetable.dates import is_date, lacks_year, read_dates, with_date_separators
from corridor_env.model.defaults import DAY
from corridor_env.support.arrays import Ints
from corridor_env.support.errors import InputError
from corridor_env.support.words import listing

UNIX_DAY = date(1970, 1, 1).toordinal()
_SPREADSHEET_DAY = date(1899, 12, 30).toordinal()
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday".split()
_MONTH = 31


class Days(NamedTuple):
    numbers: Ints
    """By row. If `is_calendar`, they are ordinals of real dates."""
    remark: str
    is_calendar: bool


def date_of(cell: str) -> str:
    return (moment.date if (moment := read_moment(cell)) else None) or cell


def holds_dates(column: Column) -> bool:
    return mostly(column, lambda cell: is_date(date_of(cell)))


def columns_by_name(chosen: Mapping[str, Column]) -> list[Column]:
    """One column of dates, or those of year, month and day."""
    if "date" in chosen:
        return [chosen["date"]]
    if "day" in chosen and "month" in chosen and not holds_dates(chosen["day"]):
        return [chosen[role] for role in ("year", "month", "day") if role in chosen]
    return [chosen["day"]] if "day" in chosen else []


def columns_by_values(extra: list[Column], weekday: Column | None) -> list[Column]:
    """Where no name is known: the one column of dates that may be the flights', or weekdays."""
    found = [
        x
        for x in extra
        if not names.is_other_event(x.name)
        and holds_dates(x)
        and x.rows_where(GAPS.__contains__).mean() < 0.5
    ]
    # A date that never changes tells no days apart.
    varied = [x for x in found if len(set(map(date_of, x.values)) - GAPS) > 1]
    if len(varied) > 1:
        raise InputError(
            f"{varied[0].locations.source}: the columns {listing([repr(x.name) for x in varied])} "
            "could each be the date, so set --date-column to one, or to none"
        )
    if not varied and weekday and len(weekday.values) > 1:
        varied = [weekday] if mostly(weekday, lambda x: _weekday(as_integer(x)) is not None) else []
    return varied


def join_date_parts(parts: list[Column]) -> Column:
    """One column of dates, put together if year, month and day are apart."""
    if len(parts) == 1:
        return parts[0].map(lambda cell: as_integer(date_of(cell)))
    keys = np.ravel_multi_index([x.codes for x in parts], [len(x.values) for x in parts])
    _, rows, codes = np.unique(keys, return_index=True, return_inverse=True)
    cells = [[as_integer(x.values[k]) for k in x.codes[rows]] for x in parts]
    if len(parts) == 3:
        cells[0] = [f"20{year}" if len(year) == 2 else year for year in cells[0]]
    dates = ["-".join(row) for row in zip(*cells, strict=True)]
    apart = replace(parts[0], name=", ".join(x.name for x in parts), values=[], codes=codes)
    return apart.respelled(dates)


def read_days(column: Column, order: str | None, notes: Notes) -> Days:
    column = column.map(with_date_separators)
    cells, order = column.values, order or names.date_order_of(column.name)
    if all(re.fullmatch(r"\d{1,5}", x) for x in cells):
        numbers = np.array(list(map(int, cells)))
        is_serial = bool(numbers.min() > 20_000)
        return Days(numbers[column.codes] + _SPREADSHEET_DAY, " as day numbers", is_serial)
    if all(re.fullmatch(r"1\d{9}(000){0,3}", x) for x in cells):
        numbers = np.array([int(x[:10]) for x in cells])
        if (numbers % DAY).any():
            raise column.error(cells[(numbers % DAY).argmax()], "which is no midnight in UTC")
        return Days(numbers[column.codes] // DAY + UNIX_DAY, " as Unix times", True)
    if None not in (weekdays := list(map(_weekday, cells))):
        return Days(np.array(weekdays)[column.codes], " as weekdays from Monday", False)
    if all(map(lacks_year, cells)):
        return _without_year(column, order, notes)
    days, remark = read_dates(cells, order, column.error)
    return Days(np.array([days[x] for x in cells])[column.codes], remark, True)


def _weekday(cell: str) -> int | None:
    if re.fullmatch("[0-7]", cell):
        return int(cell)
    found = (k for k, name in enumerate(_WEEKDAYS, 1) if name.startswith(cell.lower().strip(".")))
    return next(found, None) if len(cell) > 1 else None


def _without_year(column: Column, order: str | None, notes: Notes) -> Days:
    is_leap = any(
        re.search(r"^(0?2|feb\w*)\W*29\b|^29\W*(0?2|feb\w*)\b", x.lower()) for x in column.values
    )
    spelled = {f"{x}/{2001 - is_leap}": x for x in column.values}
    days, remark = read_dates(spelled, order, lambda x, cause: column.error(spelled[x], cause))
    numbers, year = np.array([days[x] for x in spelled]), 365 + is_leap
    notes.remarks.append(f"There is no year, so February has {28 + is_leap} days.")
    in_order = np.unique(numbers)
    gaps, over_new_year = np.diff(in_order, prepend=in_order[0]), year - np.ptp(in_order)
    if gaps.max() > max(over_new_year, _MONTH):
        crosses = over_new_year <= _MONTH and gaps.max() > year / 2
        if crosses:
            numbers = numbers + year * (numbers < in_order[gaps.argmax()])
        readings = ("to lie in one year", "to run over New Year")
        notes.warn(
            f"the dates have no year, and are taken {readings[int(crosses)]}. If they are meant "
            f"{readings[not crosses]}, give the year."
        )
    return Days(numbers[column.codes], remark, False)
