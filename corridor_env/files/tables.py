"""Columns of text from a CSV, TSV or xlsx file as people have them, or from a DataFrame."""

import csv
import datetime
import io
import itertools
import re
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from corridor_env.files import text
from corridor_env.support import values
from corridor_env.support.errors import InputError, describe_failure
from corridor_env.support.words import listing

MAX_MEGABYTES, MAX_ROWS = 300, 2_000_000
_MAX_UNPACKED_MEGABYTES = 2000
_SEPARATORS = ",\t;|"
_MOST_TITLE_ROWS = 50
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")

Rows = Iterator[tuple[int, list[str]]]
# From a header to the columns wanted, by role. Raises InputError if it is not the header.
Choose = Callable[[Sequence[str]], Mapping[str, int]]


class Column(NamedTuple):
    name: str
    cells: list[str]
    """Trimmed, and empty where the value is missing."""
    where: Callable[[int], str]
    """Names the place of a cell, for an error."""

    def error(self, cell: str, cause: str) -> InputError:
        place = self.where(self.cells.index(cell))
        return InputError(
            f"{place}: {self.name} is {values.brief(cell) if cell else 'empty'}, {cause}"
        )


@dataclass
class Table:
    source: str
    columns: dict[str, Column] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)
    """Each row's line in the file, from 1, or its position in the DataFrame, from 0."""
    remarks: list[str] = field(default_factory=list)
    """Whatever had to be chosen or skipped."""


def read_table(
    path: text.AnyPath, choose: Choose, encoding: str | None = None, sheet: str | None = None
) -> Table:
    data, table = text.read_bytes(path, MAX_MEGABYTES), Table(str(path))
    if data.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"PAR1", b"%PDF")):
        raise InputError(f"{path} is packed, or not a table we read; save it as CSV or xlsx")
    if not data.startswith(b"PK\x03\x04"):
        lines = _lines(data, table, encoding)
        _collect(table, choose, [_csv_rows(lines, x, table) for x in _SEPARATORS])
        return table
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions, which we do not read.
        warnings.simplefilter("ignore")
        try:
            _collect_sheet(data, table, choose, sheet)
        except InputError:
            raise
        except Exception as error:
            cause = describe_failure(error)
            raise InputError(f"{path} is not an xlsx file ({cause}); unpack an archive") from None
    return table


def frame_table(frame: Any, choose: Choose) -> Table:
    _check_rows("the DataFrame", len(frame))
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    header = [_trimmed(str(name)) for name in frame.columns]
    table = Table("the DataFrame", lines=list(range(len(frame))))
    for role, k in choose(header).items():
        column = frame.iloc[:, k]
        cells = ["" if gap else _as_text(x) for x, gap in zip(column, column.isna(), strict=True)]
        table.columns[role] = Column(header[k], cells, lambda row: f"the DataFrame, row {row}")
    return table


def _check_rows(source: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{source} is past the limit of {MAX_ROWS:,} rows")


def _lines(data: bytes, table: Table, encoding: str | None) -> list[str]:
    try:
        content = text.decode(data, table.source, encoding)
    except InputError:
        replaced = data.decode(errors="replace")
        mostly_utf8 = len(data) - len(replaced) >= 2 * replaced.count("\ufffd")
        if encoding is not None or text.marked_encoding(data) or mostly_utf8:
            raise
        # A code page changes how names look, never a number.
        content = text.decode(data.decode("cp1252", "backslashreplace").encode(), table.source)
        table.remarks.append("It is not UTF-8, so it was read as cp1252; --encoding sets another.")
    _check_rows(table.source, content.count("\n") - _MOST_TITLE_ROWS)
    return content.replace("\0", "").split("\n")


def _csv_rows(lines: list[str], separator: str, table: Table) -> Rows:
    def parsed(some: Iterable[str], strict: bool = False) -> Any:
        ended = (line + "\n" for line in some)
        return csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=strict)

    reader, done, width = parsed(lines), 0, 0
    try:
        for cells in reader:
            if reader.line_num > done + 1:
                # An unclosed quote would swallow the rows after it.
                list(parsed(lines[done : reader.line_num], strict=True))
                if any(separator in part for cell in cells for part in cell.split("\n")[1:]):
                    table.remarks.append(
                        f"Lines {done + 1} to {reader.line_num} are one quoted row."
                    )
            if reader.line_num == len(lines) and len(cells) < width and any(map(_trimmed, cells)):
                raise csv.Error("the file seems cut off in this row")
            yield done + 1, cells
            done, width = reader.line_num, len(cells)
    except csv.Error as error:
        cause = (
            "a quote is not closed" if "quote" in f"{error}" or "end of" in f"{error}" else error
        )
        raise InputError(f"{table.source}, line {done + 1}: {cause}") from None


