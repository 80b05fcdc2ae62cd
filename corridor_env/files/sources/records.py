"""JSON and JSON Lines: records, columns, or either inside one wrapper."""

import json
import re
from typing import Any

from corridor_env.files.tables import check_rows
from corridor_env.support.errors import InputError

_SURELY_JSON = re.compile(rb'\s*(\[\s*[\[{\]]|\{\s*["}])')
_NUMBERS = re.compile(rb"\s*\[[\d\s,.eE+-]+\]\s*")
_MOST_CELLS = 40_000_000


def read_frame(utf8: bytes, source: str) -> Any:
    """None if it is not JSON."""
    if not (_SURELY_JSON.match(utf8) or _NUMBERS.fullmatch(utf8)):
        return None
    try:
        return _frame(_parsed(utf8, source), source)
    except InputError:
        raise
    except (ValueError, TypeError, RecursionError):
        raise InputError(
            f"{source} is JSON, but not one table; give a list of objects, one for each row"
        ) from None


def _parsed(utf8: bytes, source: str) -> Any:
    lines_before = 0
    try:
        try:
            return json.loads(utf8)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        check_rows(source, utf8.count(b"}\n"))
        records = []
        for line in utf8.split(b"\n"):
            if line.strip():
                records.append(json.loads(line))
            lines_before += 1
        return records
    except json.JSONDecodeError as error:
        line_number = lines_before + error.lineno
        raise InputError(f"{source}, line {line_number}: it is broken JSON: {error.msg}") from None


def _frame(content: Any, source: str) -> Any:
    import pandas as pd

    if isinstance(content, dict):
        parts = list(content.values())
        if {"columns", "data"} <= content.keys():
            return pd.DataFrame(content["data"], columns=content["columns"], dtype=object)
        if lists := [x for x in parts if isinstance(x, list) and x and isinstance(x[0], dict)]:
            (content,) = lists
        elif not any(isinstance(x, list | dict) for x in parts):
            content = [content]
        elif all(key.isdecimal() and isinstance(x, dict) for key, x in content.items()) and any(
            not key.isdecimal() for key in parts[0]
        ):
            content = parts
        else:
            _check_size(
                source, max(len(x) for x in parts if isinstance(x, list | dict)), len(parts)
            )
            return pd.DataFrame(content, dtype=object)
    if content and all(isinstance(row, list) for row in content):
        _check_size(source, len(content) - 1, len(content[0]))
        return pd.DataFrame(content[1:], columns=content[0], dtype=object)
    if content and all(isinstance(row, dict) for row in content):
        content = [_flat(row) for row in content]
        _check_size(source, len(content), len(set().union(*content)))
    return pd.DataFrame(content, dtype=object)


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    if dict not in map(type, record.values()):
        return record
    flat: dict[str, Any] = {}
    for key, x in record.items():
        flat |= {f"{key}.{k}": y for k, y in _flat(x).items()} if isinstance(x, dict) else {key: x}
    return flat


def _check_size(source: str, rows: int, columns: int) -> None:
    check_rows(source, rows)
    if rows * columns > _MOST_CELLS:
        raise InputError(f"{source} is past the limit of {_MOST_CELLS:,} cells")
