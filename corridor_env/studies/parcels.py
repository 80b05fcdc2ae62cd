"""A cell packed with all it needs, so that a worker needs neither the user's files nor modules."""

import hashlib
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from corridor_env.evaluation.run import Run
from corridor_env.files.numbers import read_numbers
from corridor_env.model.errors import CorridorError, InputError, describe_failure
from corridor_env.simulation import registry
from corridor_env.simulation.options import names_a_file
from corridor_env.simulation.saved_agents import load_agents
from corridor_env.simulation.scenario import Scenario
from corridor_env.studies.sweep_folder import versions

_PLUGINS = {
    "coordinator": "coordinator",
    "agents": "agent",
    "noise": "noise",
    "rho_function": "function",
}
_OURS = ("corridor_env", "coordinators", "agents")


class Result(NamedTuple):
    """A report as JSON with the versions that made it, or an error."""

    report: str | None = None
    versions: dict[str, str] | None = None
    error: str | None = None


def pack(options: dict[str, Any], replicas: int | None) -> bytes:
    import cloudpickle

    if names_a_file("noise_samples", options.get("noise_samples")):
        options = options | {"noise_samples": read_numbers(options["noise_samples"])}
    if "agents" in options:
        each = (
            load_agents(x) if names_a_file("agents", x) else [x] for x in _each(options["agents"])
        )
        options = options | {"agents": [agent for some in each for agent in some]}
    shipped = {
        spec: registry.load(kind, spec)
        for key, kind in _PLUGINS.items()
        for spec in _each(options.get(key))
        if isinstance(spec, str) and ":" in spec
    }
    used = [*shipped.values(), *(x for key in _PLUGINS for x in _each(options.get(key)))]
    modules = list(_users_modules())
    homes = {getattr(plugin, "__module__", None) for plugin in used}
    code = {x.__name__: _digest(x) for x in modules if x.__name__ in homes}
    before = cloudpickle.list_registry_pickle_by_value()
    added = [module for module in modules if module.__name__ not in before]
    scenario = Scenario(**options)
    try:
        for module in added:
            cloudpickle.register_pickle_by_value(module)
        parcel: bytes = cloudpickle.dumps((scenario, replicas, shipped, code))
    except Exception as error:
        raise InputError(
            f"the cell cannot be sent to a worker: {describe_failure(error)}"
        ) from error
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
    return parcel


def play(parcel: bytes) -> Result:
    """What a worker runs."""
    import cloudpickle

    try:
        scenario, replicas, shipped, code = cloudpickle.loads(parcel)
        registry.SHIPPED.set(shipped)
        report = Run(scenario).play(replicas=replicas, progress=False)
        return Result(report.to_json(), versions() | code)
    except (Exception, SystemExit) as error:
        return failure(error)
    finally:
        registry.SHIPPED.set(None)


def failure(error: BaseException) -> Result:
    return Result(error=str(error) if isinstance(error, CorridorError) else describe_failure(error))


def _each(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def _users_modules() -> Iterator[ModuleType]:
    """The Python modules that were loaded from outside the installed libraries."""
    libraries = tuple(sysconfig.get_paths()[x] for x in ("stdlib", "purelib", "platlib"))
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if not isinstance(file, str) or file.startswith(libraries) or not file.endswith(".py"):
            continue
        is_installed = "site-packages" in file or name.partition(".")[0] in _OURS
        if not is_installed and module.__name__ == name:
            yield module


def _digest(module: ModuleType) -> str:
    path = Path(module.__file__ or "")
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16] if path.is_file() else ""
