"""A column of times, as seconds: clock times, dates with times, or numbers in some unit."""

import re
from typing import NamedTuple

from corridor_env.files.tables import Column
from corridor_env.files.timetable.dates import read_dates
from corridor_env.model.defaults import DAY

UNITS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": DAY}
TIME_FORMATS = ("hhmm", *UNITS)
_MOMENT = re.compile(
    r"(?:(?P<date>.*?\S)(?:,?\s+(?:at\s+)?|t))??"
    r"(?P<h>\d{1,4})(?:[:h](?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?|(?=\s*[ap]))"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?"
    r"\s*(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"\+?(\d[\d.,' \u202f’]*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")
# If this many different seconds all look like hhmm, it is no accident.
_ENOUGH_FOR_HHMM = 25


class Moment(NamedTuple):
    date: str | None
    seconds: float
    offset: int | None
    """Of its time zone, in seconds."""


class Times(NamedTuple):
    seconds: dict[str, float]
    """By spelling."""
    how: str
    has_dates: bool


def read_moment(text: str) -> Moment | None:
    """A clock time, with any date before it and any zone after. Hours may pass 24."""
    if len(text) > 80 or not (found := _MOMENT.fullmatch(text)):
        return None
    hours, zone = int(found["h"]), found["zone"]
    if found["half"]:
        if hours > 12:
            return None
        hours = hours % 12 + 12 * (found["half"].lower() == "p")
    seconds = (
        3600 * hours + 60 * int(found["m"] or 0) + float((found["s"] or "0").replace(",", "."))
    )
    offset = None if zone is None else 0
    if zone and zone[0] in "+-":
        offset = int(zone[:3]) * 3600 + int(zone[0] + (zone[3:].lstrip(":") or "0")) * 60
    return Moment(found["date"], seconds, offset)


def read_times(column: Column, unit: str | None, why: str, date_order: str | None) -> Times:
    """`unit` is what a flag or the column's name says of plain numbers, and `why` which did."""
    spellings = list(dict.fromkeys(column.cells))
    if "" in spellings:
        raise column.error("", "so the flight has no time")
    moments = {text: moment for text in spellings if (moment := read_moment(text))}
    for text in spellings:
        if text not in moments and not _NUMBER.fullmatch(text):
            raise column.error(text, "which is no time")
        if (text in moments) != (spellings[0] in moments):
            raise column.error(text, f"unlike {spellings[0]!r} in the first row")
    if moments:
        return _from_moments(column, moments, date_order)
    numbers = _numbers(column, spellings, whole=unit == "hhmm")
    if unit is None:
        unit, why = _unit_of(column, numbers)
    if unit != "hhmm":
        return Times({k: x * UNITS[unit] for k, x in numbers.items()}, f"{unit} ({why})", False)
    for text, number in numbers.items():
        if not _is_hhmm(number):
            raise column.error(text, "which is no hhmm time; for another unit set --time-format")
    seconds = {text: x // 100 * 3600 + x % 100 * 60 for text, x in numbers.items()}
    return Times(seconds, f"hhmm ({why})", False)


def _from_moments(column: Column, moments: dict[str, Moment], date_order: str | None) -> Times:
    first_text, first = next(iter(moments.items()))
    for text, x in moments.items():
        if (x.date is None, x.offset is None) != (first.date is None, first.offset is None):
            raise column.error(text, f"unlike {first_text!r} in having a date or a time zone")
        if x.date is not None and x.seconds > DAY:
            raise column.error(text, "which is no time of day")
    example = {x.date: text for text, x in reversed(moments.items()) if x.date}
    days, order = {"": 0}, ""
    if example:
        in_order = list(dict.fromkeys(x.date or "" for x in moments.values()))
        days, order = read_dates(in_order, date_order, lambda x, c: column.error(example[x], c))
    seconds = {
        text: days[x.date or ""] * DAY + x.seconds - (x.offset or 0) + (first.offset or 0)
        for text, x in moments.items()
    }
    return Times(seconds, f"dates and times{order}" if example else "clock times", bool(example))


def _is_hhmm(number: float) -> bool:
    return number % 1 == 0 and number % 100 < 60 and number <= 2400


def _numbers(column: Column, spellings: list[str], whole: bool) -> dict[str, float]:
    bare = {text: re.sub(r"[' \u202f’+](?=\d{3}\b)|^\+", "", text) for text in spellings}
    marked = [x for x in bare.values() if not x.isdecimal()]
    padded = all(map(_GROUPED.fullmatch, marked))
    # Whatever drops ".000" from a whole number would drop a decimal's last zero too.
    grouped = padded and (
        whole or (len(marked) < len(bare) and any(x.endswith("0") for x in marked))
    )
    numbers = {}
    for text, digits in bare.items():
        if grouped:
            digits = re.sub("[.,]", "", digits)
        elif "," in digits and "." in digits:
            digits = digits.replace(min(",.", key=digits.index), "")
        elif _GROUPED.fullmatch(digits) and ("," in digits or (padded and digits.endswith("0"))):
            raise column.error(text, "whose mark could be for thousands or decimals; remove it")
        try:
            numbers[text] = float(digits.replace(",", "."))
        except ValueError:
            raise column.error(text, "which is no time") from None
        if numbers[text] > 1e15:
            raise column.error(text, "which is too large for a time")
    return numbers


def _unit_of(column: Column, numbers: dict[str, float]) -> tuple[str, str]:
    """Settle by the values, or refuse."""
    odd = [text for text, x in numbers.items() if not _is_hhmm(x)]
    highest = max(numbers, key=lambda text: numbers[text])
    ask = f"so set --time-format to {', '.join(TIME_FORMATS[:-1])} or {TIME_FORMATS[-1]}"
    if numbers[highest] == 0:
        return "seconds", "all are zero"
    if not odd:
        padded = all(len(x) == 4 for x in numbers) and any(x.startswith("0") for x in numbers)
        if padded or sum(x % 50 > 0 for x in numbers.values()) >= _ENOUGH_FOR_HHMM:
            return "hhmm", "by its values"
        raise column.error(highest, f"and all its values could be hhmm or seconds, {ask}")
    if len(odd) < len(numbers) / 10:
        raise column.error(odd[0], f"which is no hhmm time, though nearly all others are, {ask}")
    if numbers[highest] <= 24:
        raise column.error(odd[0], f"and all its values could be hours or seconds, {ask}")
    if all(20_000 < x < 80_000 for x in numbers.values()) and any(x % 1 for x in numbers.values()):
        raise column.error(highest, f"and all its values could be a spreadsheet's days, {ask}")
    if numbers[highest] > 5e9:
        raise column.error(highest, "which is too large for seconds; write it as a date and time")
    return "seconds", f"{odd[0]} is no hhmm time"
