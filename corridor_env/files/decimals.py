"""Numbers with decimal commas or thousands marks. A whole column settles which mark is which."""

import re
from collections.abc import Iterable

# One mark before three digits could be either.
EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED = re.compile(r"(?<=\d)[' \u202f’](?=\d{3}\b)")


def unspaced(cell: str) -> str:
    return _SPACED.sub("", cell)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell shows to be decimal."""
    shown = set()
    for cell in cells:
        marks = re.findall("[.,]", cell)
        if len(set(marks)) == 2 or (len(marks) == 1 and not EITHER.fullmatch(cell)):
            shown.add(marks[-1])
        elif len(marks) > 1:
            shown.add(other_mark(marks[0]))
    return shown


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def with_point(cell: str, decimal: str) -> str:
    """As Python spells it. A thousands mark out of place stays, so that it is no number."""
    thousands = other_mark(decimal)
    if thousands in cell:
        if not re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{thousands}]\d{{3}})+([{decimal}]\d*)?", cell):
            return cell.replace(".", ",")
        cell = cell.replace(thousands, "")
    return cell.replace(",", ".")


def as_integer(cell: str) -> str:
    """pandas writes 1 as 1.0 in a column that has gaps."""
    return found[1] if (found := re.fullmatch(r"(\d+)[.,]0*", cell)) else cell
