"""Stored formats: TOML that users write, and JSON that we write, each with a version."""

import json
import re
import tomllib
import unicodedata
from collections.abc import Callable
from typing import Any

from corridor_env.files.text import AnyPath, read_text
from corridor_env.support.errors import InputError
from corridor_env.support.values import brief

MAX_TOML_MEGABYTES = 20
MAX_JSON_MEGABYTES = 500


def read_toml(path: AnyPath) -> dict[str, Any]:
    return _parse(path, "TOML", MAX_TOML_MEGABYTES, tomllib.loads)  # type: ignore[no-any-return]


def read_json(path: AnyPath) -> Any:
    return _parse(path, "JSON", MAX_JSON_MEGABYTES, json.loads)


def _parse(path: AnyPath, language: str, max_megabytes: int, loads: Callable[[str], Any]) -> Any:
    if not (text := read_text(path, max_megabytes)).strip():
        raise InputError(f"{path} is empty")
    try:
        return loads(text)
    except (ValueError, RecursionError) as error:
        hint = _name_lookalike(text, str(error))
        raise InputError(f"{path} is not valid {language}: {error}{hint}") from None


def _name_lookalike(text: str, message: str) -> str:
    """Word processors and web pages put in spaces, quotes and dashes that pass for plain ones."""
    if not (place := re.search(r"line (\d+),? column (\d+)", message)):
        return ""
    line, column = text.split("\n")[int(place[1]) - 1], int(place[2]) - 1
    # The parser points at the character, or at the start of the word that holds it.
    for character in re.split(r"[ \t,#]", line[column:], maxsplit=1)[0]:
        if not character.isascii() and not character.isalnum():
            name = unicodedata.name(character, "control character").lower()
            return (
                f"; the {name} (U+{ord(character):04X}) there is not allowed, "
                "so delete it or type the plain character"
            )
    return ""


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
