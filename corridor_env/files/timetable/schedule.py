"""When each flight leaves: its time, its day and its zone, put together."""

from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from corridor_env.files.tables import GAPS, Column, Notes
from corridor_env.files.timetable import days, names, zones
from corridor_env.files.timetable.days import UNIX_DAY, Days
from corridor_env.files.timetable.extra_columns import (
    apply_am_pm,
    warn_of_unused_days,
    warn_of_unused_weeks,
    warn_of_unused_zones,
)
from corridor_env.files.timetable.times import Times, read_times
from corridor_env.model.defaults import DAY
from corridor_env.support.arrays import Floats
from corridor_env.support.errors import InputError

# What programs put before a time that has no date.
_PLACEHOLDERS = {
    date(*x).toordinal()
    for x in (
        (1899, 12, 30),
        (1899, 12, 31),
        (1900, 1, 1),
        (1904, 1, 1),
        (1970, 1, 1),
        (2000, 1, 1),
        (2001, 1, 1),
    )
}


class Schedule(NamedTuple):
    seconds: Floats
    """By row, since the midnight before the first flight."""
    time_as: str
    date_from: str | None
    date_as: str
    first_date: str | None
    timezone: str | None


def read_schedule(
    column: Column,
    parts: list[Column],
    extra: list[Column],
    is_guess: bool,
    options: Mapping[str, Any],
    notes: Notes,
) -> Schedule:
    """`parts` are the columns of the date, and `extra` those that have no role.

    `is_guess` says that the date's column was found by its values.
    """
    dates = days.join_date_parts(parts) if parts else None
    order, parts_order = options["date_order"], "mdy" if len(parts) == 2 else None
    many_days = dates is not None and len(dates.values) > 1
    times = read_times(column, options["time_format"], many_days, notes)
    seconds, own, how = apply_am_pm(times.seconds, column, extra, notes), None, times.how
    if times.offsets is None:
        warn_of_unused_zones(column, extra, notes)
    if times.is_since_1970:
        seconds, own = seconds % DAY, Days((seconds // DAY).astype(int) + UNIX_DAY, "", True)
    elif times.dates:
        own = days.read_days(times.dates, order, notes)
        how += own.remark
    day = own
    if dates and own:
        day = _choose_days(own, dates, parts_order or order, column, notes)
    elif dates:
        day = days.read_days(dates, parts_order or order, notes)
        is_unnamed = is_guess and names.preference(dates.name, "weekday") is None
        if is_unnamed and np.ptp(day.numbers) and not np.ptp(seconds // DAY - day.numbers):
            notes.warn(
                f"{dates.name!r} is not used, since {column.name!r} counts the same days; "
                "--date-column adds it."
            )
            day = None
        else:
            _check_days_count_once(column, times, dates, day)
    used = dates if day is not own else None
    if used and is_guess:
        notes.warn(
            f"{used.name!r} is taken for each flight's day, by its values; --date-column "
            "sets another, or none for a single day."
        )
    has_weekdays = bool(used and day and not day.is_calendar and np.ptp(day.numbers) <= 7)
    if options["date_column"] != "none" and (has_weekdays or (not day and seconds.max() < 7 * DAY)):
        warn_of_unused_weeks(extra, notes)
    if options["date_column"] is None:
        lacks_days = used is None and (day is None or not np.ptp(day.numbers))
        warn_of_unused_days(extra, lacks_days, has_weekdays, notes)
    if day:
        seconds = seconds + (day.numbers - UNIX_DAY) * float(DAY)
    is_calendar = bool(day and day.is_calendar and not _are_placeholders(day, bool(used)))
    seconds, zone = zones.on_one_clock(
        seconds, times.offsets, is_calendar, options["timezone"], notes
    )
    first = int(seconds.min() // DAY)
    is_calendar &= 0 < first + UNIX_DAY <= date.max.toordinal()
    return Schedule(
        (seconds - first * DAY).round(3),
        how,
        used.name if used else None,
        day.remark if used and day and len(parts) == 1 else "",
        date.fromordinal(first + UNIX_DAY).isoformat() if is_calendar else None,
        zone,
    )


def _are_placeholders(day: Days, has_own_column: bool) -> bool:
    """Real timetables start in 2000 and 2001 too. They have a date column, or run for days."""
    first = day.numbers.min()
    is_real = first > UNIX_DAY and (has_own_column or np.ptp(day.numbers) > 1)
    return first in _PLACEHOLDERS and not is_real


def has_true_date(time: Column) -> bool:
    """Whether the times come with a date that is no placeholder."""
    if not days.holds_dates(time):
        return False
    dates = set(map(days.date_of, time.values)) - GAPS
    return not any(date.fromordinal(x).isoformat() in dates for x in _PLACEHOLDERS)


def _choose_days(own: Days, dates: Column, order: str | None, time: Column, notes: Notes) -> Days:
    """The time's own dates, unless they are placeholders."""
    is_placeholder = own.numbers.min() in _PLACEHOLDERS and np.ptp(own.numbers) <= 1
    try:
        other = days.read_days(dates, order, notes if is_placeholder else Notes())
    except InputError:
        if is_placeholder or (not np.ptp(own.numbers) and len(set(dates.values) - GAPS) > 2):
            raise
        notes.remarks.append(f"{dates.name!r} is not used, since the times have dates.")
        return own
    # A day of operations may run past midnight, or be in another zone.
    apart = own.numbers - other.numbers
    agree = np.abs(apart).max() <= 1 if other.is_calendar else np.ptp(apart) <= 1
    if is_placeholder and not (agree and other.is_calendar):
        if np.ptp(own.numbers) and not np.ptp(apart):
            notes.warn(
                f"{time.name!r} and {dates.name!r} are taken to count the same days, as with "
                "--date-column none. If the time's second day is the one after its row's date, "
                "write it as 01:00+1."
            )
            return other
        if np.ptp(own.numbers) and np.ptp(other.numbers):
            notes.warn(
                f"the second day in {time.name!r} is taken for the day after that in "
                f"{dates.name!r}; --date-column none goes by the times alone."
            )
        notes.remarks.append(f"The date in {time.name!r} is a placeholder.")
        return other._replace(numbers=other.numbers + own.numbers - own.numbers.min())
    if not np.ptp(own.numbers) and np.ptp(other.numbers) and not agree:
        notes.warn(
            f"the one date in {time.name!r} is taken for a placeholder, and the days from "
            f"{dates.name!r}; --date-column none puts all flights on one day."
        )
        return other
    if agree and (np.ptp(own.numbers) or not np.ptp(other.numbers)):
        notes.remarks.append(f"{dates.name!r} is not used, since the times have dates.")
    else:
        notes.warn(
            f"{dates.name!r} is not used, though it differs from the dates in {time.name!r}; "
            "to use it, take the dates out of the times."
        )
    return own


def _check_days_count_once(column: Column, times: Times, dates: Column, day: Days) -> None:
    if np.ptp(day.numbers) > 0 and times.seconds.max() > 2 * DAY:
        late = column.values[column.codes[times.seconds.argmax()]]
        raise column.error(late, f"which counts days, as {dates.name} does; set --date-column none")
