"""From a run's tallies to its report: the measures with their intervals, and the options used."""

import dataclasses
import math
import os
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from corridor_env.evaluation.notes import notes_on
from corridor_env.evaluation.report import DELAY_MEASURES, Report, VertiportResult
from corridor_env.evaluation.rows import Rows
from corridor_env.evaluation.skill import Skill, regrets, skills
from corridor_env.evaluation.statistics.intervals import (
    Interval,
    highest_gini,
    interval,
    leave_out,
    noise_bias,
)
from corridor_env.evaluation.statistics.limits import ENOUGH_SPELLS
from corridor_env.evaluation.tallies.collection import Tallies
from corridor_env.evaluation.tallies.fairness import FairnessTally
from corridor_env.evaluation.tallies.flights import FlightTally
from corridor_env.evaluation.tallies.jams import JamTally
from corridor_env.evaluation.tallies.overload import OverloadTally
from corridor_env.evaluation.tallies.totals import Totals
from corridor_env.evaluation.verdict import judge, why_unsettled
from corridor_env.model.costs import gini, ginis
from corridor_env.model.game import Game
from corridor_env.scenarios.crossings import as_named
from corridor_env.scenarios.options import OPTIONS
from corridor_env.scenarios.plugins import registry
from corridor_env.scenarios.plugins.coordinators import LoadedCoordinator
from corridor_env.scenarios.scenario import Scenario, exaggeration_of
from corridor_env.simulation.population import Population
from corridor_env.support.arrays import Bools, Floats, ratio


def summarise(tallies: Tallies, coordinator: LoadedCoordinator) -> Report:
    scenario, totals, dependence = tallies.scenario, tallies.totals, tallies.dependence
    rows = Rows(tallies)
    audit = tallies.audit.result()
    verdict, reason = judge(rows, audit, why_unsettled(tallies, rows))
    measures = _cost_measures(totals, scenario.game.active, tallies.fairness)
    measures["average_fine"] = _average_fine(totals, scenario.game)
    measures["average_payment"] = _average_payment(totals, scenario.game)
    measures["places_used"] = _places_used(totals)
    own_skills, joint_skill = skills(tallies)
    measures["skill"] = _Measure(*joint_skill)
    used = totals.open_corridors
    report = Report(
        verdict=verdict,
        reason=reason,
        bound=rows.bound,
        guarantee=rows.guarantee,
        coordinator=registry.name_of("coordinator", scenario.coordinator),
        epochs=totals.epochs,
        promised_epochs=totals.promised_epochs,
        fallback_epochs=totals.fallback_epochs,
        replicas=tallies.simulator.replicas,
        limits="binomial" if dependence.independent else "replicas",
        any_deviation_rate=totals.any_deviations / totals.epochs,
        conflict_rate=totals.conflicts / used if used else None,
        idle_rate=totals.idle / used if used else None,
        places_used=measures["places_used"].value,
        average_cost=measures["average_cost"].value,
        average_fine=measures["average_fine"].value,
        average_payment=measures["average_payment"].value,
        gini=measures["gini"].value,
        gini_over=measures["gini"].over,
        planned_average_cost=measures["planned_average_cost"].value,
        planned_gini=measures["planned_gini"].value,
        planned_gini_over=measures["planned_gini"].over,
        skill=joint_skill.value,
        intervals={name: x.interval for name, x in measures.items() if x.interval},
        planned_conflict_probability=totals.planned_conflict,
        vertiports=tuple(_vertiports(tallies, rows, own_skills)),
        fleet=rows.fleet,
        weak=rows.weak.row if rows.weak else None,
        weak_vertiport=rows.weak.name if rows.weak else None,
        promises=rows.promises,
        audit=audit,
        least_fine=tallies.forecast.least_fine,
        curves=tallies.curves.curves() if tallies.curves else None,
        notes=(),
        scenario=_settings_of(scenario, coordinator, tallies.population),
        version=_version(),
    )
    if tallies.flights:
        report = _with_flights(report, tallies.flights)
    if dependence.too_few_spells(report.replicas):
        note = f"There are no intervals: the noise lasts, so they need replicas={ENOUGH_SPELLS}."
        report = dataclasses.replace(report, notes=(*report.notes, note))
    if not dependence.allows_intervals(report.replicas):
        report = dataclasses.replace(report, intervals={})
    if tallies.overload and tallies.jams:
        report = _with_overload(report, tallies.overload, tallies.jams)
    return dataclasses.replace(report, notes=(*report.notes, *notes_on(report, tallies)))


@cache
def _version() -> str:
    return version("corridor-env")


def _vertiports(tallies: Tallies, rows: Rows, skill: list[Skill]) -> Iterator[VertiportResult]:
    totals = tallies.totals
    planned = totals.planned_costs.sum(axis=1)
    exaggeration = exaggeration_of(tallies.scenario, tallies.scenario.game)
    regret, regret_low, regret_high = regrets(tallies)
    for i, (name, whole) in enumerate(zip(tallies.scenario.game.names, rows.whole, strict=True)):
        yield VertiportResult(
            name=name,
            agent=tallies.population.names[i],
            epochs=whole.epochs if whole else 0,
            deviations=whole.deviations if whole else 0,
            rate=whole.rate if whole else None,
            low=whole.low if whole else None,
            high=whole.high if whole else None,
            predicted=whole.predicted if whole else None,
            settled=whole.settled if whole else None,
            cost=float(totals.costs[i].sum() / totals.epochs),
            planned_cost=float(planned[i] / totals.epochs),
            gain=float(tallies.gains.total[i] / totals.epochs),
            roles=rows.roles[i],
            fines=float(totals.fines[i].sum() / totals.epochs),
            payment=float(totals.payments[i].sum() / totals.epochs),
            exaggeration=float(exaggeration[i]),
            regret=_known(regret[i]),
            regret_low=_known(regret_low[i]),
            regret_high=_known(regret_high[i]),
            skill=skill[i].value,
            skill_low=getattr(skill[i].interval, "low", None),
            skill_high=getattr(skill[i].interval, "high", None),
            scripted=tallies.population.scripted[i],
        )


