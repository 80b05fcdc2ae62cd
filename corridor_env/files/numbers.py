"""A column of numbers, from any kind of file that holds a table."""

import csv
import re
import warnings

import numpy as np

from corridor_env.files import decimals
from corridor_env.files.sources.delimited import Text
from corridor_env.files.sources.frames import as_column
from corridor_env.files.sources.opening import open_file
from corridor_env.files.sources.workbook import Sheet
from corridor_env.files.tables import (
    CELL_ERRORS,
    FOOTER,
    GAPS,
    RECALCULATE,
    UNCALCULATED,
    Locations,
    trimmed,
)
from corridor_env.files.text import AnyPath
from corridor_env.support import values
from corridor_env.support.errors import InputError
from corridor_env.support.words import listing

MAX_MEGABYTES = 20
_NUMERIC = re.compile(r"[+-]?([.,]?\d[\d.,' \u202f’]*(e[+-]?\d+)?|nan|inf)", re.IGNORECASE)
# A number with a fault must not pass for a header.
_SPOILT = re.compile(r"^\W*\d|\d[.,]\d+\W*$")
_THOUSANDS = re.compile(r"[1-9]\d{0,2} \d{3}([.,]\d+)?")
# A spreadsheet's error is a sample gone wrong, though it starts like a comment.
_CELL_ERROR = re.compile(f"[^#]*({'|'.join(map(re.escape, CELL_ERRORS))})")
_MINUS = str.maketrans(dict.fromkeys("\N{MINUS SIGN}\N{FULLWIDTH HYPHEN-MINUS}\N{EN DASH}", "-"))

# Cells, by line.
Rows = dict[int, list[str]]


def read_numbers(path: AnyPath) -> list[float]:
    """Words above the numbers are a header, and a column that counts the rows is an index."""
    rows = _rows(path)
    lines = list(rows)
    start = next((k for k, line in enumerate(lines) if not _is_header(rows[line])), len(lines))
    # Below a header, what ends in a digit is more likely a spoilt sample than more header.
    start = next(
        (k for k in range(1, start) if re.search(r"[^,]\d$", ",".join(rows[lines[k]]))), start
    )
    if not (body := {line: rows[line] for line in lines[start:]}):
        raise InputError(f"{path} holds no numbers")
    cells = _samples(body, path)
    if start and len(cells) > 2 and cells[0][1] == "0" and _counts([x for _, x in cells]):
        raise InputError(f"{path} holds only an index, 0 to {cells[-1][1]}, and no samples")
    if start == 0 and cells[0][1] == "0" and _is_pandas_header([x for _, x in cells[1:]], path):
        del cells[0]
    marks = decimals.decimal_marks({cell for _, cell in cells})
    if not marks and (unsure := [x for x in cells if "," in x[1]]):
        raise InputError(
            f"{path}, line {unsure[0][0]}: the comma in {values.brief(unsure[0][1])} could be for "
            "thousands or decimals; write a decimal point"
        )
    decimal = "," if marks == {","} else "."
    return [values.number(f"{path}, line {k}", decimals.with_point(x, decimal)) for k, x in cells]


def _rows(path: AnyPath) -> Rows:
    found = open_file(path, MAX_MEGABYTES)
    if isinstance(found, Text):
        rows = _split(found.utf8.decode(), path)
    elif isinstance(found, list):
        rows = _sheet_rows(found, path)
    else:
        locations = Locations(str(path), np.arange(len(found)))
        columns = [as_column("", series, locations) for _, series in found.items()]
        # The names are known to be a header, even if they are numbers.
        rows = {-1: ["header"]}
        rows |= {k: [x.values[x.codes[k]] or "nan" for x in columns] for k in range(len(found))}
    return {
        line: [decimals.unspaced(trimmed(x)).translate(_MINUS) for x in cells]
        for line, cells in rows.items()
        if any(map(trimmed, cells)) and not FOOTER.match(cells[0])
    }


def _sheet_rows(sheets: list[Sheet], path: AnyPath) -> Rows:
    """Those of the one sheet that has numbers. A hidden one counts only if no other has any."""
    filled = {}
    for page in sheets:
        rows = {k: x for batch in page.batches for k, x in zip(*batch, strict=True)}
        if any(x == UNCALCULATED or _NUMERIC.fullmatch(x) for row in rows.values() for x in row):
            filled[page] = rows
    chosen = [page for page in filled if not page.is_hidden] or list(filled)
    if not chosen:
        return {}
    if len(chosen) > 1:
        raise InputError(f"{path} has numbers on several sheets; keep one")
    rows = filled.pop(chosen[0])
    for page in filled:
        warnings.warn(f"{path}: the hidden sheet {page.name!r} is left out", stacklevel=2)
    for line, cells in rows.items():
        if UNCALCULATED in cells:
            raise InputError(f"{path}, line {line}: a formula has no stored value; {RECALCULATE}")
    return _with_gaps(rows)


