"""The commands that make many runs."""

from typing import Any

import click

from corridor_env.interfaces.cli.flags import given, output_flags, scenario_flags, show
from corridor_env.studies.frontier import ALPHAS
from corridor_env.studies.frontier import frontier as run_frontier
from corridor_env.studies.reproduce import reproduce as run_reproduce


@click.command()
@click.option("--quick", is_flag=True, help="10 instances a size, and a cut-off of 1 s.")
@click.option("--instances", metavar="N", help="Instances a size.  [default: 100]")
@click.option("--seed", metavar="N", help="Draws the instances and the noise.  [default: 0]")
@output_flags
def reproduce(as_json: bool, plot: str | None, **flags: Any) -> None:
    """Repeat the paper's experiment, and set its claims beside what is measured."""
    show(run_reproduce(**given(flags)), as_json, plot)


@click.command()
@click.option("--alphas", metavar="P,..", help=f"[default: {','.join(map(str, ALPHAS))}]")
@scenario_flags()
@output_flags
def frontier(file: str | None, as_json: bool, plot: str | None, **flags: Any) -> None:
    """Choose alpha: rates, costs and feasibility across it.

    Also shows what knowing each vertiport's costs exactly would save, at --alpha.
    """
    show(run_frontier(file, **given(flags)), as_json, plot)


COMMANDS = (frontier, reproduce)
