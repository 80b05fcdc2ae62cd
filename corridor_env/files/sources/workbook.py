"""The sheets of an xlsx file, as rows of text."""

import datetime
import io
import itertools
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from corridor_env.files.sources.rows import BATCH, Batch
from corridor_env.files.tables import as_text
from corridor_env.support import values
from corridor_env.support.errors import InputError, describe_failure

_MERGED = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")


class Sheet(NamedTuple):
    name: str
    batches: Iterator[Batch]


def sheets(data: bytes, source: str, only: str | None) -> list[Sheet]:
    import openpyxl

    with _reading(source):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    pages = {page.title: page for page in book.worksheets}
    if not pages:
        raise InputError(f"{source} has no sheet of cells")
    names = list(pages) if only is None else [values.choice("sheet", only, pages)]
    return [Sheet(name, _batches(pages[name], source)) for name in names]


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


def _batches(page: Any, source: str) -> Iterator[Batch]:
    rows, done = _rows(page), 0
    while True:
        with _reading(source):
            batch = list(itertools.islice(rows, BATCH))
        if not batch:
            return
        yield Batch(range(done + 1, done + 1 + len(batch)), batch)
        done += len(batch)


def _rows(page: Any) -> Iterator[list[str]]:
    page.reset_dimensions()  # Some writers state a size that is too small.
    merged, carried = _merged(page), dict[int, tuple[str, int]]()
    for number, row in enumerate(page.iter_rows(), start=1):
        cells = list(map(_shown, row))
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

    ranges, piece = set(), b""
    with page._get_source() as xml:
        while more := xml.read(2**20):
            piece = piece[-100:] + more
            ranges |= {x[1] for x in _MERGED.finditer(piece) if x.end() < len(piece)}
    merged: dict[int, list[tuple[int, int]]] = {}
    for left, top, _, bottom in (range_boundaries(x.decode()) for x in ranges):
        merged.setdefault(top, []).append((left - 1, bottom))
    return merged


def _shown(cell: Any) -> str:
    if (value := cell.value) is None:
        return ""
    if isinstance(value, datetime.datetime) and value.year <= 1900:
        value -= datetime.datetime(1899, 12, 31)  # A clock time of a day or more.
    shown = as_text(value)
    # What shows as 007 is stored as 7, with the format 000.
    is_padded = shown.isdecimal() and not cell.number_format.strip("0")
    return shown.zfill(len(cell.number_format)) if is_padded else shown
