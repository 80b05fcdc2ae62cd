"""Times with zones, put on one clock."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from corridor_env.files.tables import Notes
from corridor_env.model.defaults import DAY
from corridor_env.support.arrays import Floats
from corridor_env.support.errors import InputError
from corridor_env.support.values import brief

_OFFSET = re.compile(r"(?:utc|gmt)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)
# Clocks change on a quarter of an hour.
_STEP = 900


def check_zone(name: str, value: object) -> str:
    _zone(text := str(value).strip())
    return text


def _zone(name: str) -> tzinfo:
    if name.upper() in ("UTC", "Z"):
        return UTC
    if found := _OFFSET.fullmatch(name):
        size = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-size if found[1] == "-" else size)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"timezone must be a name such as Europe/Paris, or an offset such as UTC-05:00, "
            f"got {brief(name)}"
        ) from None


def on_one_clock(
    seconds: Floats, offsets: Floats | None, is_calendar: bool, wanted: str | None, notes: Notes
) -> tuple[Floats, str | None]:
    """The times in one zone, and its name. If `is_calendar`, they count from 1970."""
    if offsets is None:
        if wanted:
            notes.warn(f"the times have no zone, so they are taken to be in {wanted} already.")
        return seconds, wanted
    utc = seconds - offsets
    if wanted is None:
        first = offsets[utc == utc.min()].min()
        if np.ptp(offsets):
            notes.warn(
                f"the times have offsets from {_name(offsets.min())} to {_name(offsets.max())}, "
                f"and are all put in {_name(first)}, the earliest flight's. Closures go by that "
                "clock; --timezone sets another."
            )
        return utc + first, _name(first)
    zone = _zone(wanted)
    if (fixed := zone.utcoffset(None)) is not None:
        return utc + fixed.total_seconds(), wanted
    if not is_calendar or not 0 <= utc.min() <= utc.max() < 100_000 * DAY:
        raise InputError(
            f"the offset of {wanted} depends on the date, and the timetable has no full dates "
            "since 1970; give timezone as an offset, such as UTC-05:00"
        )
    steps, step_of = np.unique(utc // _STEP * _STEP, return_inverse=True)
    found = (datetime.fromtimestamp(x, zone).utcoffset() or timedelta() for x in steps)
    shifts = np.array([x.total_seconds() for x in found])
    if np.ptp(shifts):
        notes.warn(
            f"the clocks of {wanted} change within the timetable, and times follow them, so an "
            f"hour is skipped or played once for two. --timezone {_name(shifts[0])} keeps the "
            "true gaps between flights."
        )
    return utc + shifts[step_of], wanted


def _name(offset: float) -> str:
    return timezone(timedelta(seconds=float(offset))).tzname(None)
