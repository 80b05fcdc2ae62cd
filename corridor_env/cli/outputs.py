"""What a command prints and saves: checked before the work, and each tried after it."""

import os
import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from corridor_env.files import text
from corridor_env.scenarios.layering import read_keys
from corridor_env.scenarios.options import checked, names_a_file
from corridor_env.support.errors import InputError


def check_path(flag: str, path: str, endings: Collection[str]) -> None:
    if not path or path.endswith(os.sep):
        raise InputError(f"{flag} needs a file's name, got {path!r}")
    if endings and Path(path).suffix.lower() not in endings:
        raise InputError(f"{flag} {path}: the name must end in {', '.join(endings)}")
    try:
        text.check_writable(path)
    except IsADirectoryError:
        raise InputError(f"{flag} {path}: it is a folder") from None
    except OSError as error:
        where = "to it" if os.path.lexists(path) else f"in {Path(path).parent}"
        raise InputError(f"{flag} {path}: cannot write {where}: {error.strerror}") from None


def refuse_overwriting(written: Mapping[str, str], flags: Mapping[str, Any]) -> None:
    """Refuse an output, given by its flag, that is also an input or another output."""
    taken = list(_inputs(flags))
    for flag, path in written.items():
        if text.is_stream(path):
            continue
        for use, other in taken:
            # This is how training goes on from where it stopped.
            updates_agents = (flag, use) == ("--save-agents", "--agents")
            if _same_file(path, other) and not updates_agents:
                raise InputError(
                    f"{flag} {path} would overwrite {use} {other}; choose another name"
                )
        taken.append((flag, path))


def _inputs(flags: Mapping[str, Any]) -> Iterator[tuple[str, text.AnyPath]]:
    """Each file that the command reads, after what it is for."""
    options = dict(flags)
    # A pipe can be read only once, and the run needs it.
    if Path(file := flags.get("file", "")).is_file():
        yield "the scenario file", file
        options = read_keys(file) | options
    for key in ("timetable", "noise_samples", "agents"):
        value = checked(key, options[key]) if key in options else ()
        if isinstance(value, Mapping):
            value = tuple(value.values())
        for one in value if isinstance(value, tuple) else (value,):
            if names_a_file(key, one):
                yield f"--{key.replace('_', '-')}", one


def _same_file(first: text.AnyPath, second: text.AnyPath) -> bool:
    try:
        return Path(first).samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def show(
    result: Any,
    as_json: bool,
    plot: str | None,
    *saves: Callable[[], object],
    width: float | None = None,
    printed: object = None,
) -> None:
    """Print the result, and save its files. Failures are raised only when all have been tried.

    `printed` takes the result's place as text, but not as JSON.
    """
    shown = result if printed is None else printed
    steps = [lambda: echo(text.to_json(result.to_dict()) if as_json else f"{shown}\n"), *saves]
    if plot:
        steps.append(lambda: result.plot(plot, width=width))
    failures = []
    for step in steps:
        try:
            step()
        except Exception as error:
            failures.append(error)
    if failures:
        raise failures[0] if len(failures) == 1 else ExceptionGroup("outputs failed", failures)


def echo(words: str) -> None:
    """Print, spelling out the characters that the terminal's encoding lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    click.echo(words.encode(encoding, "backslashreplace").decode(encoding), nl=False)
