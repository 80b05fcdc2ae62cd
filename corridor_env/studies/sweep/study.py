"""A study: a scenario, and axes along which its options vary."""

import inspect
import itertools
import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from corridor_env.files import formats, tables, text
from corridor_env.scenarios import layering
from corridor_env.scenarios.options import checked, names_a_file
from corridor_env.scenarios.scenario import Source, names_a_task, options_of
from corridor_env.studies.sweep import users_code
from corridor_env.studies.sweep.fingerprint import digest
from corridor_env.studies.sweep.users_code import Code
from corridor_env.support import values
from corridor_env.support.callables import is_named_routine
from corridor_env.support.errors import InputError

MAX_CELLS = 100_000


class Choice(NamedTuple):
    """One value on an axis."""

    label: Any
    """What stands for it in the results."""
    options: Mapping[str, Any]


@dataclass(frozen=True)
class Study:
    base: Mapping[str, Any]
    axes: Mapping[str, list[Choice]]
    file: text.AnyPath | None = None
    _code: dict[tuple[str, int], Code] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if (cells := math.prod(map(len, self.axes.values()))) > MAX_CELLS:
            raise InputError(f"the grid has {cells:,} cells; the limit is {MAX_CELLS:,}")

    def cells(self) -> Iterator[dict[str, Choice]]:
        """Every combination. The last axis changes fastest."""
        for choices in itertools.product(*self.axes.values()):
            yield dict(zip(self.axes, choices, strict=True))

    def options(self, cell: Mapping[str, Choice]) -> dict[str, Any]:
        chosen = {key: value for choice in cell.values() for key, value in choice.options.items()}
        return layering.layer(self.base, chosen)

    def check_names(self) -> None:
        """A mistyped plug-in is bad input, not a cell that fails."""
        fixed = {key: value for key, value in self.base.items() if key not in self.axes}
        for options in (fixed, *(x.options for axis in self.axes.values() for x in axis)):
            users_code.check_names(options)

    def code(self, options: Mapping[str, Any]) -> Code:
        """Of the plug-ins among some of the study's options, as they were when first asked for."""
        digests: dict[str, str] = {}
        doubts: dict[str, str] = {}
        for key, value in options.items():
            if (place := (key, id(value))) not in self._code:
                self._code[place] = users_code.code_of(key, value, label_of)
            digests |= self._code[place].digests
            doubts |= self._code[place].doubts
        return Code(digests, doubts)

    def all_code(self) -> list[Code]:
        return [
            self.code(x)
            for x in (self.base, *(x.options for axis in self.axes.values() for x in axis))
        ]

    def identity(self) -> dict[str, Any]:
        """Plain values that differ if any cell's result would, the plug-ins' code aside."""
        axes = {k: [_identity(x.options) for x in choices] for k, choices in self.axes.items()}
        return {"options": _identity(self.base), "grid": [[k, x] for k, x in axes.items()]}


def read_study(
    source: Source, grid: Mapping[str, Any] | None = None, options: Mapping[str, Any] | None = None
) -> Study:
    """`grid` adds axes to a file's, or replaces them. `options` fix a key, even a file's axis."""
    axes: dict[str, list[Choice]] = {}
    file = source if isinstance(source, str | os.PathLike) and not names_a_task(source) else None
    if file is None:
        base = options_of(source)
    else:
        keys = formats.read_toml(file)
        try:
            axes = _axes(keys.pop("grid", {}), lambda k, x: layering.from_file(file, k, x))
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        base = layering.check_keys(keys, file)
    fixed = {key: checked(key, value) for key, value in (options or {}).items()}
    axes = {key: x for key, x in axes.items() if key not in fixed} | _axes(grid or {}, checked)
    if not axes:
        raise InputError("a study needs a [grid] table of lists, such as alpha = [0.9, 0.95]")
    for choice in axes.get("coordinator", ()):
        layering.layer({}, {**fixed, **choice.options})  # Refuses a setting that would be ignored.
    return Study(layering.layer(base, fixed), axes, file)


def _axes(grid: Any, check: Any) -> dict[str, list[Choice]]:
    if not isinstance(grid, Mapping):
        raise InputError(f"grid must be a table of lists, got {values.brief(grid)}")
    axes = {}
    for key, given in grid.items():
        is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        listed = list(itertools.islice(given, MAX_CELLS + 1)) if is_list else []
        if not listed:
            raise InputError(f"grid's {key} must be a list of values, got {values.brief(given)}")
        axes[key] = [Choice(label_of(x), {key: check(key, x)}) for x in listed]
        [(commonest, count)] = Counter(x.label for x in axes[key]).most_common(1)
        if count > 1:
            raise InputError(f"grid's {key} has {commonest} twice; rows need distinct values")
    return axes


def label_of(value: Any) -> Any:
    """A number or text that tells this value from others, and is the same in every process."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        nested = any(isinstance(item, list | tuple | np.ndarray) for item in value)
        return (";" if nested else ",").join(str(label_of(item)) for item in value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if hasattr(value, "iloc"):
        return f"DataFrame {digest(value.to_csv().encode())}"
    if inspect.isclass(value) or is_named_routine(value):
        return value.__name__
    plain = repr(value) == object.__repr__(value)
    shown = (
        f"{type(value).__name__}({getattr(value, '__dict__', '') or ''})" if plain else repr(value)
    )
    return re.sub(r" at 0x[0-9a-fA-F]+", "", shown)


def _identity(options: Mapping[str, Any]) -> dict[str, Any]:
    def of(key: str, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [of(key, item) for item in value]
        if isinstance(value, Mapping):
            return {name: of(key, item) for name, item in value.items()}
        if names_a_file(key, value):
            return f"{Path(value).name} {digest(text.read_bytes(value, tables.MAX_MEGABYTES))}"
        if hasattr(value, "get_state") and not inspect.isclass(value):
            return f"{label_of(value)} {digest(repr(value.get_state()).encode())}"
        return label_of(value)

    return {key: of(key, value) for key, value in sorted(options.items()) if value is not None}
