"""Checks that turn a user's value into a clean one, or raise an InputError that names it.

Each takes Python values and command-line text alike, so that every face refuses the same things.
"""

import difflib
import math
import numbers
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from corridor_env.support.arrays import Bools, Floats
from corridor_env.support.errors import InputError

_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 80


def brief(value: object) -> str:
    """A short one-line repr."""
    if isinstance(value, np.ndarray | np.generic) and value.size <= 100:
        value = value.tolist()
    return " ".join(_BRIEF.repr(value).splitlines())


def unknown(kind: str, word: object, known: Iterable[str]) -> InputError:
    choices = sorted(known)
    near = difflib.get_close_matches(str(word).strip().lower(), choices, n=1)
    hint = f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(choices)}"
    return InputError(f"unknown {kind} {brief(word)}; {hint}")


def choice(name: str, value: object, known: Iterable[str]) -> str:
    known = tuple(known)
    if not isinstance(value, str) or value not in known:
        raise unknown(name, value, known)
    return value


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    try:
        if isinstance(value, bool | np.bool_):
            raise TypeError
        result = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number, got {brief(value)}") from None
    if not math.isfinite(result):
        raise InputError(f"{name} must be finite, got {result}")
    if not low <= result <= high:
        limit = f"at least {low:g}" if result < low else f"at most {high:g}"
        raise InputError(f"{name} must be {limit}, got {result:g}")
    return result


def integer(name: str, value: object, low: int, high: int | None = None) -> int:
    if isinstance(value, str) and value.strip().isdecimal() and len(value) < 100:
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        value = number(name, value)
        if not value.is_integer():
            raise InputError(f"{name} must be a whole number, got {value:g}")
    result = int(value)
    if result < low:
        raise InputError(f"{name} must be at least {low}, got {result}")
    if high is not None and result > high:
        raise InputError(f"{name} must be at most {high:,}, got {result:,}")
    return result


def confidence(name: str, value: object) -> float:
    result = number(name, value)
    if not 0.5 <= result < 1:
        hint = f"; for {result:g}% write {result / 100:g}" if 50 <= result < 100 else ""
        raise InputError(f"{name} must be at least 0.5 and below 1, got {result:g}{hint}")
    return result


def switch(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, got {brief(value)}")
    return bool(value)


def words(name: str, value: object) -> tuple[Any, ...]:
    """A list, or text with commas between its items."""
    if isinstance(value, str):
        return tuple(word.strip() for word in value.split(","))
    if not isinstance(value, Iterable) or isinstance(value, dict):
        raise InputError(f"{name} must be a list, got {brief(value)}")
    return tuple(value)


def number_array(
    name: str, value: object, low: float = -math.inf, high: float = math.inf, max_ndim: int = 2
) -> Floats:
    """A new float array. In text, commas part the values and semicolons the rows."""
    if type(value) is float or (type(value) is int and abs(value) < 2**53):
        return np.array(number(name, value, low, high))
    if isinstance(value, str):
        rows = [words(name, row) for row in value.split(";") if row.strip()]
        cells = [[number(f"each value of {name}", cell) for cell in row] for row in rows]
        value = cells if ";" in value or not cells else cells[0]
        value = value[0] if len(value) == 1 and isinstance(value[0], float) else value
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} is ragged: its rows differ in length in {brief(value)}") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold numbers, got {brief(value)}")
    if array.size == 0:
        raise InputError(f"{name} is empty")
    if array.ndim > max_ndim:
        raise InputError(f"{name} has shape {array.shape}, but at most {max_ndim} axes make sense")
    if not (low <= array.min() and array.max() <= high and np.isfinite(array).all()):
        place = np.argwhere(~(np.isfinite(array) & (array >= low) & (array <= high)))[0]
        index = f"[{', '.join(map(str, place))}]" if array.ndim else ""
        number(name + index, array[tuple(place)], low, high)
    return np.array(array, dtype=float)


def mask(name: str, value: object, max_ndim: int = 2) -> Bools:
    """A new boolean array from true/false or 0/1."""
    if isinstance(value, str):
        value = number_array(name, value.lower().replace("true", "1").replace("false", "0"))
    try:
        array = np.asarray(value)
    except ValueError:
        array = number_array(name, value)
    if array.dtype != bool or array.ndim > max_ndim:
        array = number_array(name, array * 1 if array.dtype == bool else value, max_ndim=max_ndim)
        if not np.isin(array, (0, 1)).all():
            raise InputError(f"{name} must hold only 0 and 1, got {brief(value)}")
    return np.array(array, dtype=bool)
