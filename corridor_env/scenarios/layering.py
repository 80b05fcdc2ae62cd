"""Options from a file, and options laid over other options."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from corridor_env.files import formats
from corridor_env.files.text import AnyPath
from corridor_env.scenarios.options import OPTIONS, checked, names_a_file
from corridor_env.support import values
from corridor_env.support.errors import InputError

FORMAT_VERSION = 1


def read_keys(path: AnyPath) -> dict[str, Any]:
    return check_keys(formats.read_toml(path), path)


def check_keys(keys: Mapping[str, Any], path: AnyPath) -> dict[str, Any]:
    """A file's keys, each checked alone, so that an error can name the file."""
    keys = dict(keys)
    try:
        if "grid" in keys:
            raise InputError("its [grid] table makes it a study; run it with `corridor sweep`")
        formats.check_version(keys.pop("format_version", 1), "scenario", FORMAT_VERSION)
        return {key: from_file(path, key, value) for key, value in layer({}, keys).items()}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def from_file(path: AnyPath, key: str, value: Any) -> Any:
    """The value, checked. A file that it names is looked for from this file's folder."""

    def placed(one: Any) -> Any:
        return str(Path(path).parent / one) if names_a_file(key, one) else one

    value = checked(key, value)
    if isinstance(value, Mapping):
        return {name: placed(one) for name, one in value.items()}
    return tuple(map(placed, value)) if isinstance(value, tuple) else placed(value)


def layer(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """Options from two sources. Giving rho above ends drawing it below, and the reverse."""
    for key in above:
        values.choice("option", key, OPTIONS)
    if above.get("rho") is not None and "rho_range" in above:
        raise InputError("give rho or rho_range, not both")
    merged = dict(below)
    if above.get("rho") is not None:
        for key in ("vertiports", "rho_range", "redraw"):
            merged.pop(key, None)
    if "rho_range" in above and isinstance(rho := merged.pop("rho", None), list):
        merged["vertiports"] = len(rho)
    for one, other in (("timetable", "arrival_rate"), ("arrival_rate", "timetable")):
        if above.get(one) is not None:
            merged.pop(other, None)
    _refuse_contradiction(above.get("coordinator", below.get("coordinator")), above)
    return {**merged, **above}


def _refuse_contradiction(coordinator: Any, options: Mapping[str, Any]) -> None:
    """A ready-made coordinator keeps its own settings, so a keyword must not claim others."""
    if isinstance(coordinator, str | type):
        return
    for key, value in options.items():
        own = getattr(coordinator, key, value) if OPTIONS[key].group == "coordinator" else value
        if own is not value and own != value:
            raise InputError(
                f"{key}={values.brief(value)} contradicts the coordinator's own {key} of "
                f"{values.brief(own)}; set it on the coordinator, or pass the coordinator by name"
            )
