"""The `corridor` command."""

import sys
from collections.abc import Sequence

import click

from corridor_env.cli import catalogue, simulate, study, timetable
from corridor_env.support.errors import CorridorError, InputError
from corridor_env.support.words import printable


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="corridor-env")
def corridor() -> None:
    """Simulate vertiports that share corridors, and test a coordinator's promise."""


for command in (*simulate.COMMANDS, *study.COMMANDS, timetable.timetable, catalogue.list_plugins):
    corridor.add_command(command)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 for a result, 2 for bad input and 1 for other failures."""
    try:
        return int(corridor.main(arguments, "corridor", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        return 0
    except Exception as error:
        return _report(error)


def _report(error: Exception) -> int:
    """Say in a line what went wrong, and return the status. A bug keeps its traceback."""
    match error:
        case ExceptionGroup():
            return max(_report(each) for each in error.exceptions)
        case click.ClickException():
            return _fail(error.format_message(), 2)
        case CorridorError():
            return _fail(str(error), 2 if isinstance(error, InputError) else 1)
        case OSError():
            return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
        case MemoryError():
            return _fail("out of memory; try a smaller game or fewer replicas", 1)
        case click.Abort():
            return _fail("interrupted", 130)
    raise error


def _fail(message: str, status: int) -> int:
    print(f"corridor: error: {printable(message)}", file=sys.stderr)
    return status
