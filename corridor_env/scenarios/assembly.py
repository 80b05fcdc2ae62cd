"""The engine's parts, built from a scenario. Configuration goes no further than here."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial

import numpy as np

from corridor_env.model.game import check_cost, one_each
from corridor_env.model.game_batch import GameBatch
from corridor_env.scenarios.demand import pads_of
from corridor_env.scenarios.plugins import registry
from corridor_env.scenarios.plugins.agents import load_agent
from corridor_env.scenarios.plugins.coordinators import load_coordinator
from corridor_env.scenarios.plugins.noise import LoadedNoise
from corridor_env.scenarios.saved_agents import with_files_loaded
from corridor_env.scenarios.scenario import Scenario, exaggeration_of
from corridor_env.simulation.noise_source import NoiseSource
from corridor_env.simulation.planner import Planner
from corridor_env.simulation.plugins import Coordinating
from corridor_env.simulation.population import Population, Seat
from corridor_env.simulation.queues import Queues
from corridor_env.simulation.sources import FixedGames, GameSource, RedrawnGames
from corridor_env.simulation.step import Simulator
from corridor_env.support import values
from corridor_env.support.errors import InputError, PluginError, describe_failure
from corridor_env.support.words import listing


def simulator_for(
    scenario: Scenario, coordinator: Coordinating | None = None, *, episodic: bool = False
) -> Simulator:
    """`episodic` says that the caller resets at each episode's end, as PettingZoo's users do."""
    game, source = scenario.game, game_source(scenario, episodic)
    falls_back = scenario.on_infeasible == "fallback"
    exaggeration = exaggeration_of(scenario, game)
    lies = exaggeration if (exaggeration != 1).any() else None
    planner = Planner(coordinator or load_coordinator(scenario), falls_back, lies)
    scale = one_each("noise_scale", np.array(scenario.noise_scale), game.vertiports)
    return Simulator(game, source, planner, NoiseSource(LoadedNoise(scenario), game, scale))


def game_source(scenario: Scenario, episodic: bool) -> GameSource:
    if scenario.demand is not None:
        pads = pads_of(scenario, scenario.game)
        return Queues(scenario.game, scenario.demand, rho_by_length(scenario), pads)
    if scenario.redraw == "never":
        return FixedGames(GameBatch.of(scenario.game))
    episode = None if episodic else scenario.episode_epochs
    low, high = scenario.rho_range
    return RedrawnGames(scenario.game, (low, high), 1 if scenario.redraw == "epoch" else episode)


def population_for(scenario: Scenario, absent: Collection[int] = ()) -> Population:
    """`absent` vertiports are played from outside. Learners are copied, never changed."""
    n, specs = scenario.game.vertiports, with_files_loaded(scenario.agents)
    present = [i for i in range(n) if i not in absent]
    if isinstance(specs, dict):
        specs = _by_name(specs, scenario.game.names, present)
    if len(specs) != len(present):
        if len(specs) not in (1, n):
            raise InputError(f"agents has {len(specs)} entries for {n} vertiports; give 1 or {n}")
        specs = [specs[i % len(specs)] for i in present]
    seated: dict[object, tuple[object, list[int]]] = {}
    for i, spec in zip(present, specs, strict=True):
        seated.setdefault(spec if isinstance(spec, str) else id(spec), (spec, []))[1].append(i)
    settings = scenario.group("agents")
    seats = [
        Seat(load_agent(spec, settings), registry.name_of("agent", spec), np.array(vertiports))
        for spec, vertiports in seated.values()
    ]
    return Population(seats, scenario.game.names)


def _by_name(
    agents: Mapping[str, object], names: Sequence[str], present: list[int]
) -> list[object]:
    """A vertiport goes by its name, or by that of its agent in PettingZoo."""
    numbers = {f"vertiport_{i}": i for i in range(len(names))} | {x: i for i, x in enumerate(names)}
    found = {numbers[values.choice("vertiport in agents", x, numbers)]: agents[x] for x in agents}
    if len(found) < len(agents):
        raise InputError("agents names one vertiport twice")
    if missing := [names[i] for i in present if i not in found]:
        raise InputError(f"agents has none for {listing(missing)}")
    return [found[i] for i in present]


def rho_by_length(scenario: Scenario) -> Callable[[int], float]:
    if (given := scenario.rho_function) is None:
        return partial(_rising, scenario.rho_base, scenario.rho_step, scenario.rho_cap)
    return partial(
        _users, registry.load("rho_function", given) if isinstance(given, str) else given
    )


def _rising(base: float, step: float, cap: float, length: int) -> float:
    return min(base + step * (length - 1), cap)


def _users(function: Callable[[int], float], length: int) -> float:
    try:
        rho = function(length)
    except Exception as error:
        raise PluginError(f"rho_function({length}) raised {describe_failure(error)}") from error
    return check_cost(f"rho_function({length})", rho)
