"""Columns that have no role, but may bear on the times: AM and PM, zones, weeks and days.

Each is either used or named in a warning, and is never passed over in silence.
"""

import re
from collections.abc import Collection

import numpy as np

from corridor_env.files.tables import GAPS, Column, Notes, sample_cells
from corridor_env.files.timetable import days, names
from corridor_env.files.timetable.dates import (
    DATE_ORDERS,
    day_number,
    is_date,
    with_date_separators,
)
from corridor_env.model.defaults import DAY
from corridor_env.support.arrays import Floats

# A spreadsheet's numbers for the years 2000 to 2049.
_SERIALS = range(36_526, 54_789)
_FOREIGN_DATE = re.compile(r"(\w+\.?,? )?\d\d?\W*(de )?[^\W\d_]{3,10}\W*(de )?(19|20)\d\d")
_AM_PM = re.compile(r"[ap]\.?m\.?", re.IGNORECASE)
_ZONE = re.compile(r"(Africa|America|Asia|Australia|Europe|Pacific|US)/\w.*|(UTC|GMT)([+-].+)?")
_ZONE_NAME = re.compile(r"\b(tz\w*|time ?zone|(utc|gmt) ?offset)\b")
_HOUR, _NOON = 3600, DAY // 2


def may_affect_times(name: str, cells: Collection[str]) -> bool:
    return (
        may_be_days(name, cells)
        or names.is_week(name)
        or are_am_pm(cells)
        or are_zones(name, cells)
    )


def may_be_days(name: str, cells: Collection[str]) -> bool:
    """Looser than what is read as dates unasked, since it only leads to a warning."""
    if 3 * sum(bool(is_date(x) or _FOREIGN_DATE.fullmatch(x)) for x in cells) > len(cells):
        return True
    numbers = [x for cell in cells if (x := cell.removesuffix(".0")).isdecimal() and len(x) < 20]
    if not numbers or 2 * len(numbers) < len(cells):
        return False
    if all(
        len(x) in (10, 13, 16, 19) and int(x) % (DAY * 10 ** (len(x) - 10)) == 0 for x in numbers
    ):
        return True
    # Flight numbers and counts may fit the shorter spellings by chance.
    if names.is_other_event(name) or (name and names.is_no_origin(name)):
        return False
    if all(int(x) in _SERIALS for x in numbers):
        return int(max(numbers)) - int(min(numbers)) <= 31 * len(numbers)
    spelled = list(map(with_date_separators, numbers))
    return any(all(is_date(x) and day_number(x, order) for x in spelled) for order in DATE_ORDERS)


def are_am_pm(cells: Collection[str]) -> bool:
    return bool(cells) and all(map(_AM_PM.fullmatch, cells))


def are_zones(name: str, cells: Collection[str]) -> bool:
    is_named = _ZONE_NAME.search(" ".join(names.words(name)))
    is_elsewhere = names.is_other_event(name) or "dest" in name.lower()
    return not is_elsewhere and bool(is_named or any(map(_ZONE.fullmatch, cells)))


def apply_am_pm(seconds: Floats, time: Column, extra: list[Column], notes: Notes) -> Floats:
    """AM and PM in a column of their own count if its name says so. They could be shifts."""
    for column in (x for x in extra if are_am_pm(sample_cells(x))):
        is_am = column.rows_where(lambda x: x.startswith(("a", "A")))
        is_pm = column.rows_where(lambda x: x.startswith(("p", "P")))
        is_late = seconds % DAY >= _NOON
        if not ((is_am & is_late) | (is_pm & ~is_late)).any():
            continue
        is_named = any(x in names.plain(column.name) for x in ("ampm", "meridi"))
        if is_named and (is_am | is_pm).all() and seconds.max() < _NOON + _HOUR:
            notes.remarks.append(f"AM and PM are from {column.name!r}.")
            return np.asarray(seconds % _NOON + _NOON * is_pm)
        notes.warn(
            f"{column.name!r} holds AM or PM, but is not used, and {time.name!r} is read on a "
            "24-hour clock; to use it, write times as 7:00 PM in the --time-column."
        )
    return seconds


def warn_of_unused_zones(time: Column, extra: list[Column], notes: Notes) -> None:
    for column in extra:
        if len(cells := sample_cells(column)) > 1 and are_zones(column.name, cells):
            notes.warn(
                f"{column.name!r} holds several time zones, but is not used, so {time.name!r} is "
                "read on one clock; write times as 07:00-05:00, and --timezone then moves them."
            )


def warn_of_unused_weeks(extra: list[Column], notes: Notes) -> None:
    for column in extra:
        if names.is_week(column.name) and len(sample_cells(column)) > 1:
            notes.warn(
                f"{column.name!r} is not used, so all weeks are played as one; to keep them "
                "apart, give dates or day numbers in a --date-column."
            )


def warn_of_unused_days(
    extra: list[Column], lacks_days: bool, has_weekdays: bool, notes: Notes
) -> None:
    """With `has_weekdays`, the days that are used tell no weeks apart."""
    unused = []
    for column in extra:
        is_part = any(names.preference(column.name, x) is not None for x in ("month", "weekday"))
        is_named = lacks_days and (is_part or names.mentions_days(column.name))
        cells = [days.date_of(x) for x in sample_cells(column)]
        seems = (lacks_days or has_weekdays) and may_be_days(column.name, cells)
        if (is_named or seems) and len(set(map(days.date_of, column.values)) - GAPS) > 1:
            notes.warn(
                f"{column.name!r} seems to hold days, but is not used; if they are the "
                "flights', set --date-column."
            )
        elif days.holds_dates(column):
            unused.append(repr(column.name))
    if unused:
        notes.remarks.append(f"The dates in {', '.join(unused)} are not used.")
