"""A column of times, as seconds: clock times, slots, dates with times, or plain numbers.

The unit of plain numbers comes from an option, else the column's name, else its values.
"""

import re
from dataclasses import replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from corridor_env.files import decimals
from corridor_env.files.tables import Column, Notes, factorize
from corridor_env.files.timetable import names
from corridor_env.files.timetable.clock import read_moment
from corridor_env.files.timetable.dates import is_date
from corridor_env.model.defaults import DAY
from corridor_env.support.arrays import Bools, Floats, Ints

_END = r"(?:\d\d?[:.h]\d\d(?::\d\d)?|\d{4})\s*(?:[ap]m|[zl])?"
_SLOT = re.compile(rf"((?:.*[\st])?{_END})(-|\s*(?:[-/~\u2013\u2014]|to)\s*)({_END})", re.I)
_DATE_FIRST = re.compile(r"(\d{4}\W\d\d\W\d\d|\d\d\W\d\d\W\d{4})[ T]")
_CLOCK_FIRST = re.compile(r"\d\d?:")
_WESTERN_OFFSET = re.compile(r"(0\d|1[0-2]):?00|0[239]:?30")
_LONGEST_SLOT = 3 * 3600
_UNITS = {"milliseconds": 0.001, "seconds": 1, "minutes": 60, "hours": 3600, "days": DAY}
# What turns each into hhmmss, and the most that this may then be.
_CLOCKS = {"hhmm": (100, 240_000), "hhmmss": (1, 475_959), "hh.mm": (10_000, 475_900)}
TIME_FORMATS = (*_CLOCKS, *_UNITS)
NUMBER = re.compile(r"\+?(\d[\d.,' \u202f’]*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
# More seconds than this count from 1970, and so carry their own date.
SINCE_1970 = 3e8
# If this many different numbers all look like clock times, it is no accident.
_ENOUGH_CLOCK_TIMES = 25
_MINUTES_A_DAY = 1440


class Times(NamedTuple):
    """By row."""

    seconds: Floats
    how: str
    dates: Column | None = None
    offsets: Floats | None = None
    is_since_1970: bool = False


def is_time(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or read_moment(cell) or _SLOT.fullmatch(cell))


def read_times(column: Column, unit: str | None, many_days: bool, notes: Notes) -> Times:
    """`unit` is what the user says of plain numbers, and `many_days` what a date column does."""
    is_numeric = all(map(NUMBER.fullmatch, column.values))
    if is_numeric and (unit or not all(map(read_moment, column.values))):
        seconds, how = _from_numbers(column, unit, many_days, notes)
        times = Times(seconds[column.codes], how, is_since_1970=seconds.min() > SINCE_1970)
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


def _from_numbers(
    column: Column, unit: str | None, many_days: bool, notes: Notes
) -> tuple[Floats, str]:
    """The seconds of each distinct cell, and how they were read."""
    why = "as set" if unit else "by its name"
    unit = unit or names.unit_of(column.name)
    numbers = _parse_numbers(column, unit in ("hhmm", "hhmmss"), notes)
    is_dotted = all(re.fullmatch(r"\d\d?[.,][0-5]\d", x) for x in column.values)
    if unit is None:
        unit, why = _unit_of(column, numbers, many_days, notes), "by its values"
    elif is_dotted and unit == "hhmm":
        unit = "hh.mm"
    elif is_dotted and (unit, why) == ("hours", "by its name") and (numbers % 1).any():
        _warn_of_other_units(column, unit, ["hh.mm"], notes)
    if unit in _UNITS:
        return numbers * _UNITS[unit], f"{unit} ({why})"
    if not (fits := _fits_clock(numbers, unit)).all():
        cause = f"which is no {unit} time; for another unit set --time-format"
        raise column.error(column.values[fits.argmin()], cause)
    digits = (numbers * _CLOCKS[unit][0]).round()
    return digits // 10_000 * 3600 + digits // 100 % 100 * 60 + digits % 100, f"{unit} ({why})"


def _fits_clock(numbers: Floats, clock: str) -> Bools:
    scale, most = _CLOCKS[clock]
    digits = (numbers * scale).round(4)
    is_whole = digits % (1 if clock == "hhmmss" else 100) == 0
    return np.asarray(is_whole & (digits % 100 < 60) & (digits % 10_000 < 6000) & (digits <= most))


def _parse_numbers(column: Column, whole: bool, notes: Notes) -> Floats:
    bare = [x if x.isdecimal() else decimals.unspaced(x) for x in column.values]
    marked = [x for x in bare if "." in x or "," in x]
    marks = decimals.decimal_marks(marked)
    if marked and not marks:
        example = column.values[bare.index(first := min(marked))]
        has_zero = any(x.endswith("0") for x in marked)
        # Whatever drops ".000" from a whole number would drop a decimal's last zero too.
        if whole or (has_zero and len(marked) < len(bare)):
            bare = [re.sub("[.,]", "", x) for x in bare]
        elif has_zero or any("," in x for x in marked):
            raise column.error(example, "whose mark could be for thousands or decimals; remove it")
        else:
            notes.warn(
                f"the point in {first!r} in {column.name!r} is read as decimal, but could be for "
                "thousands; if so, remove it."
            )
    numbers, decimal = np.empty(len(bare)), min(marks) if len(marks) == 1 else None
    for k, (cell, digits) in enumerate(zip(column.values, bare, strict=True)):
        if not digits.isdecimal():
            if len(marks) == 2 and decimals.EITHER.fullmatch(digits):
                raise column.error(cell, "whose mark could be for thousands or decimals; remove it")
            digits = decimals.with_point(digits, decimal or max(".,", key=digits.rfind))
        try:
            numbers[k] = float(digits)
        except ValueError:
            raise column.error(cell, "which is no time") from None
    if numbers.max() > 1e15:
        raise column.error(column.values[numbers.argmax()], "which is too large for a time")
    return numbers


def _unit_of(column: Column, numbers: Floats, many_days: bool, notes: Notes) -> str:
    """Settle by the values. Failing that, warn if seconds are likely enough, or else refuse."""
    cells, low, high = column.values, numbers.min(), numbers.max()
    odd, highest = ~_fits_clock(numbers, "hhmm"), cells[numbers.argmax()]
    ask = f"so set --time-format to {', '.join(TIME_FORMATS[:-1])} or {TIME_FORMATS[-1]}"

    def refuse(readings: str) -> Exception:
        return column.error(highest, f"and all its values could be {readings}, {ask}")

    def is_padded(width: int) -> bool:
        return all(len(x) == width for x in cells) and any(x.startswith("0") for x in cells)

    if high == 0:
        return "seconds"
    if not odd.any():
        if is_padded(4) or (numbers % 50 > 0).sum() >= _ENOUGH_CLOCK_TIMES:
            return "hhmm"
        raise refuse("hhmm or seconds")
    if odd.mean() < 0.1:
        cause = f"which is no hhmm time, though nearly all others are, {ask}"
        raise column.error(cells[odd.argmax()], cause)
    others = ["hh.mm"] * bool(_fits_clock(numbers, "hh.mm").all())
    if high <= 24:
        raise refuse(", ".join([*others, *["days"] * bool(high <= 1), "hours or seconds"]))
    if low > 20_000 and high < 80_000 and (numbers % 1).any():
        raise refuse("a spreadsheet's days or seconds")
    if low > 1000 * SINCE_1970 and high < 5e12:
        return "milliseconds"
    if high > 5e9:
        raise column.error(highest, "which is too large for seconds; write it as a date and time")
    if all(map(is_date, cells)):
        raise refuse("dates without times, or seconds")
    if many_days and high <= _MINUTES_A_DAY:
        raise refuse("minutes, or seconds in the first 24 minutes of each day")
    if high >= 10_000 and _fits_clock(numbers, "hhmmss").all():
        if (is_padded(6) and high > DAY) or (
            len(np.unique(numbers)) >= _ENOUGH_CLOCK_TIMES and low >= 10_000 and high > DAY
        ):
            return "hhmmss"
        others.append("hhmmss")
    others += ["hours"] * bool(high <= 7 * 24) + ["minutes"] * bool(high <= 31 * _MINUTES_A_DAY)
    others += ["milliseconds"] * bool(high > 7 * DAY and low <= SINCE_1970)
    if others:
        _warn_of_other_units(column, "seconds", others, notes)
    return "seconds"


def _warn_of_other_units(column: Column, unit: str, others: list[str], notes: Notes) -> None:
    notes.warn(
        f"{column.name!r} is read as {unit}, but all its values could be {' or '.join(others)}, "
        "so set --time-format."
    )
