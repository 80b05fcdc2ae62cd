"""A run's options as its report records them."""

import math
import os
from typing import Any

import numpy as np

from corridor_env.scenarios.options import OPTIONS
from corridor_env.scenarios.plugins import registry
from corridor_env.scenarios.plugins.coordinators import LoadedCoordinator
from corridor_env.scenarios.scenario import Scenario
from corridor_env.simulation.population import Population


def settings_of(
    scenario: Scenario, coordinator: LoadedCoordinator, population: Population
) -> dict[str, Any]:
    """The options as they took effect: a drawn game in full, and a coordinator's own values."""
    settings = {key: getattr(scenario, key) for key in OPTIONS}
    settings |= {k: coordinator.setting(k) for k in scenario.group("coordinator")}
    settings |= scenario.game.to_dict()
    settings["rho" if scenario.redraw != "never" else "rho_range"] = None
    settings |= dict.fromkeys(scenario.group("demand") if scenario.demand is None else ("rho",))
    settings["vertiports"] = scenario.game.vertiports
    settings["coordinator"] = registry.name_of("coordinator", scenario.coordinator)
    settings["noise"] = registry.name_of("noise", scenario.noise)
    if scenario.noise_samples is not None:
        settings["noise_shape"] = "samples"
    kinds = population.names
    settings["agents"] = kinds[0] if len(set(kinds)) == 1 else kinds
    return {key: _plain(value) for key, value in settings.items() if value is not None}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return str(getattr(value, "__name__", type(value).__name__))
