"""The commands that make many runs."""

import logging
from typing import Any

import click

from corridor_env.cli.flags import (
    F,
    GroupedCommand,
    given,
    json_flag,
    output_flags,
    scenario_flags,
)
from corridor_env.cli.outputs import echo, show
from corridor_env.scenarios.options import Options
from corridor_env.studies.audit.run import GAMES
from corridor_env.studies.audit.run import audit as run_audit
from corridor_env.studies.frontier import ALPHAS
from corridor_env.studies.frontier import frontier as run_frontier
from corridor_env.studies.load.curve import COORDINATORS, LOADS
from corridor_env.studies.load.curve import load_curve as run_load_curve
from corridor_env.studies.manipulation.run import manipulation as run_manipulation
from corridor_env.studies.paper.experiment import reproduce as run_reproduce
from corridor_env.studies.score import score as run_score
from corridor_env.studies.sweep.run import run_study
from corridor_env.studies.sweep.study import read_study
from corridor_env.support.values import words
from corridor_env.views.document import to_text

_MOST_ERRORS = 10
_AUDIT_OPTIONS = ("capacity", "fine", "crossings", *Options().group("coordinator"))


@click.command(cls=GroupedCommand)
@click.option("--quick", is_flag=True, help="10 games of each size, and a cut-off of 1 s.")
@click.option("--instances", metavar="N", help="Games of each size.  [default: 100]")
@click.option("--seed", metavar="N", help="Draws the instances and the noise.  [default: 0]")
@output_flags
def reproduce(as_json: bool, plot: str | None, plot_width: float | None, **flags: Any) -> None:
    """Repeat the paper's experiment, and check its claims."""
    show(run_reproduce(**given(flags)), as_json, plot, width=plot_width)


@click.command(cls=GroupedCommand)
@click.option("--alphas", metavar="P,..", help=f"[default: {','.join(map(str, ALPHAS))}]")
@scenario_flags()
@output_flags
def frontier(
    file: str | None, as_json: bool, plot: str | None, plot_width: float | None, **flags: Any
) -> None:
    """Choose alpha: rates, costs and feasibility across it.

    Also shows what knowing each vertiport's costs exactly would save, at --alpha.
    """
    show(run_frontier(file, **given(flags)), as_json, plot, width=plot_width)


@click.command(cls=GroupedCommand)
@scenario_flags(groups=("game", "coordinator"), skip=("exaggeration",))
@output_flags
def manipulation(
    file: str | None, as_json: bool, plot: str | None, plot_width: float | None, **flags: Any
) -> None:
    """Find what each vertiport gains by misreporting its rho.

    It searches for the best report while the others are truthful, with no simulation.
    """
    show(run_manipulation(file, **given(flags)), as_json, plot, width=plot_width)


def _worker_flags(command: F) -> F:
    def quieten(context: click.Context, parameter: click.Parameter, address: Any) -> Any:
        if address is not None:
            logging.disable()  # Dask logs tracebacks of the failures that we report in a line.
        return address

    jobs = click.option("--jobs", metavar="N", help="Local processes; by default one a core.")
    cluster = click.option(
        "--cluster", metavar="ADDRESS", callback=quieten, help="Use this Dask scheduler instead."
    )
    return jobs(cluster(command))


@click.command(cls=GroupedCommand)
@click.argument("study", metavar="STUDY.toml")
@click.option("--out", required=True, metavar="DIR", help="The folder for the results.")
@_worker_flags
def sweep(study: str, out: str, **flags: Any) -> int:
    """Evaluate every cell of a study's [grid] table.

    The same command finishes an interrupted sweep, and tries failed cells again.
    """
    planned = read_study(study)
    folder = run_study(planned, out, **given(flags))
    errors = [f"Cell {k} failed: {error}" for k, error in folder.errors().items()]
    total = len(folder.labels)
    summary = f"{total - len(errors):,} of {total:,} cells are done; see {folder.results_path}."
    echo(to_text([*folder.cautions(), *errors[:_MOST_ERRORS], summary], wrap=False) + "\n")
    return 1 if errors else 0


@click.command(cls=GroupedCommand)
@click.option(
    "--coordinator", "coordinators", multiple=True, metavar="NAME", help="A name or module:Class."
)
@click.option("--out", metavar="DIR", help="Keep the reports here, as a sweep does.")
@_worker_flags
@output_flags
def score(
    coordinators: tuple[str, ...],
    as_json: bool,
    plot: str | None,
    plot_width: float | None,
    **flags: Any,
) -> int:
    """Score coordinators beside ours on the standard suite."""
    result = run_score(
        *(x for each in coordinators for x in words("coordinator", each)), **given(flags)
    )
    show(result, as_json, plot, width=plot_width)
    return 1 if any(row.error for row in result.rows) else 0


@click.command(
    cls=GroupedCommand,
    params=[x for x in frontier.params if x.name in _AUDIT_OPTIONS],
)
@click.option("--games", metavar="N", help=f"How many to draw.  [default: {GAMES}]")
@click.option("--seed", metavar="N", help="Draws the games.  [default: 0]")
@json_flag
def audit(as_json: bool, **flags: Any) -> None:
    """Look for a game that breaks a coordinator's promise.

    It checks the plans for many small games exactly, with no simulation.
    """
    show(run_audit(**given(flags)), as_json, None)


@click.command("load-curve", cls=GroupedCommand)
@click.option(
    "--coordinators",
    "--coordinator",
    multiple=True,
    metavar="NAME,..",
    help=f"Names or module:Class.  [default: {','.join(COORDINATORS)}]",
)
@click.option(
    "--loads",
    metavar="K,..",
    help=f"Factors on the arrival rates.  [default: {','.join(map(str, LOADS))}]",
)
@_worker_flags
@scenario_flags(skip=("coordinator",))
@output_flags
def load_curve(
    file: str | None,
    coordinators: tuple[str, ...],
    as_json: bool,
    plot: str | None,
    plot_width: float | None,
    **flags: Any,
) -> int:
    """Find how much traffic each coordinator can carry.

    Scales --arrival-rate by each load, and says which loads can jam for good.
    """
    result = run_load_curve(file, ",".join(coordinators or COORDINATORS), **given(flags))
    show(result, as_json, plot, width=plot_width)
    return 1 if any(point.error for point in result.points) else 0


COMMANDS = (frontier, load_curve, sweep, audit, manipulation, score, reproduce)
