"""The names of vertiports and corridors.

They come from a column. Where no column names the vertiport, a workbook may have a sheet for each,
or the whole file may be one vertiport's.
"""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from corridor_env.files.decimals import as_integer
from corridor_env.files.tables import GAPS, Column, Locations, Notes, Table, mostly
from corridor_env.files.timetable import names, repeats
from corridor_env.files.timetable.columns import TimetableLayout, describe_columns
from corridor_env.files.timetable.dates import is_date
from corridor_env.files.timetable.times import is_time
from corridor_env.support.arrays import Ints
from corridor_env.support.errors import InputError
from corridor_env.support.words import listing

_MOST_NOTES = 3
_TITLE = re.compile(
    r"(?:(?:origin(?: airport)?|vertiport|airport)\s*[:,]|departures from )[\s,]*(.+)", re.I
)
_NO_VERTIPORT = re.compile(
    r"(sheet|tabelle|feuil|hoja|table|page|day|week|q|v)?\W*\d+|(mon|tues?|wed(nes)?|thu(rs)?|fri"
    r"|sat(ur)?|sun)(day)?|week(day|end)s?|summer|winter|arrivals|departures|.*\bcopy\b.*",
    re.IGNORECASE,
)


def read_labels(
    column: Column, notes: Notes, missing: Collection[str] = (), kept: Collection[str] = ()
) -> tuple[tuple[str, ...], Ints]:
    """The names in natural order, and each row's index, or -1. Case does not count."""
    if all(as_integer(x).isdecimal() or x.casefold() in missing for x in column.values):
        column = column.map(lambda cell: cell if cell in kept else as_integer(cell))
    counts = dict(zip(column.values, np.bincount(column.codes).tolist(), strict=True))
    spellings: dict[str, list[str]] = {}
    for cell in sorted(counts, key=lambda x: (counts[x], x.istitle(), x), reverse=True):
        if (key := " ".join(unicodedata.normalize("NFKC", cell).casefold().split())) not in missing:
            spellings.setdefault(key, []).append(cell)
    keys = sorted(spellings, key=lambda x: (re.sub(r"\d+", lambda m: m[0].zfill(20), x), x))
    for same in [spellings[key] for key in keys if len(spellings[key]) > 1][:_MOST_NOTES]:
        notes.remarks.append(f"{listing([repr(cell) for cell in same])} are taken to be the same.")
    alike = [(x, bare) for x in keys if x != (bare := x.strip(".,;:*")) and bare in spellings]
    for key, bare in alike[:_MOST_NOTES]:
        notes.warn(f"{spellings[key][0]!r} and {spellings[bare][0]!r} are kept apart.")
    index = {cell: k for k, key in enumerate(keys) for cell in spellings[key]}
    indices = np.array([index.get(x, -1) for x in column.values])
    return tuple(spellings[key][0] for key in keys), indices[column.codes]


def join_sheets(sheets: list[Table], layout: TimetableLayout) -> Table:
    """Sheets are joined only if each is another vertiport's."""
    if len(sheets) == 1:
        return sheets[0]
    titles, source = [x.sheet or "" for x in sheets], sheets[0].locations.source
    origins = [
        {cell.casefold() for cell in column.values if cell not in GAPS}
        for sheet in sheets
        for column in sheet.columns
        if layout.preference(column.name, "origin") is not None
    ]
    if origins:
        are_vertiports = all(len(x) == 1 for x in origins) and len(set().union(*origins)) == len(
            sheets
        )
    else:
        are_vertiports = not any(
            _NO_VERTIPORT.fullmatch(x) or is_date(f"1 {x}") or is_date(x) for x in titles
        )
    by_name = [{names.plain(x.name): x for x in sheet.columns} for sheet in sheets]
    shared = [key for key in by_name[0] if all(key in columns for columns in by_name)]
    has_role = {
        key
        for columns in by_name
        for key, x in columns.items()
        if any(layout.preference(x.name, role) is not None for role in names.ROLES)
    }
    if not are_vertiports or not has_role <= set(shared):
        raise InputError(f"{source} has the sheets {listing(titles)}; choose with --sheet")
    sheet_of = np.repeat(np.arange(len(sheets)), [len(x.locations.lines) for x in sheets])
    lines = np.concatenate([x.locations.lines for x in sheets])
    locations = Locations(source, lines, sheets=np.array(titles, object)[sheet_of])
    columns = [_stacked([each[key] for each in by_name], locations) for key in shared]
    notes = Notes(
        [x for sheet in sheets for x in sheet.notes.remarks],
        [x for sheet in sheets for x in sheet.notes.warnings],
    )
    notes.warn(f"the sheets {listing(titles)} are read as a vertiport each; --sheet chooses one.")
    return Table(sheets[0].header, columns, locations, notes)


def _stacked(parts: list[Column], locations: Locations) -> Column:
    starts = np.cumsum([0, *(len(x.values) for x in parts)])
    codes = np.concatenate([x.codes + start for x, start in zip(parts, starts, strict=False)])
    return Column(parts[0].name, [], codes, locations).respelled(
        [x for p in parts for x in p.values]
    )


def implied_origin(table: Table, is_asked: bool, given: Sequence[str]) -> Column:
    """A column that is named for where its names come from."""
    locations = table.locations
    if locations.sheets is not None:
        titles, codes = np.unique(locations.sheets, return_inverse=True)
        return Column("the sheets' names", titles.tolist(), codes, locations)
    single = Column("names", list(given), np.zeros(len(locations.lines), int), locations)
    titled = [found[1] for line in table.title if (found := _TITLE.fullmatch(line))]
    if not (is_asked or titled):
        harmless = {
            x.name
            for x in table.columns
            if mostly(x, is_date)
            or (mostly(x, is_time) and not mostly(x, lambda cell: as_integer(cell).isdecimal()))
        }
        if any(
            not (x in harmless or names.is_no_origin(x))
            and all(names.preference(x, role) is None for role in names.ROLES)
            for x in table.header
        ):
            message = (
                f"{locations.source}: no column is known as the origin, so set one, or none for a "
                f"single vertiport, with --origin-column; {describe_columns(table)}"
            )
            if counts := repeats.counts_by_route(table.columns):
                message += (
                    f". Each row is read as one flight, so if {listing(counts)} count flights, "
                    + repeats.COUNTS_ADVICE
                )
            raise InputError(message)
        table.notes.warn(
            "no column is known as the origin, so all flights leave from one vertiport; "
            "--origin-column sets one, or none."
        )
    if len(given) == 1:
        return single
    if titled:
        code = re.search(r"\((\w+)\)$", titled[0])
        return replace(single, name="the title", values=[code[1] if code else titled[0]])
    if table.sheet and not _NO_VERTIPORT.fullmatch(table.sheet) and table.sheet != "Sheet":
        return replace(single, name="the sheet's name", values=[table.sheet])
    return replace(
        single, name="the file's name", values=[Path(locations.source).name.split(".")[0]]
    )
