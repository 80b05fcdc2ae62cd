"""CSV and its kin, in any encoding and with any usual separator."""

import csv
import io
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from corridor_env.files import tables, text
from corridor_env.files.sources.rows import BATCH, Batch, collect, find_header
from corridor_env.files.tables import Layout, Notes, Table
from corridor_env.support.errors import InputError

_SEPARATORS = ",\t;|"


class Text(NamedTuple):
    source: str
    utf8: bytes
    """With plain newlines. As a str, one emoji would make it four times the size."""
    notes: Notes


def decoded(data: bytes, source: str, encoding: str | None) -> Text:
    notes = Notes()
    if encoding is None and data.isascii() and b"\0" not in data:
        plain = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data
        return Text(source, plain.rstrip(b"\x1a"), notes)
    try:
        content = text.decode(data, source, encoding)
    except InputError:
        replaced = data.decode(errors="replace")
        mostly_utf8 = len(data) - len(replaced) >= 2 * replaced.count("\ufffd")
        if encoding is not None or text.marked_encoding(data) or mostly_utf8:
            raise
        if sum(byte < 9 for byte in data[:1000]) > 10:
            raise InputError(f"{source} is not text, nor a kind of table that is read") from None
        # A code page changes how names look, never a number.
        content = text.decode(data.decode("cp1252", "backslashreplace").encode(), source)
        notes.warn("it is not UTF-8, so it was read as cp1252; --encoding sets another.")
    return Text(source, content.replace("\0", "").encode(errors="backslashreplace"), notes)


def text_table(content: Text, layout: Layout) -> Table:
    readings = []
    for separator in _SEPARATORS:
        notes = Notes([], list(content.notes.warnings))
        faults: list[InputError] = []
        header = find_header(_batches(content, separator, notes, faults), layout)
        readings.append((header, notes, faults))
        if header.rank == tables.SURE:
            break
    header, notes, faults = max(readings, key=lambda reading: reading[0].merit)
    if not faults:
        table = collect(header, layout, content.source, notes)
    if faults:
        raise faults[0]
    table.is_quoted = lambda cell: f'"{cell}"'.encode() in content.utf8
    return table


def _batches(
    content: Text, separator: str, notes: Notes, faults: list[InputError]
) -> Iterator[Batch]:
    """A fault ends the rows and is put in `faults`, since it may be the wrong separator's."""

    def parsed(lines: Iterable[str], strict: bool = False) -> Any:
        return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)

    stream = io.TextIOWrapper(io.BytesIO(content.utf8), "utf-8", newline="\n")
    done, last, has_quotes = 0, list[list[str]](), b'"' in content.utf8
    try:
        while lines := list(itertools.islice(stream, BATCH)):
            try:
                if has_quotes:
                    rows = list(parsed(lines, strict=True))
                else:
                    rows = list(map(str.split, lines, itertools.repeat(separator)))
            except csv.Error:
                rows = []
            if len(rows) == len(lines):
                yield Batch(range(done + 1, done + 1 + len(rows)), rows)
                done, last = done + len(rows), (last + rows[-2:])[-2:]
                continue
            # Odd quotes: row by row, and on into the stream if a row passes the batch's end.
            taken: list[str] = []
            reader, end = parsed(_noted(itertools.chain(lines, stream), taken)), done + len(lines)
            while done < end:
                row = next(reader)
                if len(taken) > 1:
                    # An unclosed quote would swallow the rows after it.
                    list(parsed(taken, strict=True))
                    if any(separator in part for cell in row for part in cell.split("\n")[1:]):
                        notes.warn(f"lines {done + 1} to {done + len(taken)} are one quoted row.")
                yield Batch([done + 1], [row])
                done, last = done + len(taken), [*last[-1:], row]
                taken.clear()
    except csv.Error as error:
        is_quote = any(word in str(error) for word in ("quote", "end of", "expected after"))
        cause = "a quote is not closed" if is_quote else error
        faults.append(InputError(f"{content.source}, line {done + 1}: {cause}"))
        return
    if not content.utf8.endswith(b"\n") and len(last) == 2 and _is_cut_off(*last):
        faults.append(InputError(f"{content.source}, line {done}: the file seems cut off here"))


def _noted(lines: Iterable[str], taken: list[str]) -> Iterator[str]:
    for line in lines:
        taken.append(line)
        yield line


def _is_cut_off(before: list[str], row: list[str]) -> bool:
    if not 1 < len(row) < len(before) or not any(map(tables.trimmed, row)):
        return False
    return not (tables.FOOTER.match(row[0]) or tables.TOTAL.fullmatch(row[0]))
