"""One cell as a clock time, in everyday, aviation's or pandas' spelling."""

import re
from typing import NamedTuple

from corridor_env.files.timetable.dates import is_date, lacks_year
from corridor_env.model.defaults import DAY

_MOMENT = re.compile(
    r"(?:(?P<date>.*?\S)(?:,?\s+(?:at\s+)?|t))??"
    r"(?P<h>\d{1,4})(?:[:h](?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?|(?=\s*[ap]))"
    r"\s*(?:(?P<am_pm>[ap])\.?\s?m\.?)?"
    r"\s*(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_PACKED = re.compile(
    r"((?:19|20)\d\d[01]\d[0-3]\d)[t ]?([0-2]\d)([0-5]\d)([0-5]\d)?(z|[+-]\d{4})?", re.IGNORECASE
)
_NO_COLON = re.compile(r"(.*[\st])?([0-2]?\d)([0-5]\d)\s*(z|utc|gmt|[ap]m)?", re.IGNORECASE)
_LOCAL = re.compile(r"(?<=\d)\s*(l|lt|local|h|hrs|uhr)$", re.IGNORECASE)
_NEXT_DAY = re.compile(r"(.*?\d\d\s*[a-z]*)\s*\(?([+-]\d)d?\)?", re.IGNORECASE)
_DURATION = re.compile(r"(\d{1,5}) days?,? (\d\d?:.*)")
_ISO_DURATION = re.compile(r"P(?:(\d+)D)?T(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?")


class Moment(NamedTuple):
    date: str | None
    seconds: float
    offset: int | None
    """Of its time zone, in seconds."""
    days_later: int = 0


def read_moment(text: str) -> Moment | None:
    """A clock time, with any date before it and any zone after. Hours may pass 24."""
    if len(text) > 80:
        return None
    if found := _DURATION.fullmatch(text):
        return _later(_clock(found[2]), int(found[1]))
    return _clock(text) or _other_spellings(text)


def _later(moment: Moment | None, days: int) -> Moment | None:
    return moment and moment._replace(days_later=days)


def _other_spellings(text: str) -> Moment | None:
    if found := _PACKED.fullmatch(text):
        return _clock(f"{found[1]} {found[2]}:{found[3]}:{found[4] or '00'}{found[5] or ''}")
    if text.isdecimal():
        return None
    if found := _ISO_DURATION.fullmatch(text):
        parts = zip(found.groups("0"), (DAY, 3600, 60, 1), strict=True)
        return Moment(None, sum(float(x) * unit for x, unit in parts), None)
    days = 0
    if (found := _NEXT_DAY.fullmatch(text)) and not re.search(r"\d-\d+-\d$|\de.\d$", text):
        text, days = found[1].strip(), int(found[2])
    text = _LOCAL.sub("", text)
    found = _NO_COLON.fullmatch(text)
    # Without a colon, "1 200" is a number and "14 March 2024" a date.
    if found and (not found[1] or _is_full_date(found[1].rstrip("Tt, "))):
        text = f"{found[1] or ''}{found[2]}:{found[3]}{found[4] or ''}"
    return _later(_clock(text), days)


def _is_full_date(text: str) -> bool:
    return is_date(text) and not lacks_year(text)


def _clock(text: str) -> Moment | None:
    if not (found := _MOMENT.fullmatch(text)):
        return None
    hours, zone = int(found["h"]), found["zone"]
    if found["am_pm"]:
        if hours > 12:
            return None
        hours = hours % 12 + 12 * (found["am_pm"].lower() == "p")
    seconds = (
        3600 * hours + 60 * int(found["m"] or 0) + float((found["s"] or "0").replace(",", "."))
    )
    offset = None if zone is None else 0
    if zone and zone[0] in "+-":
        offset = int(zone[:3]) * 3600 + int(zone[0] + (zone[3:].lstrip(":") or "0")) * 60
    return Moment(found["date"], seconds, offset)
