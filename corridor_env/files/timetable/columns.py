"""Which column of a timetable holds what, going by the options, the names and the values."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from corridor_env.files.tables import GAPS, LIKELY, SURE, UNCALCULATED, Column, Table, mostly
from corridor_env.files.timetable import names, repeats
from corridor_env.files.timetable.clock import read_moment
from corridor_env.files.timetable.dates import is_date
from corridor_env.files.timetable.extra_columns import may_affect_times
from corridor_env.files.timetable.times import is_time
from corridor_env.support.errors import InputError
from corridor_env.support.values import brief
from corridor_env.support.words import listing


@dataclass(frozen=True)
class TimetableLayout:
    given: Mapping[str, str | None]
    """The columns that the user names, by role. "none" rules one out."""

    def rank(self, header: Sequence[str]) -> int:
        has_origin, has_time = (
            any(self.preference(name, role) is not None for name in header)
            for role in ("origin", "time")
        )
        return SURE if has_origin and has_time else LIKELY if has_time else int(has_origin)

    def wants(self, name: str, sample: Iterable[str], rank: int) -> bool:
        if names.mentions_days(name) or any(
            self.preference(name, x) is not None for x in names.ROLES
        ):
            return True
        filled = set(sample) - GAPS
        if not filled or any(is_date(x) or read_moment(x) for x in filled):
            return True
        if UNCALCULATED in filled or repeats.may_repeat_rows(name, filled):
            return True
        # Without a column of origins, each route may have a column of counts.
        if rank < SURE and repeats.are_whole_numbers(filled):
            return True
        return may_affect_times(name, filled)

    def fits(self, row: Sequence[str]) -> bool:
        moments = filter(None, map(read_moment, row))
        return any(x.date is None or (is_date(x.date) and x.seconds > 0) for x in moments)

    def preference(self, name: str, role: str) -> int | None:
        wanted = self.given.get("date" if role in ("year", "month", "day", "weekday") else role)
        if wanted is None:
            return names.preference(name, role)
        if role in self.given and names.plain(name) == names.plain(wanted):
            return int(name != wanted)
        return None


def describe_columns(table: Table) -> str:
    return f"its columns are {listing([brief(name) for name in table.header if name], most=25)}"


def choose_columns(table: Table, layout: TimetableLayout) -> dict[str, Column]:
    """The columns that have a role. There is always one for the time."""
    chosen: dict[str, Column] = {}
    source = table.locations.source
    for role in names.ROLES:
        ranks = {x: k for x in table.columns if (k := layout.preference(x.name, role)) is not None}
        wanted = layout.given.get(role)
        if wanted is not None and not ranks and (wanted != "none" or role == "time"):
            raise InputError(
                f"{source}: there is no column {brief(wanted)} for --{role}-column; "
                + describe_columns(table)
            )
        if wanted is None and role == "time":
            ranks = _likely_times(ranks, table)
        elif wanted is None and role != "origin":
            ranks = {x: k for x, k in ranks.items() if x is not chosen["time"]}
        found = [x for x, rank in ranks.items() if rank == min(ranks.values())]
        if len(found) > 1 and role != "weekday":
            both = listing([brief(x.name) for x in found])
            option = role if role in layout.given else "date"
            raise InputError(
                f"{source}: the columns {both} could each be the {role}; rename one, or set "
                f"--{option}-column"
            )
        if found:
            chosen[role] = found[0]
    return chosen


def _likely_times(named: dict[Column, int], table: Table) -> dict[Column, int]:
    """Those of the best name that hold times, or else the only column of clock times."""
    if not named:
        clocks = [x for x in table.columns if mostly(x, read_moment)]
        clocks = [x for x in clocks if not names.is_other_event(x.name) and not is_midnight(x)]
        if len(clocks) != 1:
            raise InputError(
                f"{table.locations.source}: no column is known as the time, so set --time-column; "
                + describe_columns(table)
            )
        if names.preference(clocks[0].name, "date") is None:
            table.notes.warn(
                f"{clocks[0].name!r} is taken for the departure, as the only column of clock "
                "times; --time-column sets another."
            )
        return {clocks[0]: 0}
    if len(named) == 1:
        return named
    usable = {
        x: rank
        for x, rank in named.items()
        if mostly(x, lambda cell: is_time(cell) and not is_date(cell), 0) and not is_midnight(x)
    } or named
    best, *others = sorted(usable, key=usable.__getitem__)
    for passed in (x for x in named if named[x] < named[best] and not set(x.values) - GAPS):
        table.notes.warn(f"{passed.name!r} is empty, so the time is from {best.name!r}.")
    if rivals := [x for x in others if names.is_vague(best.name) and not names.is_vague(x.name)]:
        table.notes.warn(
            f"{best.name!r} is read as the departure, but could be a duration or another time, "
            f"and {rivals[0].name!r} the departure, so set --time-column."
        )
    return usable


def is_midnight(column: Column) -> bool:
    """Spreadsheets and databases write a midnight after a date."""
    moments = (read_moment(x) for x in column.values if x not in GAPS)
    return all(x and x.date and x.seconds == 0 for x in moments)
