"""Signs that a column without a role would change the times, from its name and a few cells."""

import re
from collections.abc import Collection

from corridor_env.files.timetable import names
from corridor_env.files.timetable.dates import DATE_ORDERS, day_number, is_date
from corridor_env.model.defaults import DAY

# A spreadsheet's numbers for the years 2000 to 2049.
_SERIALS = range(36_526, 54_789)
_FOREIGN_DATE = re.compile(r"(\w+\.?,? )?\d\d?\W*(de )?[^\W\d_]{3,10}\W*(de )?(19|20)\d\d")
_HALF = re.compile(r"[ap]\.?m\.?", re.IGNORECASE)
_ZONE = re.compile(r"(Africa|America|Asia|Australia|Europe|Pacific|US)/\w.*|(UTC|GMT)([+-].+)?")
_ZONE_NAME = re.compile(r"\b(tz\w*|time ?zone|(utc|gmt) ?offset)\b")


def may_matter(name: str, cells: Collection[str]) -> bool:
    return (
        may_be_days(name, cells)
        or names.is_week(name)
        or are_halves(cells)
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
    spelled = list(map(unpacked_date, numbers))
    return any(all(is_date(x) and day_number(x, order) for x in spelled) for order in DATE_ORDERS)


def unpacked_date(cell: str) -> str:
    """240301 or 01032024 with its parts apart. A number may have lost its first zero."""
    found = re.fullmatch(r"(\d\d?)(\d\d)((?:19|20)\d\d)|(\d\d)(\d\d)(\d\d)", cell)
    if not found or is_date(cell):
        return cell
    return "/".join(filter(None, found.groups()))


def are_halves(cells: Collection[str]) -> bool:
    return bool(cells) and all(map(_HALF.fullmatch, cells))


def are_zones(name: str, cells: Collection[str]) -> bool:
    is_named = _ZONE_NAME.search(" ".join(names.words(name)))
    is_elsewhere = names.is_other_event(name) or "dest" in name.lower()
    return not is_elsewhere and bool(is_named or any(map(_ZONE.fullmatch, cells)))
