"""The command that lists what is installed."""

import inspect
import itertools
from collections.abc import Iterator

import click

from corridor_env.cli.flags import json_flag
from corridor_env.cli.outputs import echo
from corridor_env.files.text import to_json
from corridor_env.scenarios.plugins import registry
from corridor_env.scenarios.tasks import TASKS
from corridor_env.support.errors import CorridorError
from corridor_env.views.document import Table, to_text

_COLUMNS = ("kind", "name", "package", "summary")


@click.command("list")
@json_flag
def list_plugins(as_json: bool) -> None:
    """List the coordinators, agents, noise models and tasks, plug-ins too."""
    rows = list(_rows())
    if as_json:
        echo(to_json([dict(zip(_COLUMNS, row, strict=True)) for row in rows]))
    else:
        tables = [
            Table((kind, "summary"), [_shown(*row[1:]) for row in of_kind], labels=2)
            for kind, of_kind in itertools.groupby(rows, key=lambda row: row[0])
        ]
        echo(to_text(tables) + "\n")


def _shown(name: str, package: str, summary: str) -> tuple[str, str]:
    return name, summary if package == "corridor-env" else f"{summary} (from {package})"


def _rows() -> Iterator[tuple[str, str, str, str]]:
    for kind in ("coordinator", "agent", "noise"):
        for name, entry in sorted(registry.registered(kind).items()):
            try:
                summary = (inspect.getdoc(registry.load(kind, name)) or "").partition("\n")[0]
            except CorridorError as error:
                summary = f"BROKEN: {error}"
            yield kind, name, entry.dist.name if entry.dist else "", summary.replace("`", "")
    for name, task in TASKS.items():
        yield "task", name, "corridor-env", task.summary
