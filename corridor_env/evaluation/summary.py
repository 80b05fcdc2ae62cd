"""From a run's tallies to its report."""

import dataclasses
import math
from collections.abc import Iterator
from importlib.metadata import version

import numpy as np

from corridor_env.evaluation.measures import average_fine, cost_measures, mean_of, places_used
from corridor_env.evaluation.notes import notes_on
from corridor_env.evaluation.report import Report
from corridor_env.evaluation.results import VertiportResult
from corridor_env.evaluation.rows import Rows
from corridor_env.evaluation.settings import settings_of
from corridor_env.evaluation.settling import why_unsettled
from corridor_env.evaluation.statistics.dependence import ENOUGH_SPELLS
from corridor_env.evaluation.statistics.intervals import half_width, leave_out
from corridor_env.evaluation.tallies.all import Tallies
from corridor_env.evaluation.tallies.flights import FlightTally
from corridor_env.evaluation.verdict import judge
from corridor_env.scenarios.plugins import registry
from corridor_env.scenarios.plugins.coordinators import LoadedCoordinator
from corridor_env.support.arrays import ratio


def summarise(tallies: Tallies, coordinator: LoadedCoordinator) -> Report:
    scenario, totals, dependence = tallies.scenario, tallies.totals, tallies.dependence
    rows = Rows(tallies.rates, scenario.game.names, tallies.forecast, dependence)
    audit = tallies.audit.result()
    verdict, reason = judge(rows, audit, why_unsettled(tallies, rows))
    measures = cost_measures(totals, scenario.game.active, tallies.fairness)
    measures["average_fine"] = average_fine(totals, scenario.game)
    measures["places_used"] = places_used(totals)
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
        gini=measures["gini"].value,
        gini_over=measures["gini"].over,
        planned_average_cost=measures["planned_average_cost"].value,
        planned_gini=measures["planned_gini"].value,
        planned_gini_over=measures["planned_gini"].over,
        intervals={name: x.interval for name, x in measures.items() if x.interval},
        planned_conflict_probability=totals.planned_conflict,
        vertiports=tuple(_vertiports(tallies, rows)),
        fleet=rows.fleet,
        weak=rows.weak.row if rows.weak else None,
        weak_vertiport=rows.weak.name if rows.weak else None,
        promises=rows.promises,
        audit=audit,
        least_fine=tallies.forecast.least_fine,
        curves=tallies.curves.curves() if tallies.curves else None,
        notes=(),
        scenario=settings_of(scenario, coordinator, tallies.population),
        version=version("corridor-env"),
    )
    if tallies.flights:
        report = _with_flights(report, tallies.flights)
    if dependence.too_few_spells(report.replicas):
        note = f"There are no intervals: the noise lasts, so they need replicas={ENOUGH_SPELLS}."
        report = dataclasses.replace(report, intervals={}, notes=(*report.notes, note))
    if tallies.overload:
        overloaded, why = tallies.overload.finish(report.drained)
        report = dataclasses.replace(report, overloaded=overloaded, notes=(*report.notes, *why))
    return dataclasses.replace(report, notes=(*report.notes, *notes_on(report, tallies)))


def _vertiports(tallies: Tallies, rows: Rows) -> Iterator[VertiportResult]:
    totals, saved, scored = tallies.totals, tallies.regret.saved, tallies.regret.epochs
    planned = totals.planned_costs.sum(axis=1)
    regrets = ratio(saved.sum(axis=1), scored.sum(), np.nan)
    errors = half_width(ratio(leave_out(saved), leave_out(scored), np.nan))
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
            gain=float(totals.gains[i] / totals.epochs),
            roles=rows.roles[i],
            fines=float(totals.fines[i].sum() / totals.epochs),
            regret=_regret(regrets[i]),
            regret_low=_regret(regrets[i] - errors[i]),
            regret_high=_regret(regrets[i] + errors[i]),
        )


def _regret(estimate: float) -> float | None:
    """An agent that beats our estimate of the best response has none that we can see."""
    return None if math.isnan(estimate) else max(0.0, float(estimate))


def _with_flights(report: Report, flights: FlightTally) -> Report:
    fields, each, notes = flights.finish()
    delay = mean_of(*flights.by_replica()).interval
    pairs = zip(report.vertiports, each, strict=True)
    return dataclasses.replace(
        report,
        **fields,
        intervals=report.intervals | ({"mean_delay_s": delay} if delay else {}),
        vertiports=tuple(dataclasses.replace(v, **x) for v, x in pairs),
        notes=tuple(notes),
    )