def _collect_sheet(data: bytes, table: Table, choose: Choose, sheet: str | None) -> None:
    import openpyxl

    unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
    if unpacked > _MAX_UNPACKED_MEGABYTES * 10**6:
        raise InputError(
            f"{table.source} unpacks to over {_MAX_UNPACKED_MEGABYTES:,} MB, the limit"
        )
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheets = {page.title: page for page in book.worksheets}
    names = list(sheets) if sheet is None else [values.choice("sheet", sheet, sheets)]
    usable = [x for x in names if not isinstance(_header(_sheet_rows(sheets[x]), choose), _Miss)]
    if len(usable) > 1:
        raise InputError(f"{table.source} has the sheets {listing(usable)}; choose with --sheet")
    name = (usable or names)[0]
    if len(sheets) > 1:
        table.remarks.append(f"The sheet is {name!r}.")
    _collect(table, choose, [_sheet_rows(sheets[name])])


def _sheet_rows(page: Any) -> Rows:
    page.reset_dimensions()  # Some writers state a size that is too small.
    for number, row in enumerate(page.iter_rows(), start=1):
        cells = ["" if cell.value is None else _as_text(cell.value) for cell in row]
        for k, cell in enumerate(row):
            # What shows as 007 is stored as 7, with the format 000.
            if cells[k].isdecimal() and not cell.number_format.strip("0"):
                cells[k] = cells[k].zfill(len(cell.number_format))
        yield number, cells


def _as_text(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.year <= 1900:
        # A spreadsheet's clock time of a day or more.
        value = value - datetime.datetime(1899, 12, 31)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return _trimmed(str(int(value) if isinstance(value, float) and value.is_integer() else value))


def _trimmed(cell: str) -> str:
    return cell.strip() if cell.isascii() else _INVISIBLE.sub("", cell).replace("\xa0", " ").strip()


class _Miss(NamedTuple):
    width: int
    error: InputError


def _header(rows: Rows, choose: Choose) -> tuple[list[str], Mapping[str, int]] | _Miss:
    """Read up to the header. Failing that, tell what is wrong with the widest row."""
    miss = _Miss(0, InputError("it is empty"))
    filled = (names for _, cells in rows if any(names := [_trimmed(cell) for cell in cells]))
    for header in itertools.islice(filled, _MOST_TITLE_ROWS):
        try:
            return header, choose(header)
        except InputError as error:
            miss = max(miss, _Miss(sum(map(bool, header)), error), key=lambda x: x.width)
    return miss


def _collect(table: Table, choose: Choose, readings: list[Rows]) -> None:
    misses = []
    for rows in readings:
        try:
            found = _header(rows, choose)
        except InputError as error:
            found = _Miss(1, InputError(str(error).removeprefix(f"{table.source}, ")))
        if not isinstance(found, _Miss):
            _collect_rows(table, rows, *found)
            return
        misses.append(found)
    raise InputError(f"{table.source}: {max(misses, key=lambda x: x.width).error}")


def _collect_rows(table: Table, rows: Rows, header: list[str], chosen: Mapping[str, int]) -> None:
    def where(row: int) -> str:
        return f"{table.source}, line {table.lines[row]}"

    table.columns = {role: Column(header[k], [], where) for role, k in chosen.items()}
    names, repeats = [header[k] for k in chosen.values()], []
    for line, cells in rows:
        if any(map(_trimmed, cells[len(header) :])):
            raise InputError(
                f"{table.source}, line {line}: it has {len(cells)} cells, but the header has "
                f"{len(header)}; quote any value that holds the separator"
            )
        wanted = [_trimmed(cells[k]) if k < len(cells) else "" for k in chosen.values()]
        if wanted == names:
            repeats.append(str(line))
        elif any(wanted) or any(map(_trimmed, cells)):
            table.lines.append(line)
            for column, cell in zip(table.columns.values(), wanted, strict=True):
                column.cells.append(sys.intern(cell))
    _check_rows(table.source, len(table.lines))
    if repeats:
        table.remarks.append(f"The header comes again on line {listing(repeats)}.")
