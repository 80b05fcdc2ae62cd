"""Columns without a role that bear on the times, which are never passed over in silence."""

import numpy as np

from corridor_env.files.tables import GAPS, Column, Notes
from corridor_env.files.timetable import days, hints, names
from corridor_env.files.timetable.columns import judged
from corridor_env.model.defaults import DAY
from corridor_env.support.arrays import Floats

_HOUR, _NOON = 3600, DAY // 2


def with_halves(seconds: Floats, time: Column, spare: list[Column], notes: Notes) -> Floats:
    """AM and PM in a column of their own count if its name says so. They could be shifts."""
    for column in (x for x in spare if hints.are_halves(judged(x))):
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


def tell_of_zones(time: Column, spare: list[Column], notes: Notes) -> None:
    for column in spare:
        if len(cells := judged(column)) > 1 and hints.are_zones(column.name, cells):
            notes.warn(
                f"{column.name!r} holds several time zones, but is not used, so {time.name!r} is "
                "read on one clock; write times as 07:00-05:00, and --timezone then moves them."
            )


def tell_of_weeks(spare: list[Column], notes: Notes) -> None:
    for column in spare:
        if names.is_week(column.name) and len(judged(column)) > 1:
            notes.warn(
                f"{column.name!r} is not used, so all weeks are played as one; to keep them "
                "apart, give dates or day numbers in a --date-column."
            )


def tell_of_days(spare: list[Column], lacks_days: bool, has_weekdays: bool, notes: Notes) -> None:
    """With `has_weekdays`, the days that are used tell no weeks apart."""
    unused = []
    for column in spare:
        is_part = any(names.preference(column.name, x) is not None for x in ("month", "weekday"))
        is_named = lacks_days and (is_part or names.tells_of_days(column.name))
        cells = [days.date_of(x) for x in judged(column)]
        seems = (lacks_days or has_weekdays) and hints.may_be_days(column.name, cells)
        if (is_named or seems) and len(set(map(days.date_of, column.values)) - GAPS) > 1:
            notes.warn(
                f"{column.name!r} seems to hold days, but is not used; if they are the "
                "flights', set --date-column."
            )
        elif days.holds_dates(column):
            unused.append(repr(column.name))
    if unused:
        notes.remarks.append(f"The dates in {', '.join(unused)} are not used.")
