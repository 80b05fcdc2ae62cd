"""Flags made from the scenario's options, and the output flags that commands share."""

import dataclasses
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

import click

from corridor_env.cli import outputs
from corridor_env.scenarios.options import OPTIONS, Options
from corridor_env.support import values
from corridor_env.support.errors import InputError
from corridor_env.views.figures import LEAST_WIDTH, MOST_WIDTH

F = TypeVar("F", bound=Callable[..., Any])
FIGURE_TYPES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")
_HEADINGS = {
    "game": "The game",
    "play": "Play",
    "demand": "Demand",
    "timetable": "Reading a timetable, where it cannot be recognised",
    "coordinator": "The coordinator",
    "noise": "The noise that is really drawn",
    "agents": "The agents",
    "run": "The run",
}


class _OutputFile(click.Option):
    """Marks the flags that name a file to write."""


class GroupedCommand(click.Command):
    """Shows the scenario's many flags under headings, and lets no output overwrite another file."""

    def invoke(self, ctx: click.Context) -> Any:
        flags = given(ctx.params)
        written = {
            x.opts[0]: flags[x.name]
            for x in self.params
            if x.name in flags and (isinstance(x, _OutputFile) or x.name == "out")
        }
        if "plot_width" in flags and not any(flag.startswith("--plot") for flag in written):
            raise InputError("--plot-width needs a figure to save, such as --plot FILE")
        if written:
            outputs.refuse_overwriting(written, flags)
        return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                spec = OPTIONS.get(parameter.name or "")
                sections.setdefault(_HEADINGS[spec.group] if spec else "Options", []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=26)


def scenario_flags(groups: Collection[str] = (), skip: Collection[str] = ()) -> Callable[[F], F]:
    """A scenario file argument, and a flag for each option of these groups, or of all."""
    names = [
        x for x, spec in OPTIONS.items() if x not in skip and (not groups or spec.group in groups)
    ]
    add_file = click.argument("file", required=False, metavar="[SCENARIO.toml|TASK]")
    return lambda command: add_file(option_flags(names)(command))


def option_flags(names: Collection[str]) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for field in reversed(dataclasses.fields(Options)):
            spec = OPTIONS[field.name]
            if field.name not in names:
                continue
            flag = field.name.replace("_", "-")
            if isinstance(field.default, bool):
                add = click.option(f"--{flag}/--no-{flag}", default=None, help=spec.help)
            else:
                default = (
                    "" if field.default is None else f"  [default: {_as_typed(field.default)}]"
                )
                add = click.option(f"--{flag}", metavar=spec.metavar, help=spec.help + default)
            command = add(command)
        return command

    return decorate


def given(flags: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


def output_file(
    flag: str, help: str, endings: Collection[str] = (), default: str | None = None
) -> Callable[[F], F]:
    """A flag for a file to write, checked before the work so that no result is lost."""

    def check(context: click.Context, parameter: click.Parameter, value: str | None) -> str | None:
        if value is not None:
            outputs.check_path(flag, value, endings)
        return value

    return click.option(
        flag, cls=_OutputFile, metavar="FILE", default=default, callback=check, help=help
    )


def json_flag(command: F) -> F:
    return click.option("--json", "as_json", is_flag=True, help="Print JSON.")(command)


def _checked_width(context: click.Context, flag: click.Parameter, text: str | None) -> float | None:
    """Before the work, so that a long run does not lose its figure."""
    return None if text is None else values.number("--plot-width", text, LEAST_WIDTH, MOST_WIDTH)


def output_flags(command: F) -> F:
    command = click.option(
        "--plot-width",
        metavar="INCHES",
        callback=_checked_width,
        help="The width of saved figures: 3.4 fits a journal's column.",
    )(command)
    command = output_file("--plot", "Save a figure: .png, .pdf or .svg.", FIGURE_TYPES)(command)
    return json_flag(command)


def _as_typed(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_as_typed, value))
    return f"{value:g}" if isinstance(value, float) else str(value)
