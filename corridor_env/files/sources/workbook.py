"""The sheets of an xlsx file, as rows of text."""

import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from corridor_env.files.sources.rows import BATCH, Batch
from corridor_env.files.tables import UNCALCULATED, as_text
from corridor_env.support import values
from corridor_env.support.errors import InputError, describe_failure

_MERGED = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
# A cell with a formula, whose stored value is missing, empty or 0.
_FORMULA = re.compile(
    rb'<c r="(?P<cell>[A-Z]+\d+)"(?P<attributes>[^>]*)>\s*<f\b(?:[^<>]*/>|[^<]*</f>)'
    rb"\s*(?:<v\s*/>|<v>(?P<zero>0)?</v>)?\s*</c>"
)
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')
# The XML is searched in pieces, which overlap by more than the longest formula.
_PIECE, _OVERLAP = 2**20, 2**16


class Sheet(NamedTuple):
    name: str
    batches: Iterator[Batch]
    is_hidden: bool


def sheets(data: bytes, source: str, only: str | None) -> list[Sheet]:
    import openpyxl

    with _reading(source):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        is_calculated = _is_calculated(data)
    pages = {page.title: page for page in book.worksheets}
    if not pages:
        raise InputError(f"{source} has no sheet of cells")
    names = list(pages) if only is None else [values.choice("sheet", only, pages)]
    return [
        Sheet(x, _batches(pages[x], source, is_calculated), pages[x].sheet_state != "visible")
        for x in names
    ]


def _is_calculated(data: bytes) -> bool:
    """Libraries that write formulas without working them out ask for that to be done on opening."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = (archive.read(x) for x in archive.namelist() if x.endswith("/workbook.xml"))
        return not any(map(_NEVER_CALCULATED.search, parts))


@contextmanager
def _reading(source: str) -> Iterator[None]:
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions, which we do not read.
        warnings.simplefilter("ignore")
        try:
            yield
        except Exception as error:
            raise InputError(
                f"{source} is a damaged workbook ({describe_failure(error)})"
            ) from None


def _batches(page: Any, source: str, is_calculated: bool) -> Iterator[Batch]:
    rows, done = _rows(page, is_calculated), 0
    while True:
        with _reading(source):
            batch = list(itertools.islice(rows, BATCH))
        if not batch:
            return
        yield Batch(range(done + 1, done + 1 + len(batch)), batch)
        done += len(batch)


def _rows(page: Any, is_calculated: bool) -> Iterator[list[str]]:
    page.reset_dimensions()  # Some writers state a size that is too small.
    merged, carried = _merged(page), dict[int, tuple[str, int]]()
    uncalculated = _uncalculated(page, is_calculated)
    for number, row in enumerate(page.iter_rows(), start=1):
        cells = list(map(_shown, row))
        for k in uncalculated.get(number, ()):
            cells[k] = UNCALCULATED
        for k, bottom in merged.get(number, ()):
            carried[k] = (cells[k] if k < len(cells) else "", bottom)
        carried = {k: x for k, x in carried.items() if x[1] >= number}
        for k, (cell, _) in carried.items():
            cells += [""] * (k + 1 - len(cells))
            cells[k] = cell
        yield cells


def _merged(page: Any) -> dict[int, list[tuple[int, int]]]:
    """By top row, the column and bottom row of each merged range. Streaming leaves them out."""
    from openpyxl.utils import range_boundaries

    ranges = {x[1] for x in _search(page, _MERGED)}
    merged: dict[int, list[tuple[int, int]]] = {}
    for left, top, _, bottom in (range_boundaries(x.decode()) for x in ranges):
        merged.setdefault(top, []).append((left - 1, bottom))
    return merged


def _uncalculated(page: Any, is_calculated: bool) -> dict[int, list[int]]:
    """By row, the columns of the formulas that have no value. openpyxl gives None or 0 for them."""
    from openpyxl.utils import coordinate_to_tuple

    columns: dict[int, list[int]] = {}
    for found in _search(page, _FORMULA):
        # In a calculated workbook, 0 and the empty text are true results.
        if not (is_calculated and (found["zero"] or b't="str"' in found["attributes"])):
            row, column = coordinate_to_tuple(found["cell"].decode())
            columns.setdefault(row, []).append(column - 1)
    return columns


def _search(page: Any, pattern: re.Pattern[bytes]) -> Iterator[re.Match[bytes]]:
    """The matches in a sheet's XML. Some may come twice."""
    piece = b""
    with page._get_source() as xml:
        while more := xml.read(_PIECE):
            piece = piece[-_OVERLAP:] + more
            yield from (x for x in pattern.finditer(piece) if x.end() < len(piece))


def _shown(cell: Any) -> str:
    if (value := cell.value) is None:
        return ""
    if isinstance(value, datetime.datetime):
        # A clock time of a day or more looks like a date in the workbook's first year.
        if value.year <= 1900:
            value -= datetime.datetime(1899, 12, 31)
        elif value.year == 1904 == cell.parent.parent.epoch.year:
            value -= datetime.datetime(1904, 1, 1)
    shown = as_text(value)
    # What shows as 007 is stored as 7, with the format 000.
    is_padded = shown.isdecimal() and not cell.number_format.strip("0")
    return shown.zfill(len(cell.number_format)) if is_padded else shown
