"""The user's own plug-ins: which they are, and whether their code has changed."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Mapping
from types import ModuleType
from typing import Any, NamedTuple

from corridor_env.scenarios.options import names_a_file
from corridor_env.scenarios.plugins import registry
from corridor_env.studies.sweep.fingerprint import Fingerprint, digest, own_file
from corridor_env.support.errors import CorridorError, InputError

_KINDS = {
    "coordinator": "coordinator",
    "agents": "agent",
    "noise": "noise",
    "rho_function": "function",
    "objective": "function",
}


class Code(NamedTuple):
    digests: dict[str, str]
    doubts: dict[str, str]
    """By plug-in, why its digest may miss a change."""


def _each(value: Any) -> tuple[Any, ...]:
    if isinstance(value, Mapping):
        return tuple(value.values())
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def _is_named(key: str, spec: object) -> bool:
    return isinstance(spec, str) and key != "objective" and not names_a_file(key, spec)


def imported(options: Mapping[str, Any]) -> dict[str, Any]:
    """What each `module:Class` among the options stands for. Any name must stand for something."""
    named = (
        (kind, x)
        for key, kind in _KINDS.items()
        for x in _each(options.get(key))
        if _is_named(key, x)
    )
    loaded = {spec: registry.load(kind, spec) for kind, spec in named}
    return {spec: plugin for spec, plugin in loaded.items() if ":" in spec}


def check_names(options: Mapping[str, Any]) -> None:
    try:
        imported(options)
    except CorridorError as error:
        raise InputError(str(error)) from error


def modules() -> Iterator[ModuleType]:
    """The Python modules that were loaded from outside the installed libraries."""
    for name, module in list(sys.modules.items()):
        if own_file(name) and module.__name__ == name:
            yield module


def code_of(key: str, value: Any, label_of: Callable[[Any], object]) -> Code:
    """Of one option's plug-ins as they are in memory, which is what runs, and of their files.

    The files give away a module that was edited and not reloaded.
    """
    specs = [x for x in _each(value) if x is not None and not names_a_file(key, x)]
    if key not in _KINDS or all(_is_built_in(key, x) for x in specs):
        return Code({}, {})
    try:
        found = Fingerprint(
            [registry.load(_KINDS[key], x) if _is_named(key, x) else x for x in specs]
        )
    except CorridorError:
        return Code({}, {})  # Its cells say why it does not load.
    name = f"{label_of(value)} ({key})"
    digests = {name: found.digest}
    for module in sorted(found.modules - {"__main__"}):
        with contextlib.suppress(OSError):
            if file := own_file(module):
                digests[module] = digest(file.read_bytes())
    return Code(digests, {name: min(found.doubts)} if found.doubts else {})


def _is_built_in(key: str, spec: object) -> bool:
    if not isinstance(spec, str):
        return False
    entry = registry.registered(_KINDS[key]).get(spec)
    return key == "objective" or bool(entry and entry.dist and entry.dist.name == "corridor-env")
