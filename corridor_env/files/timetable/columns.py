"""Which column of a timetable holds what, going by the usual names."""

import re
from collections.abc import Sequence

from corridor_env.support.errors import InputError
from corridor_env.support.values import brief
from corridor_env.support.words import listing

# In order of preference. Case, spaces and punctuation do not count.
_ORIGINS = """origin originvertiport originvertiportid vertiport vertiportid vertiportname originid
originairport origincode originiata departurevertiport departureairport depairport from adep
airport originairportid source station""".split()
_SCHEDULED = """scheddeptime crsdeptime scheduleddeparture scheduleddeparturetime scheduleddeptime
scheduleddep scheddep scheddeparture scheddeparturetime scheduleddeparturedatetime
planneddeparture planneddeparturetime std sobt scheduled scheduledtime schedtime scheduledat
plannedtime""".split()
_UNMARKED = """aircraftpushbacktime aircraftpushbackdatetime pushbacktime departuretime
departuredatetime departure departs etd takeofftime time datetime timestamp""".split()
_ACTUAL = "deptime actualdeparture actualdeparturetime actualdeptime actualtime atd aobt".split()
_NAMES = {
    "origin": _ORIGINS,
    "time": _SCHEDULED + _UNMARKED + _ACTUAL,
    "corridor": ["corridor", "corridorid", "corridorname", "departurecorridor"],
    "date": ["flightdate", "fldate", "scheduleddate", "departuredate", "depdate", "date"],
    "year": ["year"],
    "month": ["month"],
    "day": ["day", "dayofmonth"],
}
_UNIT_OF_NAME = {
    **dict.fromkeys(("scheddeptime", "crsdeptime", "deptime"), "hhmm"),
    "aircraftpushbacktime": "seconds",
}
_UNIT_OF_ENDING = {
    "hhmm": "hhmm",
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "seconds"),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "minutes"),
    **dict.fromkeys(("h", "hr", "hrs", "hours"), "hours"),
}
_ORDER_OF_ENDING = {"ddmmyyyy": "dmy", "ddmmyy": "dmy", "mmddyyyy": "mdy", "mmddyy": "mdy"}
_ENDINGS = ("", "local", "utc", "yyyymmdd", "hhmmss", *_UNIT_OF_ENDING, *_ORDER_OF_ENDING)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _split(name: str, known: Sequence[str]) -> tuple[str, str] | None:
    """The known name that this one is, and any ending that gives its unit."""
    plain = _plain(name)
    stems = ((plain.removesuffix(ending), ending) for ending in _ENDINGS if plain.endswith(ending))
    # A plural is no unit.
    return next(
        (
            x
            for x in stems
            if x[0] in known and (x[1] != "s" or re.search(r"[\W_]s\W*$", name, re.I))
        ),
        None,
    )


def choose_columns(header: Sequence[str], given: dict[str, str | None]) -> dict[str, int]:
    """Each role's column. `given` names some outright, or rules them out with "none"."""
    chosen: dict[str, int] = {}
    has = f"its columns are {listing([brief(name) for name in header if name], most=25)}"
    for role, known in _NAMES.items():
        wanted = given.get("date" if role in ("year", "month", "day") else role)
        if wanted is None:
            ranks = {
                k: known.index(x[0]) for k, name in enumerate(header) if (x := _split(name, known))
            }
            found = [k for k, rank in ranks.items() if rank == min(ranks.values())]
        elif role in given:
            found = [k for k, name in enumerate(header) if name == wanted]
            found = found or [k for k, name in enumerate(header) if _plain(name) == _plain(wanted)]
            if not found and (wanted != "none" or role in ("origin", "time")):
                raise InputError(f"there is no column {brief(wanted)} for --{role}-column; {has}")
        else:
            continue
        if len(found) > 1:
            names = listing([brief(header[k]) for k in found])
            raise InputError(f"the columns {names} could each be the {role}; rename or choose one")
        if found:
            chosen[role] = found[0]
        elif role in ("origin", "time"):
            raise InputError(f"no column is known as the {role}, so set --{role}-column; {has}")
    return chosen


def unit_by_name(name: str) -> str | None:
    stem, ending = _split(name, _NAMES["time"]) or (
        "",
        re.split(r"[\W_]+", name.lower().strip(" )]"))[-1],
    )
    return _UNIT_OF_ENDING.get(ending) or _UNIT_OF_NAME.get(stem)


def date_order_by_name(name: str) -> str | None:
    """FL_DATE is the US on-time statistics' own, with the month first."""
    endings = _ORDER_OF_ENDING | {"fldate": "mdy"}
    return next((order for x, order in endings.items() if _plain(name).endswith(x)), None)


def is_actual(name: str) -> bool:
    return _split(name, _ACTUAL) is not None
