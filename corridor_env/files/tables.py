"""A user's table as columns of text. Each distinct cell is kept, and so parsed, only once."""

import datetime
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from corridor_env.support.arrays import Bools, Ints
from corridor_env.support.errors import InputError
from corridor_env.support.values import brief

MAX_MEGABYTES, MAX_ROWS = 300, 2_000_000
# What a spreadsheet shows for a formula that failed.
CELL_ERRORS = frozenset(
    "#N/A #REF! #VALUE! #DIV/0! #NAME? #NUM! #NULL! #SPILL! #CALC! #ERROR!".split()
)
# What stands for a formula whose value the workbook does not hold.
UNCALCULATED = "=?"
RECALCULATE = "open the workbook in a spreadsheet program, recalculate it and save it"
# Case counts, since NAN is an airport.
GAPS = CELL_ERRORS | frozenset(
    ["", *r"NA N/A n/a <NA> NaN nan NaT null NULL Null None \N - --".split(), "\N{EM DASH}"]
)
FOOTER = re.compile(
    r"\s*((data )?(sources?|notes?)\s*:|(generated|exported|printed|last updated)\b|©|copyright\b"
    r"|[#*]+ |\(?\d+ (rows?|records?|flights?)\b|end of (report|file|data|list))",
    re.IGNORECASE,
)
TOTAL = re.compile(
    r"(grand |sub-? ?)?totals?( .*|:.*)?|.* (sub)?total"
    r"|(grand |overall )?(sum|average|mean|median|count|minimum|maximum):?",
    re.IGNORECASE,
)
# Enough cells to tell what kind of column it is, and few enough to parse at once.
_SAMPLE_SIZE = 200
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")


class Layout(Protocol):
    """What a reader needs to know of the table that it looks for."""

    def rank(self, header: Sequence[str]) -> int:
        """How much a row looks like the header, from 0 to `SURE`."""

    def wants(self, name: str, sample: Iterable[str], rank: int) -> bool:
        """Whether a column may matter, going by its name, its first cells and the header's rank."""

    def fits(self, row: Sequence[str]) -> bool:
        """Whether a row looks like one of the table's, whatever its header."""


LIKELY, SURE = 2, 3


class Locations(NamedTuple):
    """Where each row stands in its file, for messages."""

    source: str
    lines: Ints
    """Each row's line in the file, from 1, or its position in the DataFrame, from 0."""
    unit: str = "line"
    sheets: Any = None
    """Each row's sheet, where several were joined."""

    def label(self, row: int) -> str:
        return f"{self.lines[row]}" + ("" if self.sheets is None else f" of {self.sheets[row]!r}")

    def only(self, rows: Bools) -> "Locations":
        sheets = None if self.sheets is None else self.sheets[rows]
        return self._replace(lines=self.lines[rows], sheets=sheets)


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    values: list[str]
    """The distinct cells, trimmed."""
    codes: Ints
    """Each row's index in `values`."""
    locations: Locations

    def map(self, change: Callable[[str], str]) -> "Column":
        return self.respelled(list(map(change, self.values)))

    def respelled(self, values: list[str]) -> "Column":
        """With new text for each of `values`. Cells that become equal merge."""
        if values == self.values:
            return self
        distinct, codes = factorize(values)
        return replace(self, values=distinct, codes=codes[self.codes])

    def rows_where(self, test: Callable[[str], object]) -> Bools:
        return np.fromiter(map(bool, map(test, self.values)), bool, len(self.values))[self.codes]

    def only(self, rows: Bools, locations: Locations) -> "Column":
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        values = [self.values[k] for k in np.flatnonzero(used).tolist()]
        return Column(self.name, values, (used.cumsum() - 1)[codes], locations)

    def error(self, cell: str, cause: str) -> InputError:
        row = int((self.codes == self.values.index(cell)).argmax())
        return InputError(
            f"{self.locations.source}, {self.locations.unit} {self.locations.label(row)}: "
            f"{self.name} is {brief(cell) if cell else 'empty'}, {cause}"
        )


@dataclass
class Notes:
    remarks: list[str] = field(default_factory=list)
    """Choices that the file settles."""
    warnings: list[str] = field(default_factory=list)
    """Choices that may be wrong, and rows left out."""

    def warn(self, text: str) -> None:
        self.warnings.append(f"Warning: {text}")


@dataclass
class Table:
    header: list[str]
    columns: list[Column]
    """The first, and those that the layout wants."""
    locations: Locations
    notes: Notes
    title: list[str] = field(default_factory=list)
    """The rows above the header."""
    sheet: str | None = None
    is_quoted: Callable[[str], bool] = lambda cell: False


def factorize(cells: Iterable[str]) -> tuple[list[str], Ints]:
    index = defaultdict[str, int](itertools.count().__next__)
    codes = np.fromiter(map(index.__getitem__, cells), np.int32)
    return list(index), codes


def check_rows(source: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{source} is past the limit of {MAX_ROWS:,} rows")


def check_unpacked(source: str, size: int, megabytes: int) -> None:
    if size > megabytes * 10**6:
        raise InputError(f"{source} unpacks to more than the limit of {megabytes} MB")


def as_text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    return trimmed(str(int(value) if isinstance(value, float) and value.is_integer() else value))


def all_trimmed(cells: list[str]) -> list[str]:
    return list(map(str.strip if all(map(str.isascii, cells)) else trimmed, cells))


def trimmed(cell: str) -> str:
    return cell.strip() if cell.isascii() else _INVISIBLE.sub("", cell).replace("\xa0", " ").strip()


def sample_cells(column: Column) -> list[str]:
    """A sample of the distinct cells, gaps aside."""
    cells = sorted(column.values) if len(column.values) < 100 * _SAMPLE_SIZE else column.values
    return [x for x in cells[:: len(cells) // _SAMPLE_SIZE + 1] if x not in GAPS]


def mostly(column: Column, test: Callable[[str], object], share: float = 0.8) -> bool:
    """Whether more than this share of the distinct cells pass, gaps aside."""
    cells = sample_cells(column)
    return sum(bool(test(x)) for x in cells) > share * len(cells)
