"""Tables written for spreadsheets, in which users' text must stay text."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from corridor_env.files.text import AnyPath, write_bytes, write_text
from corridor_env.support.errors import InputError
from corridor_env.support.words import printable

if TYPE_CHECKING:
    import pandas as pd

# The header takes one of a sheet's rows.
_XLSX_ROWS = 2**20 - 1
_STARTS_A_FORMULA = ("=", "+", "-", "@")


def write_table(frame: "pd.DataFrame", path: AnyPath) -> None:
    """Write xlsx if the name says so, and otherwise CSV."""
    check_fits(path, len(frame))
    (_write_xlsx if _is_xlsx(path) else _write_csv)(frame, path)


def check_fits(path: AnyPath, rows: int) -> None:
    """Refuse a table of at least this many rows, if the file's format cannot hold it."""
    if _is_xlsx(path) and rows > _XLSX_ROWS:
        raise InputError(
            f"{path}: {rows:,} rows or more do not fit in an xlsx sheet, which holds "
            f"{_XLSX_ROWS:,}; write CSV"
        )


def _is_xlsx(path: AnyPath) -> bool:
    return Path(path).suffix.lower() == ".xlsx"


def _write_xlsx(frame: "pd.DataFrame", path: AnyPath) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet()

    def as_cell(value: Any) -> Any:
        if not isinstance(value, str):
            return None if value != value else value
        cell = WriteOnlyCell(sheet, printable(value))
        cell.data_type = "s"
        return cell

    for row in (tuple(frame.columns), *frame.itertuples(index=False, name=None)):
        sheet.append([as_cell(value) for value in row])
    book.save(content := io.BytesIO())
    write_bytes(path, content.getvalue())


def _write_csv(frame: "pd.DataFrame", path: AnyPath) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe.

    Control characters are spelled out, since a CSV file is often shown in a terminal.
    """
    words = frame.select_dtypes(exclude=["number", "bool", "datetime"]).columns
    safe = frame.assign(**{column: frame[column].astype(object).map(_inert) for column in words})
    write_text(path, safe.to_csv(index=False, lineterminator="\n"))


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    shown = printable(cell)
    return f"'{shown}" if shown.lstrip(" ").startswith(_STARTS_A_FORMULA) else shown
