"""Dates in any usual spelling, as day numbers. A whole column settles what one value cannot."""

import re
from collections.abc import Callable, Collection
from datetime import date

from corridor_env.support.errors import InputError

DATE_ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = (
    "january february march april may june july august september october november december"
).split()
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")


def read_dates(
    spellings: Collection[str], order: str | None, fail: Callable[[str, str], InputError]
) -> tuple[dict[str, int], str]:
    """Each spelling's day number, and a remark on the order of day and month if it was chosen."""
    readings = {text: {x: day_number(text, x) for x in DATE_ORDERS} for text in spellings}
    for text, days in readings.items():
        if not any(days.values()):
            raise fail(text, "which is no date")
    if order is None and all(re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", text) for text in spellings):
        order = "dmy" if all(days["dmy"] for days in readings.values()) else None
    possible = [order] if order else list(DATE_ORDERS)
    for text, days in readings.items():
        if not any(days[x] for x in possible):
            raise fail(text, f"which is no date in the order {' or '.join(possible)} of the others")
        possible = [x for x in possible if days[x]]
    found = [{text: days[x] for text, days in readings.items()} for x in possible]
    # Only the gaps between days matter, so with a single day every order gives the same.
    gaps = [{text: day - min(days.values()) for text, day in days.items()} for days in found]
    for text in spellings:
        if len({each[text] for each in gaps}) > 1:
            orders = " or ".join(possible)
            raise fail(text, f"and the order could be {orders}; set --date-order")
    is_chosen = len(possible) == 1 and any(len(set(x.values())) > 1 for x in readings.values())
    return found[0], f" in the order {possible[0]}" * is_chosen


def is_date(text: str) -> bool:
    """Whether a cell is a date by its looks alone, which codes such as 1-2-3 are not."""
    if not 5 <= len(text) <= 40 or ":" in text:
        return False
    if lacks_year(text):
        text = f"{text} 2000" if re.search(r"[a-z]|\d\d/\d\d", text.lower()) else ""
    elif not re.search(r"[^\W\d_]{3}|\d{4}|^\d\d?([/.-])\d\d?\1\d\d$", text):
        return False
    years = (date.fromordinal(day).year for x in DATE_ORDERS if (day := day_number(text, x)))
    return any(1899 <= year < 2100 for year in years)


def lacks_year(text: str) -> bool:
    parts = re.findall(r"\d+|[^\W\d_]{3,}", _WEEKDAY.sub("", text.lower()))
    return len(parts) == 2 and all(len(x) <= 2 for x in parts if x.isdecimal())


def day_number(text: str, order: str) -> int:
    """Zero if it is no date in this order. A spelling that shows its order ignores `order`."""
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b|[年月日]", " ", _WEEKDAY.sub("", text.lower()))
    parts = re.findall(r"\d+|[^\W\d_]+", plain)
    if len(parts) == 1 and re.fullmatch(r"(19|20)\d{6}", parts[0]):
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) != 3:
        return 0
    named = [k for k, part in enumerate(parts) if not part.isdecimal()]
    if len(parts[0]) == 4 and parts[0].isdecimal():
        order = "ymd"
    elif named:
        order = ("mdy", "dmy", "")[named[0]]
    elif order == "ymd" and len(parts[2]) > 2:
        return 0
    for k in named:
        months = [m for m, name in enumerate(_MONTHS, 1) if name.startswith(parts[k])]
        parts[k] = str(months[0]) if len(months) == 1 and order[k : k + 1] == "m" else "x"
    try:
        year, month, day = (int(parts[order.index(letter)]) for letter in "ymd")
        return date(year + 2000 * (year < 100), month, day).toordinal()
    except (ValueError, OverflowError):
        return 0


def with_date_separators(cell: str) -> str:
    """240301 or 01032024 with its parts apart. A number may have lost its first zero."""
    found = re.fullmatch(r"(\d\d?)(\d\d)((?:19|20)\d\d)|(\d\d)(\d\d)(\d\d)", cell)
    if not found or is_date(cell):
        return cell
    return "/".join(filter(None, found.groups()))
