"""The pages of options and commands, as Markdown made from the code."""

import dataclasses
import inspect
import re
from collections.abc import Iterable, Sequence

import click
from reference import type_name

from corridor_env.cli import corridor
from corridor_env.cli.flags import _HEADINGS
from corridor_env.scenarios.options import OPTIONS, Options


def options() -> str:
    parts = [
        "# Options",
        "Each is a keyword in Python, a key in a [scenario file](../docs/scenarios.md) and a flag. "
        "Under its meaning are its Python type and its flag.",
    ]
    for group, heading in _HEADINGS.items():
        rows = []
        for field in dataclasses.fields(Options):
            if (spec := OPTIONS[field.name]).group == group:
                flag = f"{_flag(field.name)} {spec.metavar}".strip()
                meaning = f"{_plain(spec.help)}<br>`{type_name(field.type)}`<br>`{flag}`"
                rows.append((f"`{field.name}`", f"`{field.default!r}`", meaning))
        parts += [f"## {heading}", _table(("Option", "Default", "Meaning"), rows)]
    return "\n\n".join(parts)


def commands() -> str:
    summaries = (
        (f"[`{name}`](#corridor-{name})", _plain(command.get_short_help_str(limit=200)))
        for name, command in corridor.commands.items()
    )
    parts = ["# Commands", _table(("Command", "Does"), summaries)]
    for name, command in corridor.commands.items():
        context = click.Context(command)
        usage = " ".join(["corridor", name, *command.collect_usage_pieces(context)])
        parts += [f"## corridor {name}", f"```text\n{usage}\n```"]
        parts.append(_plain(inspect.cleandoc(command.help or "")))
        flags = [x for x in command.params if isinstance(x, click.Option)]
        own = (x.get_help_record(context) for x in flags if x.name not in OPTIONS)
        if rows := [(f"`{flag}`", _plain(meaning)) for flag, meaning in filter(None, own)]:
            parts.append(_table(("Flag", "Meaning"), rows))
        parts.append(_options_taken({x.name for x in flags}))
    return "\n\n".join(parts)


def _options_taken(names: set[str | None]) -> str:
    taken = [f"`{_flag(name)}`" for name in OPTIONS if name in names]
    others = [f"`{_flag(name)}`" for name in OPTIONS if name not in names]
    if len(taken) > len(others):
        but = f" but {', '.join(others)}" if others else ""
        return f"It takes all the [options](options.md){but}."
    return f"Of the [options](options.md), it takes {', '.join(taken)}." if taken else ""


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _plain(text: str) -> str:
    """Help is written for a terminal, so none of it is markup. Its flags become code."""
    return re.sub(r"--[\w-]+", r"`\g<0>`", re.sub(r"[\\*_<\[]", r"\\\g<0>", text))


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (headers, ["---"] * len(headers), *rows)
    return "\n".join("| " + " | ".join(x.replace("|", r"\|") for x in row) + " |" for row in lines)
