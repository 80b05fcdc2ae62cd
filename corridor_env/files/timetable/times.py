"""A column of times, as seconds: clock times, slots, dates with times, or plain numbers."""

import re
from dataclasses import replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from corridor_env.files.tables import Column, Notes, factorize
from corridor_env.files.timetable import names, units
from corridor_env.files.timetable.clock import read_moment
from corridor_env.model.defaults import DAY
from corridor_env.support.arrays import Floats, Ints

_END = r"(?:\d\d?[:.h]\d\d(?::\d\d)?|\d{4})\s*(?:[ap]m|[zl])?"
_SLOT = re.compile(rf"((?:.*[\st])?{_END})(-|\s*(?:[-/~\u2013\u2014]|to)\s*)({_END})", re.I)
_DATE_FIRST = re.compile(r"(\d{4}\W\d\d\W\d\d|\d\d\W\d\d\W\d{4})[ T]")
_CLOCK_FIRST = re.compile(r"\d\d?:")
_WESTERN_OFFSET = re.compile(r"(0\d|1[0-2]):?00|0[239]:?30")
_LONGEST_SLOT = 3 * 3600


class Times(NamedTuple):
    """By row."""

    seconds: Floats
    how: str
    dates: Column | None = None
    offsets: Floats | None = None
    is_since_1970: bool = False


def is_time(cell: str) -> bool:
    return bool(units.NUMBER.fullmatch(cell) or read_moment(cell) or _SLOT.fullmatch(cell))


def read_times(column: Column, unit: str | None, many_days: bool, notes: Notes) -> Times:
    """`unit` is what the user says of plain numbers, and `many_days` what a date column does."""
    is_numeric = all(map(units.NUMBER.fullmatch, column.values))
    if is_numeric and (unit or not all(map(read_moment, column.values))):
        seconds, how = units.read_numbers(column, unit, many_days, notes)
        times = Times(seconds[column.codes], how, is_since_1970=seconds.min() > units.SINCE_1970)
    elif starts := _slot_starts(column, notes):
        times = _from_moments(starts)._replace(how="the starts of slots")
    elif unit != "hhmm" and names.is_minutes_and_seconds(column.name) and _has_two_parts(column):
        times = Times(_from_moments(column).seconds / 60, "minutes and seconds (by its name)")
    else:
        times = _from_moments(column)
        is_short = names.says_minutes_or_seconds(column.name)
        if unit != "hhmm" and is_short and _has_two_parts(column):
            notes.warn(
                f"{column.name!r} is read as hours and minutes, but by its name could be minutes "
                "and seconds; if so, write 00:07:30, and if not, set --time-format hhmm."
            )
    if times.offsets is None and (times.is_since_1970 or names.is_utc(column.name)):
        return times._replace(offsets=np.zeros(len(column.codes)))
    return times


def _has_two_parts(column: Column) -> bool:
    return all(re.fullmatch(r"\d+:\d\d", x) for x in column.values)


def _slot_starts(column: Column, notes: Notes) -> Column | None:
    """07:00-07:15 is a slot, though 07:00-05:00 has a zone."""
    slots = []
    for cell in column.values:
        if len(cell) > 80 or not (slot := _SLOT.fullmatch(cell)):
            return None
        slots.append(slot)
    starts = [_with_colon(x[1].strip()) for x in slots]
    for slot, start in zip(slots, starts, strict=True):
        if slot[3].lower().endswith("pm") and not start.lower().endswith("m"):
            raise column.error(slot[0], "whose start could be am or pm; write which")
    if all(x[2] == "-" and _WESTERN_OFFSET.fullmatch(x[3]) and read_moment(x[0]) for x in slots):
        for slot, start in zip(slots, starts, strict=True):
            first, last = read_moment(start), read_moment(_with_colon(slot[3]))
            if not (first and last and 0 < last.seconds - first.seconds <= _LONGEST_SLOT):
                return None
        if any(re.search(r"\dT\d", start) for start in starts):
            return None
        example = f"{min(column.values)!r} in {column.name!r} is read as"
        if len({x[3] for x in slots}) == 1:
            notes.warn(f"{example} a time and its zone, but could be a slot; if so, write 'to'.")
            return None
        notes.warn(f"{example} a slot, but could be a time and its zone; if so, write it in UTC.")
    return column.respelled(starts)


def _with_colon(cell: str) -> str:
    return re.sub(r"(?<!\S)(\d\d?)\.?(\d\d)$", r"\1:\2", cell)


def _from_moments(column: Column) -> Times:
    # A year has few dates and a day few clock times, so the two are parsed apart where they can be.
    heads, head_of = factorize(map(itemgetter(slice(11)), column.values))
    is_cut = all(map(_DATE_FIRST.fullmatch, heads))
    tails, tail_of = factorize(map(itemgetter(slice(11 * is_cut, None)), column.values))
    if is_cut and not all(map(_CLOCK_FIRST.match, tails)):
        is_cut, (tails, tail_of) = False, factorize(column.values)
    read = list(map(read_moment, tails))
    if any(x and ":" not in tail for x, tail in zip(read, tails, strict=True)):
        # Beside 0030+1, 2350 is a clock time too.
        read = [x or read_moment(f"{tail}L") for x, tail in zip(read, tails, strict=True)]
    if None in read:
        raise _no_moment(column)
    moments = [x for x in read if x]
    if is_cut:
        heads = [x[:-1] for x in heads]
    else:
        heads, head_of = [x.date or "" for x in moments], tail_of
    has_date = np.array(list(map(bool, heads)))[head_of]
    parts = [(x.seconds, x.days_later, np.nan if x.offset is None else x.offset) for x in moments]
    seconds, later, offsets = (x[tail_of] for x in np.array(parts).T)
    has_zone = ~np.isnan(offsets)
    unlike = f"unlike {column.values[0]!r} in having a date or a time zone"
    for bad, cause in (
        ((has_date != has_date[0]) | (has_zone != has_zone[0]), unlike),
        (has_date & (seconds > DAY), "which is no time of day"),
        (np.abs(offsets) > 14 * 3600, "whose time zone does not exist"),
    ):
        if bad.any():
            raise column.error(column.values[bad.argmax()], cause)
    return Times(
        (seconds + later * DAY)[column.codes],
        "dates and times" if has_date[0] else "clock times",
        _dates(column, heads, head_of) if has_date[0] else None,
        offsets[column.codes] if has_zone[0] else None,
    )


def _dates(column: Column, heads: list[str], head_of: Ints) -> Column:
    dates, codes = factorize(heads)
    return replace(column, values=dates, codes=codes[head_of][column.codes])


def _no_moment(column: Column) -> Exception:
    first = column.values[0]
    for cell in column.values:
        if not is_time(cell):
            return column.error(cell, "which is no time")
        if bool(read_moment(cell)) != bool(read_moment(first)):
            return column.error(cell, f"unlike {first!r} in the first row")
    return column.error(
        next((x for x in column.values if not read_moment(x)), first), "which is no time"
    )
