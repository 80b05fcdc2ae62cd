"""What made a result: its plug-ins with their parameters, and the versions of the libraries.

A record holds plain values only, so loading it runs no code. Making it runs none of the plug-in's
code either, since only stored attributes are read.
"""

import dataclasses
import hashlib
import math
import os
import platform
import re
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from functools import cache, partial
from importlib.metadata import PackageNotFoundError, version
from types import (
    BuiltinFunctionType,
    FunctionType,
    MemberDescriptorType,
    MethodType,
    SimpleNamespace,
)
from typing import Any

import numpy as np

from corridor_env.files.field_types import Count
from corridor_env.scenarios.plugins.registry import BUILT_IN_PACKAGES

_LIBRARIES = ("numpy", "scipy", "numba", "highspy", "cvxpy", "clarabel")
# Anything longer or deeper is only described, so that a network's weights do not fill the file.
_MOST_ITEMS, _MOST_CHARACTERS, _MOST_DEPTH = 100, 1000, 4
# Results get published, and an agent that calls a service may hold its credentials.
_SECRET = re.compile(r"(api|access|private)_?key|token$|secret|password|credential", re.IGNORECASE)
_PLUGIN_METHODS = ("solve", "act", "act_batch", "draw", "__call__")
_NAMED_TYPES = (type, FunctionType, MethodType, BuiltinFunctionType)
_OUR_PACKAGES = (*BUILT_IN_PACKAGES, "corridor_env")


@dataclass(frozen=True)
class PluginRecord:
    """A plug-in as it was before it played."""

    kind: str
    """"coordinator", "agent", "noise" or "rho_function"."""
    name: str
    """Its class or function, as `module:name`."""
    parameters: dict[str, Any]
    vertiports: tuple[Count, ...] = ()
    """Those that an agent played, by number."""

    @classmethod
    def of(cls, kind: str, plugin: object, vertiports: Sequence[int] = ()) -> "PluginRecord":
        return cls(kind, _name(plugin), _parameters(plugin, 0), tuple(vertiports))


@dataclass(frozen=True)
class Provenance:
    plugins: tuple[PluginRecord, ...]
    libraries: dict[str, str]
    """The versions of Python, numpy, SciPy, numba and the solvers."""

    @classmethod
    def of(cls, *plugins: PluginRecord) -> "Provenance":
        return cls(plugins, dict(library_versions()))


@cache
def library_versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found


def _name(thing: Any) -> str:
    if isinstance(thing, np.ufunc):
        return f"numpy:{thing.__name__}"
    named = thing if isinstance(thing, _NAMED_TYPES) else type(thing)
    # A method has the name of what it binds, and that may have none.
    name = getattr(named, "__qualname__", type(named).__qualname__)
    return f"{getattr(named, '__module__', None) or 'builtins'}:{name}"


def _parameters(thing: object, depth: int) -> dict[str, Any]:
    return _plain_entries(dict(_held_by(thing)), depth)


def _held_by(thing: object) -> Iterator[tuple[str, Any]]:
    if isinstance(thing, partial):
        yield from {"function": thing.func, "arguments": thing.args, **thing.keywords}.items()
    elif isinstance(thing, MethodType):
        yield "self", thing.__self__
    elif isinstance(thing, FunctionType):
        yield from _variables_of(thing)
    else:
        yield from _attributes_of(thing)


def _variables_of(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """Its defaults, the variables that it closes over, and the global numbers that it reads."""
    code = function.__code__
    positional = code.co_varnames[: code.co_argcount]
    defaults = function.__defaults__ or ()
    yield from zip(positional[len(positional) - len(defaults) :], defaults, strict=True)
    yield from (function.__kwdefaults__ or {}).items()
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            yield name, cell.cell_contents
    yield from _global_numbers(function)


def _global_numbers(function: FunctionType) -> Iterator[tuple[str, Any]]:
    for name in function.__code__.co_names:
        if isinstance(value := function.__globals__.get(name), int | float):
            yield name, value


def _attributes_of(thing: object) -> Iterator[tuple[str, Any]]:
    """Those of the object and its class, and the global numbers that its main method reads.

    A private one counts only if it is a number or the constructor names it. Others are caches.
    """
    found: dict[str, Any] = {}
    arguments: set[str] = set()
    for owner in reversed(type(thing).__mro__[:-1]):
        for name, value in vars(owner).items():
            if name == "__init__" and isinstance(value, FunctionType):
                arguments |= set(value.__code__.co_varnames)
            elif name in _PLUGIN_METHODS and isinstance(value, FunctionType):
                if owner.__module__.partition(".")[0] not in _OUR_PACKAGES:
                    found.update(_global_numbers(value))
            elif isinstance(value, MemberDescriptorType):
                with suppress(AttributeError):  # An empty slot.
                    found[name] = value.__get__(thing)
            elif not hasattr(type(value), "__get__"):  # Neither a method nor a property.
                found[name] = value
    with suppress(AttributeError):
        found |= object.__getattribute__(thing, "__dict__")
    for name, value in found.items():
        is_number = isinstance(value, int | float | np.number) and not name.startswith("__")
        if not name.startswith("_") or name[1:] in arguments or is_number:
            yield name, value


def _plain_entries(entries: dict[Any, Any], depth: int) -> dict[str, Any]:
    return {
        str(key): "(hidden)" if _SECRET.search(str(key)) else _plain(value, depth + 1)
        for key, value in entries.items()
    }


def _plain(value: Any, depth: int) -> Any:
    """The value as JSON can hold it, or else a description."""
    if isinstance(value, np.ndarray) and value.size > _MOST_ITEMS:
        return _summary(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Enum):
        return value.name
    if value is None or isinstance(value, int):
        return value if abs(value or 0) < 2**256 else _name(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, str | os.PathLike):
        text = os.fsdecode(value).encode(errors="backslashreplace").decode()
        return text if len(text) <= _MOST_CHARACTERS else f"text, {_digest(text.encode())}"
    if depth > _MOST_DEPTH:
        return _name(value)
    if isinstance(value, list | tuple | set | frozenset | dict):
        return _plain_collection(value, depth)
    if _has_parameters(value):
        return {"name": _name(value), "parameters": _parameters(value, depth)}
    return _name(value)


def _plain_collection(items: Any, depth: int) -> Any:
    if len(items) > _MOST_ITEMS:
        is_numeric = not isinstance(items, dict) and all(isinstance(x, int | float) for x in items)
        return _summary(np.array(list(items))) if is_numeric else f"{len(items)} items"
    if isinstance(items, dict):
        return _plain_entries(items, depth)
    plain = [_plain(item, depth + 1) for item in items]
    return plain if isinstance(items, list | tuple) else sorted(plain, key=repr)


def _has_parameters(value: object) -> bool:
    """Whether it is a plug-in inside another, a function, or a bundle of settings."""
    if isinstance(value, type):
        return False
    kind = type(value)
    is_bundle = dataclasses.is_dataclass(kind) or kind in (SimpleNamespace, Namespace)
    return is_bundle or any(x in vars(owner) for owner in kind.__mro__ for x in _PLUGIN_METHODS)


def _summary(array: "np.ndarray[Any, Any]") -> str:
    shape = f"array of shape {array.shape}"
    return shape if array.dtype.hasobject else f"{shape}, {_digest(array.tobytes())}"


def _digest(content: bytes) -> str:
    return f"SHA-256 {hashlib.sha256(content).hexdigest()[:16]}"
