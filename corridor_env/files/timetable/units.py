"""Times written as plain numbers, whose unit an option, the name or the values must give."""

import re

import numpy as np

from corridor_env.files import decimals
from corridor_env.files.tables import Column, Notes
from corridor_env.files.timetable import names
from corridor_env.files.timetable.dates import is_date
from corridor_env.model.defaults import DAY
from corridor_env.support.arrays import Bools, Floats

_UNITS = {"milliseconds": 0.001, "seconds": 1, "minutes": 60, "hours": 3600, "days": DAY}
# What turns each into hhmmss, and the most that this may then be.
_CLOCKS = {"hhmm": (100, 240_000), "hhmmss": (1, 475_959), "hh.mm": (10_000, 475_900)}
TIME_FORMATS = (*_CLOCKS, *_UNITS)
NUMBER = re.compile(r"\+?(\d[\d.,' \u202f’]*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
# More seconds than this count from 1970, and so carry their own date.
SINCE_1970 = 3e8
# If this many different numbers all look like clock times, it is no accident.
_ENOUGH = 25
_MINUTES_A_DAY = 1440


def read_numbers(
    column: Column, unit: str | None, many_days: bool, notes: Notes
) -> tuple[Floats, str]:
    """The seconds of each distinct cell, and how they were read."""
    why = "as set" if unit else "by its name"
    unit = unit or names.unit_of(column.name)
    numbers = _numbers(column, unit in ("hhmm", "hhmmss"), notes)
    is_dotted = all(re.fullmatch(r"\d\d?[.,][0-5]\d", x) for x in column.values)
    if unit is None:
        unit, why = _unit_of(column, numbers, many_days, notes), "by its values"
    elif is_dotted and unit == "hhmm":
        unit = "hh.mm"
    elif is_dotted and (unit, why) == ("hours", "by its name") and (numbers % 1).any():
        _warn(column, unit, ["hh.mm"], notes)
    if unit in _UNITS:
        return numbers * _UNITS[unit], f"{unit} ({why})"
    if not (fits := _fits(numbers, unit)).all():
        cause = f"which is no {unit} time; for another unit set --time-format"
        raise column.error(column.values[fits.argmin()], cause)
    digits = (numbers * _CLOCKS[unit][0]).round()
    return digits // 10_000 * 3600 + digits // 100 % 100 * 60 + digits % 100, f"{unit} ({why})"


def _fits(numbers: Floats, clock: str) -> Bools:
    scale, most = _CLOCKS[clock]
    digits = (numbers * scale).round(4)
    is_whole = digits % (1 if clock == "hhmmss" else 100) == 0
    return np.asarray(is_whole & (digits % 100 < 60) & (digits % 10_000 < 6000) & (digits <= most))


def _numbers(column: Column, whole: bool, notes: Notes) -> Floats:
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
    odd, highest = ~_fits(numbers, "hhmm"), cells[numbers.argmax()]
    ask = f"so set --time-format to {', '.join(TIME_FORMATS[:-1])} or {TIME_FORMATS[-1]}"

    def refuse(readings: str) -> Exception:
        return column.error(highest, f"and all its values could be {readings}, {ask}")

    def is_padded(width: int) -> bool:
        return all(len(x) == width for x in cells) and any(x.startswith("0") for x in cells)

    if high == 0:
        return "seconds"
    if not odd.any():
        if is_padded(4) or (numbers % 50 > 0).sum() >= _ENOUGH:
            return "hhmm"
        raise refuse("hhmm or seconds")
    if odd.mean() < 0.1:
        cause = f"which is no hhmm time, though nearly all others are, {ask}"
        raise column.error(cells[odd.argmax()], cause)
    others = ["hh.mm"] * bool(_fits(numbers, "hh.mm").all())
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
    if high >= 10_000 and _fits(numbers, "hhmmss").all():
        if (is_padded(6) and high > DAY) or (
            len(np.unique(numbers)) >= _ENOUGH and low >= 10_000 and high > DAY
        ):
            return "hhmmss"
        others.append("hhmmss")
    others += ["hours"] * bool(high <= 7 * 24) + ["minutes"] * bool(high <= 31 * _MINUTES_A_DAY)
    others += ["milliseconds"] * bool(high > 7 * DAY and low <= SINCE_1970)
    if others:
        _warn(column, "seconds", others, notes)
    return "seconds"


def _warn(column: Column, unit: str, others: list[str], notes: Notes) -> None:
    notes.warn(
        f"{column.name!r} is read as {unit}, but all its values could be {' or '.join(others)}, "
        "so set --time-format."
    )
