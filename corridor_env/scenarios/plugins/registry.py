"""From a name to a plug-in. Built-ins come through the same entry points as anyone's."""

import importlib
import importlib.util
import sys
from collections.abc import Mapping
from contextvars import ContextVar
from functools import cache, reduce
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from corridor_env.support import values
from corridor_env.support.callables import parameter_names
from corridor_env.support.errors import CorridorError, InputError, PluginError, describe_failure

BUILT_IN_PACKAGES = ("agents", "coordinators")
_INSTALL_FOLDER = Path(__file__).resolve().parents[3]
# On a sweep's worker: plug-ins by their `module:Class`, which it may be unable to import.
SHIPPED: ContextVar[Mapping[str, Any] | None] = ContextVar("shipped")


@cache
def registered(kind: str) -> dict[str, EntryPoint]:
    """The installed plug-ins of a kind: "coordinator", "agent" or "noise"."""
    return {entry.name: entry for entry in entry_points(group=f"corridor_env.{kind}s")}


def build(kind: str, spec: Any, settings: Mapping[str, Any]) -> Any:
    """An instance from a name, a `module:Class` string or a class; anything else as it is.

    A class is given those of `settings` that its constructor names.
    """
    found = load(kind, spec) if isinstance(spec, str) else spec
    if not isinstance(found, type):
        return found
    accepted = parameter_names(found)
    try:
        return found(**{k: v for k, v in settings.items() if k in accepted and v is not None})
    except CorridorError:
        raise
    except Exception as error:
        cause = describe_failure(error)
        raise PluginError(f"cannot create the {kind} {name_of(kind, spec)}: {cause}") from error


def has_parameter(function: Any, name: str) -> bool:
    try:
        return name in parameter_names(function)
    except (TypeError, ValueError):
        return False


def load(kind: str, spec: str) -> Any:
    if spec in (shipped := SHIPPED.get(None) or {}):
        return shipped[spec]
    if ":" not in spec:
        if spec not in registered(kind):
            raise values.unknown(kind, spec, registered(kind))
        entry = registered(kind)[spec]
        _refuse_shadowed(entry.module, spec)
        module_name, attribute, importer = entry.module, entry.attr, importlib.import_module
    else:
        module_name, _, attribute = spec.partition(":")
        importer = _import_from_working_folder  # type: ignore[assignment]
    try:
        module = importer(module_name)
    except Exception as error:
        raise PluginError(f"cannot import the {kind} {spec}: {describe_failure(error)}") from error
    try:
        return reduce(getattr, attribute.split("."), module)
    except AttributeError:
        public = [name for name in vars(module) if not name.startswith("_")]
        raise values.unknown(f"name in {module_name}:", attribute, public) from None


def name_of(kind: str, spec: Any) -> str:
    """What to call a plug-in in a report: its registered name if it has one."""
    if isinstance(spec, str):
        return spec
    named = spec if hasattr(spec, "__qualname__") else type(spec)
    package = str(named.__module__).partition(".")[0]
    for name, entry in registered(kind).items():
        if (entry.module.partition(".")[0], entry.attr) == (package, named.__qualname__):
            return name
    return str(named.__name__)


def is_built_in(plugin: object) -> bool:
    return type(plugin).__module__.partition(".")[0] in BUILT_IN_PACKAGES


def _refuse_shadowed(package: str, name: str) -> None:
    if package not in BUILT_IN_PACKAGES:
        return
    found = importlib.util.find_spec(package)
    origin = Path(found.origin).resolve() if found and found.origin else None
    ours = _INSTALL_FOLDER / package / "__init__.py"
    # Installing another distribution can overwrite this file, and uninstalling it deletes it.
    if not ours.is_file() or b"corridor-env" not in ours.read_bytes():
        fault = (
            f"was overwritten or removed by another distribution with a package of that name, in "
            f"{ours.parent}; keep the two in separate environments, and reinstall corridor-env "
            "with pip's --force-reinstall"
        )
    elif origin != ours:
        fault = (
            f"is shadowed by {origin or 'another module of that name'}; rename that if it is "
            "yours, and otherwise reinstall corridor-env in a separate environment"
        )
    else:
        return
    raise InputError(
        f"the built-in {name!r} cannot load, because corridor-env's `{package}` package {fault}"
    )


def _import_from_working_folder(name: str) -> ModuleType:
    folder = Path.cwd()
    own_file = folder / f"{name}.py"
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        if name not in BUILT_IN_PACKAGES or not own_file.is_file():
            return importlib.import_module(name)
        # A user's own agents.py gets another name, so that it runs beside the built-ins.
        alias = f"_working_folder_{name}"
        if getattr(sys.modules.get(alias), "__file__", None) != str(own_file):
            spec = importlib.util.spec_from_file_location(alias, own_file)
            assert spec is not None and spec.loader is not None
            sys.modules[alias] = importlib.util.module_from_spec(spec)
            try:
                spec.loader.exec_module(sys.modules[alias])
            except BaseException:
                del sys.modules[alias]
                raise
        return sys.modules[alias]
    finally:
        sys.path.remove(str(folder))