def _known(estimate: float) -> float | None:
    return None if math.isnan(estimate) else float(estimate)


def _with_flights(report: Report, flights: FlightTally) -> Report:
    fields, each, notes = flights.finish()
    delays, counts = flights.by_replica()
    flew = counts.any(axis=1)
    measures = {
        "mean_delay_s": _within(_mean_of(delays.sum(axis=0), counts.sum(axis=0)), math.inf),
        "p95_delay_s": _Measure(*flights.delay_percentile(95)),
        "delay_gini": _gini_of(delays[flew], counts[flew]) if flew.any() else _Measure(),
    }
    if flew.sum() < 2:
        # Nobody else had a delay to differ from.
        measures["delay_gini"] = _Measure(measures["delay_gini"].value)
    fields |= {name: x.value for name, x in measures.items()}
    pairs = zip(report.vertiports, each, strict=True)
    return dataclasses.replace(
        report,
        **fields,
        intervals=report.intervals | {k: x.interval for k, x in measures.items() if x.interval},
        vertiports=tuple(dataclasses.replace(v, **x) for v, x in pairs),
        notes=tuple(notes),
    )


def _with_overload(report: Report, overload: OverloadTally, tally: JamTally) -> Report:
    finding = overload.finish(report.drained)
    jams = tally.finish(overload.stuck)
    overloaded, why = jams.added_to(finding)
    unsteady = DELAY_MEASURES if overloaded else ()
    return dataclasses.replace(
        report,
        overloaded=overloaded,
        jammed_replicas=len(jams.times),
        jammed_at_s=jams.times,
        intervals={name: x for name, x in report.intervals.items() if name not in unsteady},
        notes=(*report.notes, *why),
    )


class _Measure(NamedTuple):
    value: float | None = None
    interval: Interval | None = None
    over: str = "run"
    """For a Gini index: "run", "games" or "pooled"."""


def _cost_measures(
    totals: Totals, active: Bools, fairness: FairnessTally | None
) -> dict[str, _Measure]:
    """By their names in the report. `fairness` is None unless games are redrawn."""
    found: dict[str, _Measure] = {}
    for k, (prefix, costs) in enumerate((("planned_", totals.planned_costs), ("", totals.costs))):
        average, index = _Measure(), _Measure()
        if active.any():
            average = _mean_of(costs[active].mean(axis=0), totals.played)
            index = _gini_of(costs[active], totals.played)
            # Only very large noise can make it negative, and then some replica shows that.
            if (costs[active].sum(axis=0) >= 0).all():
                average = _within(average, math.inf)
        if fairness is not None and active.any():
            by_game, epochs = fairness.sums()[k]
            if epochs.sum() >= totals.epochs / 2:
                index = _mean_of(by_game, epochs)._replace(over="games")
                index = _within(index, highest_gini(index.value, int(active.sum())))
            else:
                index = index._replace(over="pooled")
        found |= {f"{prefix}average_cost": average, f"{prefix}gini": index}
    return found


def _average_fine(totals: Totals, game: Game) -> _Measure:
    if not game.active.any():
        return _Measure()
    if game.fine and not totals.fines.any():
        # No spread was seen, which does not show that there is none.
        return _Measure(0.0)
    return _within(_mean_of(totals.fines[game.active].mean(axis=0), totals.played), math.inf)


def _average_payment(totals: Totals, game: Game) -> _Measure:
    if not game.active.any():
        return _Measure()
    average = _mean_of(totals.payments[game.active].mean(axis=0), totals.played)
    return _within(average, math.inf) if (totals.payments >= 0).all() else average


def _places_used(totals: Totals) -> _Measure:
    return _within(_mean_of(totals.places_used, totals.places), 1.0)


def _mean_of(total: Floats, count: Floats) -> _Measure:
    """The ratio of two sums over (B,) replicas."""
    if not count.any():
        return _Measure()
    value = float(total.sum() / count.sum())
    return _Measure(value, interval(value, ratio(leave_out(total), leave_out(count), np.nan)))


def _gini_of(totals: Floats, counts: Floats) -> _Measure:
    """Of the vertiports' means, from (n, B) totals and (n, B) or (B,) counts."""
    means = totals.sum(axis=1) / counts.sum(axis=-1)
    left_out = ratio(leave_out(totals), leave_out(counts))
    value, bias = gini(means), noise_bias(ginis, means, left_out)
    limits = interval(value, ginis(left_out), bias) if math.isfinite(bias) else None
    return _within(_Measure(value, limits), highest_gini(value, len(means)))


def _within(measure: _Measure, most: float) -> _Measure:
    """With its interval cut to what is possible, from 0 to `most`."""
    return measure._replace(interval=measure.interval and measure.interval.within(0.0, most))


def _settings_of(
    scenario: Scenario, coordinator: LoadedCoordinator, population: Population
) -> dict[str, Any]:
    """The options as they took effect: a drawn game in full, and a coordinator's own values."""
    settings = {key: getattr(scenario, key) for key in OPTIONS}
    settings |= {k: coordinator.setting(k) for k in scenario.group("coordinator")}
    settings |= scenario.game.to_dict()
    if scenario.demand and scenario.game.crossings:
        settings["crossings"] = as_named(scenario.game.crossings, scenario.demand.corridor_names)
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
