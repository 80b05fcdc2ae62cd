"""From rows of cells to a table: find the header, then gather the columns that matter."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from corridor_env.files import tables
from corridor_env.files.tables import Column, Layout, Locations, Notes, Table, trimmed
from corridor_env.support.errors import InputError
from corridor_env.support.words import listing

# Rows go in batches, so that the work on each is done in C.
BATCH = 500
MOST_TITLE_ROWS = 50


class Batch(NamedTuple):
    lines: Sequence[int]
    rows: list[list[str]]


class Header(NamedTuple):
    rank: int
    names: list[str]
    title: list[str]
    rest: Iterator[Batch]

    @property
    def merit(self) -> tuple[int, int]:
        """Among doubtful rows, the widest is the likeliest header."""
        return self.rank, 0 if self.rank == tables.SURE else sum(map(bool, self.names))


def find_header(batches: Iterator[Batch], layout: Layout) -> Header:
    best, after = Header(0, [], [], batches), 0
    lines: list[int] = []
    rows: list[list[str]] = []
    for batch in batches:
        for line, row in zip(*batch, strict=True):
            if any(map(trimmed, row)):
                lines.append(line)
                rows.append(row)
        if len(rows) >= MOST_TITLE_ROWS:
            break
    for k, row in enumerate(rows[:MOST_TITLE_ROWS]):
        names = list(map(trimmed, row))
        if (found := Header(layout.rank(names), names, [], batches)).merit > best.merit:
            best, after = found, k + 1
    return best._replace(
        title=[",".join(filter(None, map(trimmed, row))) for row in rows[: max(after - 1, 0)]],
        rest=itertools.chain([Batch(lines[after:], rows[after:])], batches),
    )


def collect(header: Header, layout: Layout, source: str, notes: Notes) -> Table:
    if not (names := header.names):
        raise InputError(f"{source}: it is empty")
    seen: dict[int, defaultdict[str, int]] = {}
    codes, lines, repeats, count = defaultdict(list), [], list[str](), 0
    for batch in header.rest:
        numbers, rows = _regular(batch, names, source, repeats)
        if not rows:
            continue
        seen = seen or {
            k: defaultdict(itertools.count().__next__)
            for k, name in enumerate(names)
            if k == 0 or layout.wants(name, {trimmed(row[k]) for row in rows}, header.rank)
        }
        tables.check_rows(source, count := count + len(rows))
        lines.append(np.fromiter(numbers, int, len(rows)))
        for k, index in seen.items():
            cells = map(index.__getitem__, map(itemgetter(k), rows))
            codes[k].append(np.fromiter(cells, np.int32, len(rows)))
    if repeats:
        notes.remarks.append(f"The header comes again on line {listing(repeats)}.")
    locations = Locations(source, np.concatenate(lines or [np.zeros(0, int)]))
    columns = []
    for k in list(seen):
        column = Column(names[k], list(seen.pop(k)), np.concatenate(codes.pop(k)), locations)
        columns.append(column.respelled(tables.all_trimmed(column.values)))
    return Table(names, columns, locations, notes, header.title)


def _regular(batch: Batch, header: list[str], source: str, repeats: list[str]) -> Batch:
    """Without empty rows and repeated headers, and with every row as wide as the header."""
    width, named = len(header), [k for k, name in enumerate(header) if name]
    key, marks = named[0], {"", header[named[0]]}
    if set(map(len, batch.rows)) == {width} and marks.isdisjoint(
        tables.all_trimmed(list(map(itemgetter(key), batch.rows)))
    ):
        return batch
    lines, rows = [], []
    for line, row in zip(*batch, strict=True):
        if len(row) != width:
            if any(map(trimmed, row[width:])) and not tables.FOOTER.match(row[0]):
                raise InputError(
                    f"{source}, line {line}: it has {len(row)} cells, but the header has "
                    f"{width}; quote any value that holds the separator"
                )
            row = row + [""] * (width - len(row))
        if trimmed(row[key]) in marks:
            if not any(map(trimmed, row)):
                continue
            if all(trimmed(row[k]) == header[k] for k in named):
                repeats.append(str(line))
                continue
        lines.append(line)
        rows.append(row)
    return Batch(lines, rows)
