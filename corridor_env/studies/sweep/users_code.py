"""The user's own plug-ins: which they are, and whether their code has changed."""

import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from corridor_env.scenarios.options import names_a_file
from corridor_env.scenarios.plugins import registry

_KINDS = {
    "coordinator": "coordinator",
    "agents": "agent",
    "noise": "noise",
    "rho_function": "function",
    "objective": "function",
}
_OURS = ("corridor_env", *registry.BUILT_IN_PACKAGES)
_LIBRARIES = tuple(sysconfig.get_paths()[x] for x in ("stdlib", "purelib", "platlib"))


def _each(value: Any) -> tuple[Any, ...]:
    if isinstance(value, Mapping):
        return tuple(value.values())
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def imported(options: Mapping[str, Any]) -> dict[str, Any]:
    """What each `module:Class` among the options stands for."""
    return {
        spec: registry.load(kind, spec)
        for key, kind in _KINDS.items()
        for spec in _each(options.get(key))
        if isinstance(spec, str) and ":" in spec and not names_a_file(key, spec)
    }


def modules() -> Iterator[ModuleType]:
    """The Python modules that were loaded from outside the installed libraries."""
    for name, module in list(sys.modules.items()):
        if _own_file(name) and module.__name__ == name:
            yield module


def fingerprints(options: Mapping[str, Any]) -> dict[str, str]:
    """A digest of each plug-in's file or, for one from a notebook or script, of its code."""
    found = {}
    given = (x for key in _KINDS for x in _each(options.get(key)))
    for plugin in (*imported(options).values(), *given):
        named = plugin if hasattr(plugin, "__qualname__") else type(plugin)
        home = getattr(named, "__module__", "")
        if home == "__main__":
            found[named.__qualname__] = digest(repr(_instructions(named)).encode())
        elif (file := _own_file(home)) and file.is_file():
            found[home] = digest(file.read_bytes())
    return found


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _own_file(name: str) -> Path | None:
    file = getattr(sys.modules.get(name), "__dict__", {}).get("__file__")
    if not isinstance(file, str) or file.startswith(_LIBRARIES) or not file.endswith(".py"):
        return None
    return None if "site-packages" in file or name.partition(".")[0] in _OURS else Path(file)


def _instructions(part: Any) -> Any:
    """What a class or function does, without where it was written. A notebook has no file."""
    if inspect.isclass(part):
        members = [vars(x) for x in part.__mro__ if x.__module__ == "__main__"]
        return [
            (name, _instructions(x))
            for own in members
            for name, x in own.items()
            if not inspect.isclass(x) and (callable(x) or not name.startswith("__"))
        ]
    if inspect.isfunction(part):
        return [_instructions(x) for x in (part.__code__, *(part.__defaults__ or ()))]
    if isinstance(part, CodeType):
        return part.co_code, part.co_names, [_instructions(x) for x in part.co_consts]
    if isinstance(part, list | tuple):
        return [_instructions(x) for x in part]
    return part if isinstance(part, str | int | float) else None