def _with_gaps(rows: Rows) -> Rows:
    """In a sheet, an empty row among the numbers is a missing sample."""
    numeric = [k for k, cells in rows.items() if any(map(_NUMERIC.fullmatch, cells))]
    empty = (k for k in range(numeric[0], numeric[-1]) if not any(rows.get(k, ())))
    gap = next(empty, None)
    return rows if gap is None else dict(sorted((rows | {gap: ["nan"]}).items()))


def _split(content: str, path: AnyPath) -> Rows:
    bare = (
        trimmed(line.partition("#")[0]) if not _CELL_ERROR.match(line) else line
        for line in content.split("\n")
    )
    lines = {k: x for k, line in enumerate(bare, start=1) if (x := line.rstrip(",;\t| "))}
    # pandas quotes a missing sample, to tell it from a blank line.
    if missing := [str(k) for k, x in lines.items() if x == '""' and k > 1]:
        warnings.warn(
            f"{path}: missing samples are left out, at line {listing(missing)}", stacklevel=2
        )
    lines = {k: x for k, x in lines.items() if not FOOTER.match(x) and x[:4] != "sep="}
    body = [x for x in lines.values() if re.search(r"\d", x)][-1000:]
    body = body[1:] if len(body) > 1 and _is_header(body[:1]) else body
    names = [x for x in list(lines.values())[:50] if _is_header(re.split(r'[,;\t|" ]+', x))]
    separator = next((x for x in "\t;|" if any(x in line for line in body)), None)
    if separator is None and names and "," in names[-1] and any("," in x for x in body):
        separator = ","
    if separator is None and body and all("," in x for x in body):
        # Or else the commas are decimal ones.
        if any(re.search(r'\.|,.*,|,\s*-|",|, ', x) for x in body):
            separator = ","
        elif len(body) > 2 and _counts([x.partition(",")[0] for x in body]):
            raise InputError(
                f"{path}: its commas could be decimal, or follow an index; add a header"
            )
    if separator is None:
        separator = " " if body and all(re.search(r"\S +\S", x) for x in body) else ";"
    is_spaced = separator == " " and all(map(_THOUSANDS.fullmatch, body))
    if is_spaced and _counts([x.partition(" ")[0] for x in body]):
        raise InputError(
            f"{path}: the space in {values.brief(body[0])} could be for thousands, or follow an "
            "index; remove the space or the index"
        )
    try:
        return {
            k: next(csv.reader([x], delimiter=separator, skipinitialspace=separator != " "))
            for k, x in lines.items()
        }
    except csv.Error as error:
        raise InputError(f"{path}: {error}") from None


def _is_header(cells: list[str]) -> bool:
    """Words, or pandas' ",0" above an index and a column without a name."""
    filled = list(filter(None, cells))
    if cells == ["", "0"]:
        return True
    return bool(filled) and not any(
        x in GAPS or _NUMERIC.fullmatch(x) or _SPOILT.search(x) for x in filled
    )


def _counts(cells: list[str]) -> bool:
    """Whether these rise as the numbers of rows do."""
    cells = [cell.removesuffix(".0") for cell in cells]
    if not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    return bool((np.diff(list(map(int, cells))) == 1).all())


def _samples(body: Rows, path: AnyPath) -> list[tuple[int, str]]:
    filled = {line: list(filter(None, cells)) for line, cells in body.items()}
    widths = set(map(len, filled.values()))
    if widths == {1} or len(body) == 1:
        return [(line, cell) for line, cells in filled.items() for cell in cells]
    width = len(next(iter(filled.values())))
    for line, cells in filled.items():
        if len(cells) != width:
            raise InputError(f"{path}, line {line}: it has {len(cells)} cells, not {width}")
    columns = [[cells[k] for cells in filled.values()] for k in range(width)]
    numeric = [x for x in columns if any(map(_NUMERIC.fullmatch, x))]
    numeric = [x for x in numeric if not _counts(x)] or numeric[-1:]
    if len(numeric) != 1:
        raise InputError(f"{path} has {len(numeric)} columns of numbers; keep the samples' alone")
    return list(zip(body, numeric[0], strict=True))


def _is_pandas_header(others: list[str], path: AnyPath) -> bool:
    """Whether a first line of 0 is the name that pandas gives a column."""
    if not others:
        return False
    are_floats = len(others) > 1 and all(re.search("[.,e]", x) for x in others)
    # What writes 1.0 would write 0.0, and draws of full precision are never exactly 0.
    if are_floats and (
        any(re.search(r"[.,]0+$", x) for x in others) or np.median(list(map(len, others))) > 8
    ):
        return True
    warnings.warn(
        f"{path}: the 0 in its first line is read as a sample, but could be pandas' header; "
        "write 0.0, or a word",
        stacklevel=2,
    )
    return False
