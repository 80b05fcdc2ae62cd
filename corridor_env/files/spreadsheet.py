"""Tables written for spreadsheets, in which users' text must stay text."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from corridor_env.files.text import AnyPath, write_bytes, write_text
from corridor_env.support.errors import InputError
from corridor_env.support.words import printable

if TYPE_CHECKING:
    import pandas as pd

_XLSX_ROWS = 2**20
_STARTS_A_FORMULA = ("=", "+", "-", "@")


def write_table(frame: "pd.DataFrame", path: AnyPath) -> None:
    """Write xlsx if the name says so, and otherwise CSV."""
    (_write_xlsx if Path(path).suffix.lower() == ".xlsx" else _write_csv)(frame, path)


def _write_xlsx(frame: "pd.DataFrame", path: AnyPath) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    if len(frame) >= _XLSX_ROWS:
        raise InputError(f"{len(frame):,} rows are more than an xlsx sheet holds; write CSV")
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
