"""From a run's totals to its report."""

import math
import os
from collections.abc import Callable, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np

from corridor_env.evaluation import limits
from corridor_env.evaluation.forecast import Forecast, RoleRates
from corridor_env.evaluation.learning import MarginTally
from corridor_env.evaluation.report import Report, RoleResult, VertiportResult
from corridor_env.evaluation.tally import RoleCounts, Tally
from corridor_env.model import defaults
from corridor_env.model.costs import gini
from corridor_env.model.theory.prediction import ROLES
from corridor_env.scenarios.options import OPTIONS
from corridor_env.scenarios.plugins import registry
from corridor_env.scenarios.plugins.coordinators import LoadedCoordinator
from corridor_env.scenarios.scenario import Scenario
from corridor_env.simulation.planner import Planner
from corridor_env.simulation.population import Population
from corridor_env.support.arrays import Array, Floats, ratio
from corridor_env.support.words import percent

_MOST_EXPLANATIONS = 4


def summarise(
    scenario: Scenario,
    coordinator: LoadedCoordinator,
    planner: Planner,
    population: Population,
    tally: Tally,
    forecast: Forecast,
    *,
    independent: bool,
) -> Report:
    counts = tally.unpromised if tally.lowest_alpha is None else tally.promised
    # 1 - 0.95 is not quite 0.05 in binary.
    bound = None if tally.lowest_alpha is None else float(f"{1 - tally.lowest_alpha:.10g}")
    guarantee = _guarantee(tally.guarantees)
    row = _rows(counts, forecast, independent)
    fleet = None
    if guarantee == "fleet":
        fleet = RoleResult("any", **_rows(tally.fleet, Forecast(), independent)(0, 0))
    occurred = counts.epochs.sum(axis=2) > 0
    costs, planned = tally.costs / tally.epochs, tally.planned_costs / tally.epochs
    vertiports = tuple(
        VertiportResult(
            name=name,
            agent=population.names[i],
            **row(-1, i),
            cost=float(costs[i]),
            planned_cost=float(planned[i]),
            gain=float(tally.gains[i] / tally.epochs),
            roles=tuple(RoleResult(x, **row(k, i)) for k, x in enumerate(ROLES) if occurred[k, i]),
        )
        for i, name in enumerate(scenario.game.names)
    )
    active = scenario.game.active
    judged = [fleet] if fleet else [role for vertiport in vertiports for role in vertiport.roles]
    return Report(
        verdict=limits.verdict(((r.low, r.high) for r in judged), bound),
        bound=bound,
        guarantee=guarantee,
        coordinator=registry.name_of("coordinator", scenario.coordinator),
        epochs=tally.epochs,
        fallback_epochs=tally.fallback_epochs,
        replicas=counts.epochs.shape[2],
        limits="binomial" if independent else "replicas",
        any_deviation_rate=tally.any_deviations / tally.epochs,
        conflict_rate=tally.conflicts / tally.open_corridors if tally.open_corridors else None,
        idle_rate=tally.idle / tally.open_corridors if tally.open_corridors else None,
        average_cost=float(costs[active].mean()) if active.any() else None,
        gini=gini(costs[active]),
        planned_average_cost=float(planned[active].mean()) if active.any() else None,
        planned_gini=gini(planned[active]),
        planned_conflict_probability=tally.planned_conflict,
        vertiports=vertiports,
        fleet=fleet,
        curves=None,
        notes=(*_notes(planner, population, tally), *forecast.notes),
        scenario=_settings(scenario, coordinator, population),
        version=version("corridor-env"),
    )


def _guarantee(made: frozenset[str]) -> str | None:
    """Where plans made different promises, the paper's is the one they share."""
    return defaults.GUARANTEE if len(made) > 1 else next(iter(made), None)


def _rows(
    counts: RoleCounts, forecast: Forecast, independent: bool
) -> Callable[[int, int], dict[str, Any]]:
    """A row's fields by role and vertiport. Role -1 is all roles together."""
    trials, events = _with_total(counts.epochs), _with_total(counts.deviations)
    epochs, deviations = trials.sum(axis=2), events.sum(axis=2)
    tail = limits.FALSE_ALARM_RATE / max(int(np.count_nonzero(epochs[:-1])), 1)
    if independent:
        low, high = limits.binomial_limits(deviations, epochs, tail)
    else:
        low, high = limits.replica_limits(events, trials, tail)
    expected = _rates(forecast.predicted or (epochs[:-1], counts.predicted))
    settled = _rates(forecast.settled) if forecast.settled else np.full(epochs.shape, np.nan)

    def row(k: int, i: int) -> dict[str, Any]:
        seen = epochs[k, i] > 0
        return {
            "epochs": int(epochs[k, i]),
            "deviations": int(deviations[k, i]),
            "rate": float(deviations[k, i] / epochs[k, i]) if seen else None,
            "low": float(low[k, i]) if seen else None,
            "high": float(high[k, i]) if seen else None,
            "predicted": _known(expected[k, i]),
            "settled": _known(settled[k, i]),
        }

    return row


def explanations(
    report: Report, margins: MarginTally | None, responds: Sequence[bool]
) -> list[str]:
    """Whose margin was eaten, and by whom, for the worst rows that break the promise."""
    if margins is None or report.bound is None:
        return []
    broken = [
        (row.low, i, row.role)
        for i, vertiport in enumerate(report.vertiports)
        for row in vertiport.roles
        if row.low > report.bound and responds[i]
    ]
    sentences = (margins.explain(i, role) for _, i, role in sorted(broken, reverse=True))
    return list(dict.fromkeys(filter(None, sentences)))[:_MOST_EXPLANATIONS]


def _rates(by_role: RoleRates) -> Floats:
    in_role, deviating = by_role
    return ratio(_with_total(deviating), _with_total(in_role), np.nan)


def _with_total(by_role: Array) -> Array:
    return np.concatenate([by_role, by_role.sum(axis=0, keepdims=True)])


def _known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _notes(planner: Planner, population: Population, tally: Tally) -> list[str]:
    notes = []
    if population.explores:
        notes.append(
            "Warning: agents explored in the counted epochs, which counts as deviating. "
            "With a warmup they stop when it ends."
        )
    if tally.fallback_epochs:
        example = f" For example, {planner.first_infeasible}" if planner.first_infeasible else ""
        if tally.fallback_epochs == tally.epochs and planner.first_infeasible:
            notes.append(f"Every epoch used the fallback: {planner.first_infeasible}")
        else:
            share = percent(tally.fallback_epochs / tally.epochs)
            notes.append(
                f"{tally.fallback_epochs:,} epochs ({share}) had no plan. They used the fallback, "
                f"and are kept out of the verdict.{example}"
            )
    if tally.planned_conflict:
        notes.append(
            "Warning: the coordinator recommends conflicts, with probability up to "
            f"{percent(tally.planned_conflict)} on a corridor."
        )
    return notes


def _settings(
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
