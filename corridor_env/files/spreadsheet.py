"""Tables written for spreadsheets, in which users' text must stay text."""

from typing import TYPE_CHECKING, Any

from corridor_env.files.text import AnyPath, write_text

if TYPE_CHECKING:
    import pandas as pd

_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def write_csv(frame: "pd.DataFrame", path: AnyPath) -> None:
    """Write CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    words = frame.select_dtypes(exclude=["number", "bool", "datetime"]).columns
    safe = frame.assign(**{column: frame[column].astype(object).map(_inert) for column in words})
    write_text(path, safe.to_csv(index=False, lineterminator="\n"))


def _inert(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_STARTS_A_FORMULA)
    return f"'{cell}" if is_formula else cell
