"""The commands that take one scenario: evaluate, solve, compare and animate."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import click

from corridor_env.cli.flags import (
    FIGURE_TYPES,
    GroupedCommand,
    given,
    output_file,
    output_flags,
    scenario_flags,
)
from corridor_env.cli.outputs import echo, show
from corridor_env.evaluation import comparison, run
from corridor_env.files import formats, spreadsheet
from corridor_env.files.text import to_json
from corridor_env.model.misreporting import reported_game
from corridor_env.scenarios import saved_agents
from corridor_env.scenarios.plugins.coordinators import load_coordinator
from corridor_env.scenarios.scenario import as_scenario, exaggeration_of
from corridor_env.simulation.demand import PoissonDemand, TimetableDemand
from corridor_env.support.errors import InfeasibleError, InputError
from corridor_env.views.animation import save_gif
from corridor_env.views.document import to_text


@click.command(cls=GroupedCommand)
@scenario_flags()
@output_flags
@click.option("--details", is_flag=True, help="Also print costs, the audit and all notes.")
@output_file("--plot-traffic", "Save a figure of the queues and of who flew.", FIGURE_TYPES)
@output_file("--flights", "Save the first replica's flights as CSV or xlsx.")
@output_file("--trace", "Save every counted epoch as CSV or xlsx.")
@output_file("--save-agents", "Save the agents, with what they learned, for --agents.", [".json"])
def evaluate(
    file: str | None,
    as_json: bool,
    plot: str | None,
    plot_width: float | None,
    details: bool,
    plot_traffic: str | None,
    flights: str | None,
    trace: str | None,
    save_agents: str | None,
    **flags: Any,
) -> None:
    """Measure deviation rates against the alpha promise.

    A flag overrides the scenario file's key of the same name.
    """
    ready = run.Run(as_scenario(file, given(flags)))
    if (flights or plot_traffic) and ready.scenario.demand is None:
        raise InputError("--flights and --plot-traffic need --timetable or --arrival-rate")
    for agent in ready.population.agents if save_agents else ():
        saved_agents.savable_name(agent)
    _check_sheets(ready, trace, flights)
    report = ready.play(trace=trace is not None)
    saves: list[Callable[[], object]] = []
    if save_agents:
        saves.append(partial(saved_agents.save_agents, report.agents, save_agents))
    for path, table in ((trace, report.trace), (flights, report.flight_table)):
        if path and table is not None:
            saves.append(partial(spreadsheet.write_table, table, path))
    if plot_traffic:
        saves.append(partial(report.plot_traffic, plot_traffic, width=plot_width))
    printed = report.details() if details else None
    show(report, as_json, plot, *saves, width=plot_width, printed=printed)


def _check_sheets(ready: run.Run, trace: str | None, flights: str | None) -> None:
    """Refuse a table that will not fit its sheet. Draining queues can only make a trace longer."""
    scenario, demand = ready.scenario, ready.scenario.demand
    epochs, least_flights = scenario.epochs, 0
    if isinstance(demand, TimetableDemand):
        epochs, least_flights = demand.scheduled_epochs * ready.replicas, len(demand.flights.epoch)
    elif isinstance(demand, PoissonDemand):
        end = scenario.warmup + epochs // ready.replicas
        busy = max(float(demand.busy_epochs(end) - demand.busy_epochs(scenario.warmup)), 0)
        mean = busy * demand.hourly.sum() * demand.epoch_seconds / 3600
        # A Poisson count falls six standard deviations short less than once in a billion runs.
        least_flights = int(mean - 6 * math.sqrt(mean))
    if trace:
        spreadsheet.check_fits(trace, epochs * len(scenario.game.names))
    if flights:
        spreadsheet.check_fits(flights, least_flights)


@click.command(cls=GroupedCommand)
@scenario_flags(groups=("game", "coordinator"))
@output_flags
def solve(
    file: str | None, as_json: bool, plot: str | None, plot_width: float | None, **flags: Any
) -> int:
    """Show a game's plan, or why it has none (exit status 1)."""
    scenario = as_scenario(file, given(flags))
    game = reported_game(scenario.game, exaggeration_of(scenario, scenario.game))
    if game != scenario.game:
        click.echo("The game and the costs here are the reported ones, not the true.", err=True)
    answer = load_coordinator(scenario).answer(game)
    if isinstance(answer, InfeasibleError):
        content = formats.stamp("plan", 1) | {
            "feasible": False,
            "game": game.to_dict(),
            "at_fault": list(answer.vertiports),
            "highest_alpha": answer.highest_alpha,
            "least_fine": answer.least_fine,
            "explanation": [str(answer)],
        }
        echo(to_json(content) if as_json else to_text([f"Infeasible: {answer}"]) + "\n")
        return 1
    show(answer, as_json, plot, width=plot_width)
    return 0


@click.command(cls=GroupedCommand)
@click.option(
    "--coordinators",
    "--coordinator",
    multiple=True,
    metavar="NAME,..",
    help=f"Names or module:Class.  [default: {','.join(comparison.PAPERS_COORDINATORS)}]",
)
@scenario_flags(skip=("coordinator",))
@output_flags
@output_file(
    "--plot-differences", "Save a figure of the paired differences in each measure.", FIGURE_TYPES
)
def compare(
    file: str | None,
    coordinators: tuple[str, ...],
    as_json: bool,
    plot: str | None,
    plot_width: float | None,
    plot_differences: str | None,
    **flags: Any,
) -> None:
    """Evaluate several coordinators on the same noise."""
    names = ",".join(coordinators or comparison.PAPERS_COORDINATORS)
    result = comparison.compare(file, names, **given(flags))
    saves = []
    if plot_differences:
        saves.append(partial(result.plot_differences, plot_differences, width=plot_width))
    show(result, as_json, plot, *saves, width=plot_width)


@click.command(cls=GroupedCommand)
@output_file("--out", "The GIF to write.  [default: episode.gif]", [".gif"], "episode.gif")
@click.option("--skip", metavar="N", help="Epochs to play before the first frame.")
@click.option("--slow-motion", is_flag=True, help="Give each epoch three seconds, as for a talk.")
@scenario_flags(skip=("epochs", "warmup", "replicas", "freeze"))
def animate(file: str | None, out: str, slow_motion: bool, **flags: Any) -> None:
    """Save an episode as a GIF.

    It shows --max-cycles epochs: 100 by default, even if the timetable is longer.
    """
    save_gif(out, file, slow_motion=slow_motion, **given(flags))
    echo(to_text([f"Saved {out}"]) + "\n")


COMMANDS = (evaluate, solve, compare, animate)
