"""The command that shows how a timetable is read."""

from typing import Any

import click

from corridor_env.cli.flags import GroupedCommand, given, json_flag, option_flags
from corridor_env.cli.outputs import echo
from corridor_env.files import formats
from corridor_env.files.text import to_json
from corridor_env.scenarios.demand import timetable_of
from corridor_env.scenarios.options import OPTIONS, Options
from corridor_env.views.document import to_text
from corridor_env.views.timetable_text import timetable_blocks, timetable_facts

_FLAGS = ("names", *(name for name, spec in OPTIONS.items() if spec.group == "timetable"))


@click.command(cls=GroupedCommand)
@click.argument("file")
@option_flags(_FLAGS)
@json_flag
def timetable(file: str, as_json: bool, **flags: Any) -> None:
    """Show what is read from a timetable, without simulating."""
    read = timetable_of(Options(timetable=file, **given(flags)))
    if as_json:
        echo(to_json(formats.stamp("timetable", 1) | timetable_facts(read)))
    else:
        echo(to_text(timetable_blocks(read)) + "\n")
