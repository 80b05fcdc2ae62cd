"""What a column's name says: its role, its unit, its zone and the order of its dates."""

import re
from collections.abc import Sequence

# In order of preference. Case, spaces and punctuation do not count.
_ORIGINS = """origin originvertiport originvertiportid vertiport vertiportid vertiportname originid
originairport origincode originiata departurevertiport departureairport depairport from adep
airport originairportid source station airportfrom fromairport fromvertiport
originname departurestation depstation depiata depicao departureiata stopid""".split()
_SCHEDULED = """scheddeptime crsdeptime scheduleddeparture scheduleddeparturetime scheduleddeptime
scheduleddep scheddep scheddeparture scheddeparturetime scheduleddeparturedatetime
planneddeparture planneddeparturetime std sobt scheduled scheduledtime schedtime scheduledat
plannedtime departurescheduled""".split()
_UNMARKED = """aircraftpushbacktime aircraftpushbackdatetime pushbacktime departuretime
departuredatetime departure departs etd takeofftime time datetime timestamp""".split()
_ACTUAL = """deptime actualdeparture actualdeparturetime actualdeptime actualtime atd aobt
firstseen""".split()
ROLES = {
    "origin": _ORIGINS,
    "time": _SCHEDULED + _UNMARKED + _ACTUAL,
    "corridor": ["corridor", "corridorid", "corridorname", "departurecorridor"],
    "date": ["flightdate", "fldate", "scheduleddate", "departuredate", "depdate", "date"],
    "year": ["year"],
    "month": ["month"],
    "day": ["day", "dayofmonth", "dayofyear"],
    "weekday": ["dayofweek", "weekday", "dow"],
}
_UNIT_OF_NAME = {
    **dict.fromkeys(("scheddeptime", "crsdeptime", "deptime"), "hhmm"),
    "aircraftpushbacktime": "seconds",
}
_UNIT_OF_WORD = {
    "hhmm": "hhmm",
    "hhmmss": "hhmmss",
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), "milliseconds"),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "seconds"),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "minutes"),
    **dict.fromkeys(("h", "hr", "hrs", "hours"), "hours"),
    "days": "days",
}
_ORDER_OF_ENDING = {"ddmmyyyy": "dmy", "ddmmyy": "dmy", "mmddyyyy": "mdy", "mmddyy": "mdy"}
_UTC = ("utc", "gmt", "zulu", "z")
_ENDINGS = (
    *("", "local", "lt", "yyyymmdd", *_UTC, *_UNIT_OF_WORD, *_ORDER_OF_ENDING),
    *(f"in{unit}" for unit in _UNIT_OF_WORD),
)
_OTHER_EVENT = re.compile(
    r"\b(arr|arriv\w*|sta|eta|ata|land\w*|touch ?down|last\w*|end|until|to|return\w*"
    r"|book\w*|purchase\w*|creat\w*|updat\w*|modif\w*|export\w*|issue\w*|valid|effective|expir\w*"
    r"|birth|built|duration|length|elapsed|delay|block|air)\b"
)
_NO_ORIGIN = re.compile(
    r"\b(dest\w*|to|arr\w*|flight\w*|callsign|carrier|airline|tail\w*|aircraft|seats|pax"
    r"|passengers|status|remarks?|notes?)\b|^id$|^$"
)
# These two match whole names, without case, spaces or punctuation.
_COUNT = re.compile(
    r"(n|no|nr|num|number|count|total|sum|avg|mean|hourly|daily|scheduled)?(of)?"
    r"(flights|departures|deps|movements|operations|ops|takeoffs|trips)(count|total|per[a-z0-9]+|h|hr)?"
    r"|(flight|departure|dep|movement|trip)(count|total|rate)|n|counts?|cnt|demand|volume"
)
_RECURRENCE = re.compile(
    r"(operating|operation(al)?|op|ops|service|flight|traffic|week)?days"
    r"(of(the)?)?(operations?|operated|ops?|service|week)?"
    r"|(weekly|daily|flight|service)?freq(uency)?(per[a-z]+|mins?|minutes)?|headway[a-z]*"
    r"|repeats?|recurrence|(mon|tues|wednes|thurs|fri|satur|sun)day|mon|tue|wed|thu|fri|sat|sun"
)


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _split(name: str, known: Sequence[str]) -> tuple[str, str] | None:
    """The known name that this one is, and any ending that gives its unit."""
    whole = plain(name)
    for ending in filter(whole.endswith, _ENDINGS):
        is_plural = ending == "s" and words(name)[-1] != "s"
        if (stem := whole.removesuffix(ending)) in known and not is_plural:
            return stem, ending
    return None


