"""The commands that take one scenario: evaluate, solve and compare."""

from typing import Any

import click

from corridor_env.display.document import to_text
from corridor_env.evaluation import comparison, run
from corridor_env.files import formats, spreadsheet
from corridor_env.files.text import to_json
from corridor_env.interfaces.cli.flags import given, output_file, output_flags, scenario_flags, show
from corridor_env.model.errors import InfeasibleError
from corridor_env.simulation import planner, saved_agents
from corridor_env.simulation.scenario import as_scenario


@click.command()
@scenario_flags()
@output_flags
@output_file("--trace", "Save every counted epoch as CSV.")
@output_file("--save-agents", "Save the agents, with what they learned, for --agents.", [".json"])
def evaluate(
    file: str | None,
    as_json: bool,
    plot: str | None,
    trace: str | None,
    save_agents: str | None,
    **flags: Any,
) -> None:
    """Measure deviation rates against the alpha promise.

    A flag overrides the scenario file's key of the same name.
    """
    ready = run.Run(as_scenario(file, given(flags)))
    for agent in ready.population.agents if save_agents else ():
        saved_agents.savable_name(agent)
    report = ready.play(trace=trace is not None)
    show(report, as_json, plot)
    if trace and report.trace is not None:
        spreadsheet.write_csv(report.trace, trace)
    if save_agents:
        saved_agents.save_agents(report.agents, save_agents)


@click.command()
@scenario_flags(groups=("game", "coordinator"))
@output_flags
def solve(file: str | None, as_json: bool, plot: str | None, **flags: Any) -> int:
    """Show a game's plan, or why it has none (exit status 1)."""
    scenario = as_scenario(file, given(flags))
    try:
        plan = planner.solve(planner.build_coordinator(scenario), scenario.game)
    except InfeasibleError as error:
        content = formats.stamp("plan", 1) | {
            "feasible": False,
            "game": scenario.game.to_dict(),
            "at_fault": list(error.vertiports),
            "highest_alpha": error.highest_alpha,
            "explanation": [str(error)],
        }
        click.echo(to_json(content) if as_json else to_text([f"Infeasible: {error}"]))
        return 1
    show(plan, as_json, plot)
    return 0


@click.command()
@click.option(
    "--coordinators",
    "--coordinator",
    multiple=True,
    metavar="NAME,..",
    help=f"Names or module:Class.  [default: {','.join(comparison.PAPERS_COORDINATORS)}]",
)
@scenario_flags(skip=("coordinator",))
@output_flags
def compare(
    file: str | None, coordinators: tuple[str, ...], as_json: bool, plot: str | None, **flags: Any
) -> None:
    """Evaluate several coordinators on the same noise."""
    names = ",".join(coordinators or comparison.PAPERS_COORDINATORS)
    show(comparison.compare(file, names, **given(flags)), as_json, plot)


COMMANDS = (evaluate, solve, compare)
