"""Tell a file's kind by its content, whatever its name, and hand it to that kind's reader."""

from typing import Any

from corridor_env.files import tables, text
from corridor_env.files.sources import arrow, packed, records, rows, workbook
from corridor_env.files.sources.delimited import Text, decoded, text_table
from corridor_env.files.sources.frames import frame_table
from corridor_env.files.tables import Layout, Notes, Table
from corridor_env.support.errors import InputError

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password",
    b"%PDF": "a PDF document",
    b"SQLite format 3": "an SQLite database",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy array",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"BZh91AY": "packed with bzip2",
    b"\xfd7zXZ": "packed with xz",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
    b"RDX": "R's own data file",
    b"X\n\0\0\0": "R's own data file",
    b"<?xml": "XML",
    b"<!DOCTYPE": "a web page",
    b"<!doctype": "a web page",
    b"<html": "a web page",
    b"<table": "a web page",
    b"version https://git-lfs": "a Git LFS pointer",
}


def open_file(
    path: text.AnyPath, megabytes: int, encoding: str | None = None, sheet: str | None = None
) -> Text | list[workbook.Sheet] | Any:
    """Delimited text, a workbook's sheets, or else a DataFrame."""
    source = str(path)
    data = packed.unpacked(text.read_bytes(path, megabytes), source, megabytes)
    if data.startswith(packed.ZIP):
        return workbook.sheets(data, source, sheet)
    if data.startswith(arrow.MARKS):
        return arrow.read_frame(data, source, megabytes)
    kind = next((kind for mark, kind in _UNREAD.items() if data.startswith(mark)), None)
    if kind := "a tar archive" if data[257:263] in (b"ustar\0", b"ustar ") else kind:
        raise InputError(f"{path} is {kind}, which is not read; save the table as CSV or xlsx")
    content = decoded(data, source, encoding)
    frame = records.read_frame(content.utf8, source)
    return content if frame is None else frame


def read_tables(
    path: text.AnyPath, layout: Layout, encoding: str | None = None, sheet: str | None = None
) -> list[Table]:
    """The file's table, or one for each of the sheets that fit the layout best."""
    found, source = open_file(path, tables.MAX_MEGABYTES, encoding, sheet), str(path)
    if isinstance(found, Text):
        return [text_table(found, layout)]
    if not isinstance(found, list):
        return [frame_table(found, layout, source)]
    return _sheet_tables(found, layout, source)


def _sheet_tables(sheets: list[workbook.Sheet], layout: Layout, source: str) -> list[Table]:
    headers = {page: rows.find_header(page.batches, layout) for page in sheets}
    # A hidden sheet is read only if it fits better than any that the user can see.
    best = max(sheets, key=lambda x: (headers[x].rank, not x.is_hidden, headers[x].merit))
    read, passed_over, count = [], [], 0
    for page, header in headers.items():
        is_as_good = 0 < header.rank == headers[best].rank and page.is_hidden == best.is_hidden
        if page is best or is_as_good:
            table = rows.collect(header, layout, source, Notes())
            table.sheet = page.name
            tables.check_rows(source, count := count + len(table.locations.lines))
            read.append(table)
        elif _may_hold_flights(header, headers[best], layout):
            passed_over.append(page)
    read = [table for table in read if len(table.locations.lines)] or read[:1]
    notes = read[0].notes
    for page in passed_over:
        notes.warn(
            f"the {'hidden ' * page.is_hidden}sheet {page.name!r} is left out, though it may hold "
            "flights; --sheet chooses it. To be joined, sheets must be visible and have the same "
            "column names."
        )
    named = {table.sheet for table in read} | {page.name for page in passed_over}
    if len(read) == 1 < len(sheets):
        notes.remarks.append(f"The sheet is {read[0].sheet!r}.")
    elif unread := [x.name for x in sheets if x.name not in named]:
        notes.warn(f"no flights were found in the sheets {str(unread)[1:-1]}.")
    return read


def _may_hold_flights(header: rows.Header, best: rows.Header, layout: Layout) -> bool:
    first_rows = next(header.rest).rows
    # Where the columns' names are unknown, so may the other sheets' be.
    is_alike = best.rank < tables.SURE and len(header.names) == len(best.names) > 1
    fitting = sum(map(layout.fits, first_rows))
    return bool(first_rows) and (
        is_alike or header.rank >= tables.LIKELY or 2 * fitting > len(first_rows)
    )
