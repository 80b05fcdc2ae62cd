"""`evaluate`: play a scenario, and report on the promise."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Unpack

import numpy as np

from corridor_env.evaluation.flights import FlightTally
from corridor_env.evaluation.forecast import Forecast
from corridor_env.evaluation.learning import CurveTally, MarginTally
from corridor_env.evaluation.report import Report
from corridor_env.evaluation.summary import explanations, summarise
from corridor_env.evaluation.tally import Tally
from corridor_env.evaluation.trace import Trace
from corridor_env.scenarios.assembly import population_for, simulator_for
from corridor_env.scenarios.keywords import ScenarioOptions
from corridor_env.scenarios.plugins.coordinators import load_coordinator
from corridor_env.scenarios.scenario import Scenario, Source, as_scenario
from corridor_env.scenarios.signatures import takes_options
from corridor_env.simulation.demand import TimetableDemand
from corridor_env.simulation.step import MAX_CELLS, Outcome, Streams, check_replicas
from corridor_env.support.arrays import Bools
from corridor_env.support.progress import progress_bar

# Enough replicas for limits taken across them, and few enough that each plays for long.
FEW_REPLICAS = 32
# Each plays the whole timetable.
TIMETABLE_REPLICAS = 8
# Vertiport-corridor-replica cells that fit the processor's cache.
_FAST_CELLS = 2**17
_WARMUP_BUDGET = 2_000_000


@takes_options()
def evaluate(
    game: Source = None,
    *,
    trace: bool = False,
    progress: bool | None = None,
    **options: Unpack[ScenarioOptions],
) -> Report:
    """Play a game, and compare the deviation rates with the coordinator's promise.

    Args:
        game: A Game, a Scenario, a scenario file's path, or None for the paper's setting.
        trace: Keep every counted epoch in `report.trace`.
        progress: Show a bar for long work. By default only in a terminal or a notebook.
        **options: Any option of `Scenario`, such as `coordinator`, `agents`, `alpha`, `noise`,
            `epochs`, `warmup` and `seed`. They override those of `game`.

    The same options and seed give the same report.

    >>> evaluate(rho=[4, 5, 5.5], agents="random", epochs=1000).verdict
    'violated'
    """
    return Run(as_scenario(game, options)).play(trace=trace, progress=progress)


class Run:
    """A scenario with its plug-ins loaded, to be played once."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.coordinator = load_coordinator(scenario)
        self.simulator = simulator_for(scenario, self.coordinator)
        self.population = population_for(scenario)
        self._timetable = scenario.demand if isinstance(scenario.demand, TimetableDemand) else None

    @property
    def independent(self) -> bool:
        """Whether each epoch is independent of those before."""
        simulator = self.simulator
        remembers = self.coordinator.learns or simulator.queues or self.scenario.redraw == "episode"
        return self.population.memoryless and simulator.noise.model.memoryless and not remembers

    @property
    def _has_one_plan(self) -> bool:
        return self.scenario.is_fixed and not self.coordinator.learns

    @property
    def replicas(self) -> int:
        scenario, cells = self.scenario, self.scenario.game.rho.size
        if self._timetable:
            wanted = scenario.replicas or min(TIMETABLE_REPLICAS, MAX_CELLS // cells)
            return check_replicas("replicas", wanted, scenario.game)
        if scenario.replicas is not None:
            return min(
                check_replicas("replicas", scenario.replicas, scenario.game), scenario.epochs
            )
        most = FEW_REPLICAS
        in_bulk = self._has_one_plan or (self.coordinator.batched and not scenario.demand)
        if self.population.memoryless and in_bulk:
            most = min(_FAST_CELLS // cells, _WARMUP_BUDGET // max(scenario.warmup, 1))
        least = 1 if self.independent else min(FEW_REPLICAS, MAX_CELLS // cells)
        return min(max(min(most, MAX_CELLS // cells), least), scenario.epochs)

    def play(
        self, *, replicas: int | None = None, trace: bool = False, progress: bool | None = None
    ) -> Report:
        scenario, simulator, population = self.scenario, self.simulator, self.population
        game, replicas = scenario.game, replicas or self.replicas
        epochs = self._timetable.scheduled_epochs * replicas if self._timetable else scenario.epochs
        record = Trace(game, epochs) if trace else None
        simulator.reset(Streams.from_seed(scenario.seed), replicas)
        plan = simulator.plans.only if self._has_one_plan else None
        forecast = Forecast.of(plan, game, simulator.noise)
        tally = Tally(game, replicas, simulator.noise, forecast.predicted is not None)
        curves = None if self.independent else CurveTally(game.vertiports)
        margins = None if population.memoryless else MarginTally(game)

        with progress_bar(epochs + scenario.warmup * replicas, "epoch", progress) as done:

            def step() -> Outcome:
                outcome = population.play(simulator)
                if curves:
                    curves.add(outcome)
                done(replicas)
                return outcome

            self._warm_up(step)
            flights = FlightTally(game, simulator.queues) if simulator.queues else None
            for counted in self._counted_replicas():
                outcome = step()
                for counter in (tally, margins, record, flights):
                    if counter is not None:
                        counter.add(outcome, counted)

        report = summarise(
            scenario,
            self.coordinator,
            simulator.planner,
            population,
            tally,
            forecast,
            independent=self.independent,
        )
        report = dataclasses.replace(
            report,
            notes=(*explanations(report, margins, population.remembers), *report.notes),
            curves=curves.curves() if curves else None,
            trace=record.to_frame() if record else None,
            agents=population.agents,
            coordinators=self.coordinator.instances(),
        )
        return self._with_flights(report, flights) if flights else report

    def _warm_up(self, step: Callable[[], Outcome]) -> None:
        """A timetable is played over and over, and then begun afresh for the count."""
        scenario, simulator = self.scenario, self.simulator
        for _ in range(scenario.warmup):
            step()
            if self._timetable and any(simulator.ended(self._timetable.most_epochs)):
                simulator.reset(simulator.streams, simulator.replicas, forget=False)
        if self._timetable and scenario.warmup:
            simulator.reset(Streams.from_seed([scenario.seed, 1]), simulator.replicas, forget=False)
        if scenario.warmup or scenario.freeze:
            self.population.end_warmup(scenario.freeze)

    def _counted_replicas(self) -> Iterator[Bools]:
        """(B,) for each step to come, the replicas in which it counts."""
        simulator = self.simulator
        if self._timetable and simulator.queues:
            while not any(simulator.ended(self._timetable.most_epochs)):
                yield simulator.queues.running
        else:
            everyone = np.ones(simulator.replicas, bool)
            for left in range(self.scenario.epochs, 0, -len(everyone)):
                yield everyone if left >= len(everyone) else np.arange(len(everyone)) < left

    def _with_flights(self, report: Report, flights: FlightTally) -> Report:
        fields, each, notes = flights.finish()
        if self._timetable and "epochs" in self.scenario.changed():
            notes.append("The option epochs was not used: a timetable sets the length of the run.")
        vertiports = (
            dataclasses.replace(v, **x) for v, x in zip(report.vertiports, each, strict=True)
        )
        return dataclasses.replace(
            report, **fields, vertiports=tuple(vertiports), notes=(*notes, *report.notes)
        )