def preference(name: str, role: str) -> int | None:
    """0 for a role's best name, and None for a name that is not the role's."""
    if not (found := _split(name, ROLES[role])):
        return None
    return 2 * ROLES[role].index(found[0]) + _is_second_choice(found[1])


def _is_second_choice(ending: str) -> bool:
    """Whether such a column often stands beside a plainer one, which is then the better."""
    is_rare_unit = _UNIT_OF_WORD.get(ending) in ("milliseconds", "days")
    return is_rare_unit or ending.startswith("in") or ending in ("lt", "gmt", "zulu", "z")


def unit_of(name: str) -> str | None:
    stem, ending = _split(name, ROLES["time"]) or ("", "")
    parts = words(name)
    # A single letter is a unit only at the end.
    said = [ending.removeprefix("in"), *parts[-1:], *(x for x in parts if len(x) > 2)]
    said += [x for x in ("hhmmss", "hhmm") if plain(name).endswith(x)]
    return next(filter(None, map(_UNIT_OF_WORD.get, said)), _UNIT_OF_NAME.get(stem))


def date_order_of(name: str) -> str | None:
    """FL_DATE is the US on-time statistics' own, with the month first."""
    endings = _ORDER_OF_ENDING | {"fldate": "mdy"}
    return next((order for x, order in endings.items() if plain(name).endswith(x)), None)


def is_actual(name: str) -> bool:
    return _split(name, _ACTUAL) is not None


def is_vague(name: str) -> bool:
    """Whether it could as well be a duration, or when the row was made."""
    return _split(name, ("time", "datetime", "timestamp")) is not None


def is_utc(name: str) -> bool:
    return not set(words(name)).isdisjoint(_UTC)


def is_other_event(name: str) -> bool:
    """Whether it tells of something else than the departure."""
    return _OTHER_EVENT.search(" ".join(words(name))) is not None


def is_no_origin(name: str) -> bool:
    return _NO_ORIGIN.search(" ".join(words(name))) is not None


def is_count(name: str) -> bool:
    return _COUNT.fullmatch(plain(name)) is not None


def is_recurrence(name: str) -> bool:
    """Whether it says on which days, or how often, a flight is flown."""
    return _RECURRENCE.fullmatch(plain(name)) is not None


def is_week(name: str) -> bool:
    return (
        re.fullmatch(r"(iso|calendar)?(week|wk|woche|kw)(n[or]|num(ber)?|id|ofyear)?", plain(name))
        is not None
    )


def is_minutes_and_seconds(name: str) -> bool:
    return re.search(
        r"\b(mm?|min) (ss|sec)$|\bmmss$", said := " ".join(words(name))
    ) is not None and not _has_hours(said)


def says_minutes_or_seconds(name: str) -> bool:
    units = set(map(_UNIT_OF_WORD.get, words(name)))
    return not units.isdisjoint(("minutes", "seconds")) and not _has_hours(name)


def _has_hours(name: str) -> bool:
    return not set(words(name)).isdisjoint(("h", "hh", "hr", "hrs", "hour", "hours"))


def mentions_days(name: str) -> bool:
    return not set(words(name)).isdisjoint(("date", "day", "doy", "datum", "fecha", "jour", "tag"))
