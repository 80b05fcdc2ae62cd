"""Stored formats: TOML that users write, and JSON that we write, each with a version."""

import json
import tomllib
from typing import Any

from corridor_env.files.text import AnyPath, read_text
from corridor_env.support.errors import InputError
from corridor_env.support.values import brief

MAX_TOML_MEGABYTES = 20
MAX_JSON_MEGABYTES = 500


def read_toml(path: AnyPath) -> dict[str, Any]:
    try:
        if not (text := read_text(path, MAX_TOML_MEGABYTES)).strip():
            raise InputError(f"{path} is empty")
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def read_json(path: AnyPath) -> Any:
    try:
        return json.loads(read_text(path, MAX_JSON_MEGABYTES))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None


def stamp(kind: str, version: int) -> dict[str, Any]:
    return {"format": f"corridor-env/{kind}", "format_version": version}


def check_version(version: Any, kind: str, newest: int) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"format_version must be a whole number such as 1, got {brief(version)}")
    if version > newest:
        raise InputError(
            f"this {kind} file has format_version {brief(version)}, and this release reads up to "
            f"{newest}; upgrade corridor-env"
        )


def unstamp(content: Any, kind: str, newest: int) -> dict[str, Any]:
    """The content without its stamp, if it is of this kind and a version we know."""
    expected = stamp(kind, newest)
    if not isinstance(content, dict) or content.get("format") != expected["format"]:
        raise InputError(f'not a stored {kind}: its "format" is not {expected["format"]!r}')
    check_version(content.get("format_version"), kind, newest)
    return {key: value for key, value in content.items() if key not in expected}
