"""A file with one number a line."""

from corridor_env.files.text import AnyPath, read_text
from corridor_env.support import values
from corridor_env.support.errors import InputError

MAX_MEGABYTES = 20


def read_numbers(path: AnyPath) -> list[float]:
    """A first line that starts with a letter is a header."""
    text = read_text(path, MAX_MEGABYTES)
    lines = enumerate(text.replace("\N{MINUS SIGN}", "-").split("\n"), start=1)
    cells = [(k, cell) for k, line in lines if (cell := line.strip().rstrip(",; ").strip('"'))]
    if cells and cells[0][1][0].isalpha() and cells[0][1].lower() not in ("nan", "inf"):
        del cells[0]
    if not cells:
        raise InputError(f"{path} holds no numbers")
    return [values.number(f"{path}, line {k}", cell) for k, cell in cells]
