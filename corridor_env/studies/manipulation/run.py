"""`manipulation`: search for each vertiport's best report."""

from collections.abc import Iterator
from importlib.metadata import version
from typing import Unpack

import numpy as np

from corridor_env.evaluation.provenance import PluginRecord, Provenance
from corridor_env.model.promise import required_margins
from corridor_env.scenarios.keywords import ScenarioOptions
from corridor_env.scenarios.plugins import registry
from corridor_env.scenarios.plugins.coordinators import load_coordinator
from corridor_env.scenarios.scenario import Scenario, Source, as_scenario
from corridor_env.scenarios.signatures import takes_options
from corridor_env.studies.manipulation.outcomes import BROKEN, KEPT, NO_PLAN, STATUSES, Reporting
from corridor_env.studies.manipulation.result import BestReport, Curve, Manipulation
from corridor_env.studies.manipulation.search import Effort, best_report
from corridor_env.support.errors import InputError
from corridor_env.support.progress import progress_bar
from corridor_env.support.values import brief
from corridor_env.support.words import listing

_THOROUGH = Effort(grid_points=40, refinements=9)


@takes_options()
def manipulation(
    game: Source = None, *, progress: bool | None = None, **options: Unpack[ScenarioOptions]
) -> Manipulation:
    """Find each vertiport's best report of its rho, while the others tell the truth.

    A lie scales the vertiport's rho on all corridors by one factor. It is judged by the
    vertiport's true expected cost if all obey, plus its payment, under the plan that the
    coordinator makes for the reported game. If there is no plan, the fallback's is used.

    Nothing is played, so only the options of the game and the coordinator count, and the game
    must be fixed. The search solves a few hundred games for each vertiport, with reports from
    near 0 to beyond the cost of a conflict with all the others. It can miss a better lie.

    >>> found = manipulation(rho=[3.5, 4.5, 5.5], corridors=1).vertiports[0]
    >>> found.truthful_cost, found.best_report, found.cost
    (3.5, 6.7103, 0.0)
    """
    scenario = as_scenario(game, options)
    _check_one_true_game(scenario)
    coordinator = load_coordinator(scenario)
    provenance = Provenance.of(PluginRecord.of("coordinator", coordinator.plugin))
    found = []
    with progress_bar(scenario.game.vertiports, "vertiport", progress) as done:
        reporting = Reporting(coordinator, scenario.game, scenario.seed, done)
        for vertiport in range(scenario.game.vertiports):
            found.append(search_for(scenario, reporting, vertiport, _THOROUGH))
            done(1)
    return Manipulation(
        coordinator=registry.name_of("coordinator", scenario.coordinator),
        game=scenario.game.to_dict(),
        vertiports=tuple(found),
        notes=tuple(_notes(scenario, coordinator.learns, reporting.failures)),
        version=version("corridor-env"),
        provenance=provenance,
    )


def _check_one_true_game(scenario: Scenario) -> None:
    if not scenario.is_fixed:
        cause = f"redraw={scenario.redraw!r}"
        if scenario.demand is not None:
            cause = "arrival_rate" if scenario.timetable is None else "a timetable"
        raise InputError(
            f"manipulation needs one fixed game, but with {cause} rho keeps changing; give rho "
            "instead, or play a lie with evaluate and exaggeration"
        )
    if np.any(np.asarray(scenario.exaggeration) != 1):
        raise InputError(
            "manipulation searches for each vertiport's exaggeration while the others are "
            f"truthful, so exaggeration must be 1, got {brief(scenario.exaggeration)}"
        )


def search_for(
    scenario: Scenario, reporting: Reporting, vertiport: int, effort: Effort
) -> BestReport:
    # The coordinator's own promise, where it makes one, says where its thresholds are.
    plan, alpha, guarantee = reporting.truthful_plan, scenario.alpha, scenario.guarantee
    if plan is not None and plan.alpha is not None:
        alpha, guarantee = plan.alpha, plan.guarantee
    kappa = required_margins(reporting.game, alpha, guarantee)[vertiport]
    curve, truthful, best, error = best_report(reporting, vertiport, float(kappa), effort)

    survives = None
    if curve.status[best] == KEPT:
        survives = True
    elif curve.status[best] == BROKEN and curve.status[truthful] != BROKEN:
        survives = False
    return BestReport(
        vertiport=reporting.game.names[vertiport],
        rho=float(curve.report[truthful]),
        truthful_cost=float(curve.cost[truthful]),
        truthful_payment=float(curve.payment[truthful]),
        best_report=float(curve.report[best]),
        factor=float(curve.report[best] / curve.report[truthful]),
        cost=float(curve.cost[best]),
        payment=float(curve.payment[best]),
        gain=float(curve.total[truthful] - curve.total[best]),
        gain_standard_error=error,
        promise_survives=survives,
        fallback=bool(curve.status[best] == NO_PLAN),
        curve=Curve(
            reports=tuple(curve.report.tolist()),
            costs=tuple(curve.cost.tolist()),
            payments=tuple(curve.payment.tolist()),
            statuses=tuple(STATUSES[x] for x in curve.status),
        ),
    )


def _notes(scenario: Scenario, learns: bool, failures: list[str]) -> Iterator[str]:
    if learns:
        yield "The coordinator learns, and saw no epoch here. These are its first epoch's plans."
    if failures:
        yield (
            f"Warning: the coordinator failed on {len(failures):,} of the reports, which are left "
            f"out. The first time was {failures[0]}"
        )
    of_play = {"on_infeasible", *scenario.group("noise"), *scenario.group("agents")}
    if unused := sorted(of_play & scenario.changed().keys()):
        yield f"Nothing is played, so the result does not depend on {listing(unused)}."
