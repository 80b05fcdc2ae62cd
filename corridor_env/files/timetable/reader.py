"""A timetable: each flight's vertiport, scheduled time and, if it names one, corridor."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from corridor_env.files.sources.frames import frame_table
from corridor_env.files.sources.opening import read_tables
from corridor_env.files.tables import GAPS, Column, Table, mostly
from corridor_env.files.timetable import days, names, repeats
from corridor_env.files.timetable.clock import read_moment
from corridor_env.files.timetable.columns import TimetableLayout, choose_columns, is_midnight
from corridor_env.files.timetable.gaps import check_formulas, flight_rows, warn_of_failed_corridors
from corridor_env.files.timetable.labels import implied_origin, join_sheets, read_labels
from corridor_env.files.timetable.schedule import has_true_date, read_schedule
from corridor_env.files.timetable.times import NUMBER, SINCE_1970
from corridor_env.model.defaults import DAY
from corridor_env.support.arrays import Floats, Ints
from corridor_env.support.errors import InputError

_NO_CORRIDOR = {"any", *(gap.casefold() for gap in GAPS)}


@dataclass(frozen=True, eq=False)
class Timetable:
    """Flights in order of time, vertiport and corridor, so that the rows' order never counts."""

    vertiport_names: tuple[str, ...]
    corridor_names: tuple[str, ...]
    seconds: Floats
    """Since the midnight before the first flight."""
    vertiport: Ints
    corridor: Ints
    """-1 where it names none."""
    line: Ints
    source: str
    read_from: Mapping[str, str]
    """By role, the column and how it was read."""
    first_date: str | None
    timezone: str | None
    rows_left_out: int
    remarks: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def description(self) -> str:
        """What was read, and the choices that the file settled."""
        chosen = ", ".join(f"{role} from {how}" for role, how in self.read_from.items())
        zone = [f"Times are in {self.timezone}."] if self.timezone else []
        read = f"Read {len(self.seconds):,} flights from {self.source}: {chosen}."
        return " ".join([read, *zone, *self.remarks])


def read_timetable(source: Any, options: Mapping[str, Any]) -> Timetable:
    """From a path or a DataFrame. `options` are the scenario's group "timetable", and `names`."""
    if not isinstance(source, str):
        return _timetable(frame_table(source, _layout(options)), options)
    path = Path(source)
    # A comparison reads the same file for each coordinator.
    state = path.stat() if path.is_file() else None
    version = (
        (path.resolve(), state.st_mtime_ns, state.st_ctime_ns, state.st_size) if state else object()
    )
    return _read_file(source, version, tuple(options.items()))


@lru_cache(maxsize=2)
def _read_file(path: str, version: object, items: tuple[tuple[str, Any], ...]) -> Timetable:
    options = dict(items)
    layout = _layout(options)
    sheets = read_tables(path, layout, options["encoding"], options["sheet"])
    return _timetable(join_sheets(sheets, layout), options)


def _layout(options: Mapping[str, Any]) -> TimetableLayout:
    return TimetableLayout(
        {x: options[f"{x}_column"] for x in ("origin", "time", "date", "corridor")}
    )


def _timetable(table: Table, options: Mapping[str, Any]) -> Timetable:
    source, notes, given = (
        table.locations.source,
        table.notes,
        tuple(map(str, options["names"] or ())),
    )
    if not len(table.locations.lines):
        raise InputError(f"{source} has no flights")
    chosen = choose_columns(table, _layout(options))
    time, corridor = chosen["time"], chosen.get("corridor")
    origin = chosen.get("origin") or implied_origin(
        table, options["origin_column"] is not None, given
    )
    read_from = {"vertiport": repr(origin.name) if "origin" in chosen else origin.name}
    parts = days.columns_by_name(chosen)
    extra = [x for x in table.columns if x not in (origin, time, corridor, *parts)]
    has_own_days = _has_own_days(time)
    is_dated = has_own_days or has_true_date(time)
    if is_dated and not has_own_days:
        extra = [x for x in extra if not _is_overnight_event(x, time)]
    is_guess = not (parts or has_own_days) and options["date_column"] is None
    if is_guess:
        parts = days.columns_by_values(extra, chosen.get("weekday"))
        extra = [x for x in extra if x not in parts]
    rows = flight_rows(table, origin, time, [] if is_dated else parts, given)
    if not rows.any():
        raise InputError(f"{source} has no flights")
    locations = table.locations.only(rows)

    def kept(column: Column) -> Column:
        return column if rows.all() else column.only(rows, locations)

    origin, time, corridor = kept(origin), kept(time), corridor and kept(corridor)
    parts, extra = list(map(kept, parts)), list(map(kept, extra))
    check_formulas([x for x in (origin, time, corridor, *parts) if x], extra, notes)
    vertiports, vertiport = read_labels(origin, notes, kept=given)
    when = read_schedule(time, parts, extra, is_guess, options, notes)
    repeats.warn_of_repeats(extra, is_dated or bool(parts), notes)
    if "origin" not in chosen:
        repeats.warn_of_counts_by_route(extra, when.seconds, notes)
    read_from["time"] = f"{time.name!r} as {when.time_as}"
    if when.date_from is not None:
        read_from["date"] = f"{when.date_from!r}{when.date_as}"
    if names.is_actual(time.name):
        notes.remarks.append(f"{time.name!r} usually holds actual times, not scheduled ones.")
    corridors, corridor_of_row = tuple[str, ...](), np.full(len(vertiport), -1)
    if corridor:
        corridors, corridor_of_row = read_labels(corridor, notes, _NO_CORRIDOR)
        warn_of_failed_corridors(corridor, notes)
        read_from["corridor"] = repr(corridor.name)
    # Flights that are free to choose join after those of the same time that are not.
    queue = vertiport * (len(corridors) + 1) + corridor_of_row % (len(corridors) + 1)
    order = np.lexsort((queue.astype(np.min_scalar_type(queue.max())), when.seconds))
    return Timetable(
        vertiports,
        corridors,
        when.seconds[order],
        vertiport[order],
        corridor_of_row[order],
        locations.lines[order],
        source,
        read_from,
        when.first_date,
        when.timezone,
        int((~rows).sum()),
        tuple(dict.fromkeys(notes.remarks)),
        tuple(dict.fromkeys(notes.warnings)),
    )


def _is_overnight_event(column: Column, time: Column) -> bool:
    """Whether it has times on the flights' one date and on one more, as their arrivals may."""
    if not (days.holds_dates(column) and mostly(column, read_moment)) or is_midnight(column):
        return False
    dates, own = (set(map(days.date_of, x.values)) - GAPS for x in (column, time))
    return len(dates) == 2 and own < dates


def _has_own_days(time: Column) -> bool:
    """Whether the times tell their days apart without any other column."""
    if mostly(time, NUMBER.fullmatch):
        least = SINCE_1970 if names.unit_of(time.name) in ("milliseconds", "hhmmss") else 3 * DAY
        return mostly(time, lambda x: x.isdecimal() and len(x) < 20 and int(x) > least, 0)
    if not days.holds_dates(time):
        return mostly(time, lambda x: " days " in x and x[0] != "0", 0)
    dates = (days.date_of(x) for x in time.values if x not in GAPS)
    first = next(dates)
    return any(x != first for x in dates)
