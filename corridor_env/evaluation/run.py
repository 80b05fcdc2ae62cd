"""`evaluate`: play a scenario, and report on the promise."""

import dataclasses
from typing import Any

import numpy as np

from corridor_env.display.progress import progress_bar
from corridor_env.evaluation.forecast import Forecast
from corridor_env.evaluation.learning import CurveTally, MarginTally
from corridor_env.evaluation.report import Report
from corridor_env.evaluation.summary import explanations, summarise
from corridor_env.evaluation.tally import Tally
from corridor_env.evaluation.trace import Trace
from corridor_env.simulation.population import Population
from corridor_env.simulation.scenario import Scenario, Source, as_scenario
from corridor_env.simulation.step import MAX_CELLS, Outcome, Simulator, Streams, check_replicas

# Enough replicas for limits taken across them, and few enough that each plays for long.
FEW_REPLICAS = 32
# Vertiport-corridor-replica cells that fit the processor's cache.
_FAST_CELLS = 2**17
_WARMUP_BUDGET = 2_000_000


def evaluate(
    game: Source = None, *, trace: bool = False, progress: bool | None = None, **options: Any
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
        self.simulator = Simulator(scenario)
        self.population = Population(scenario)

    @property
    def independent(self) -> bool:
        """Whether each epoch is independent of those before."""
        parts = (self.population.memoryless, self.simulator.noise.memoryless)
        return (
            all(parts) and not self.simulator.planner.learns and self.scenario.redraw != "episode"
        )

    @property
    def _has_one_plan(self) -> bool:
        return self.scenario.is_fixed and not self.simulator.planner.learns

    @property
    def replicas(self) -> int:
        scenario, cells = self.scenario, self.scenario.game.rho.size
        if scenario.replicas is not None:
            return min(
                check_replicas("replicas", scenario.replicas, scenario.game), scenario.epochs
            )
        most = FEW_REPLICAS
        solved_in_bulk = self._has_one_plan or self.simulator.planner.solves_batches
        if self.population.memoryless and solved_in_bulk:
            most = min(_FAST_CELLS // cells, _WARMUP_BUDGET // max(scenario.warmup, 1))
        least = 1 if self.independent else min(FEW_REPLICAS, MAX_CELLS // cells)
        return min(max(min(most, MAX_CELLS // cells), least), scenario.epochs)

    def play(
        self, *, replicas: int | None = None, trace: bool = False, progress: bool | None = None
    ) -> Report:
        scenario, simulator, population = self.scenario, self.simulator, self.population
        replicas = replicas or self.replicas
        record = Trace(scenario.game, scenario.epochs) if trace else None
        simulator.reset(Streams.from_seed(scenario.seed), replicas)
        plan = simulator.plans.shared if self._has_one_plan else None
        forecast = Forecast.of(plan, scenario.game, simulator.noise)
        tally = Tally(scenario.game, replicas, simulator.noise, forecast.predicted is not None)
        curves = None if self.independent else CurveTally(scenario.game.vertiports)
        margins = None if population.memoryless else MarginTally(scenario.game)
        everyone = np.ones(replicas, bool)

        def step() -> Outcome:
            outcome = population.play(simulator)
            if curves:
                curves.add(outcome)
            return outcome

        with progress_bar(scenario.epochs + scenario.warmup * replicas, "epoch", progress) as done:
            for _ in range(scenario.warmup):
                step()
                done(replicas)
            if scenario.warmup or scenario.freeze:
                population.tell("stop_exploring")
            if scenario.freeze:
                population.tell("freeze")
            while (left := scenario.epochs - tally.epochs) > 0:
                counted = everyone if left >= replicas else np.arange(replicas) < left
                outcome = step()
                for counter in (tally, margins, record):
                    if counter is not None:
                        counter.add(outcome, counted)
                done(min(left, replicas))

        report = summarise(
            scenario, simulator.planner, population, tally, forecast, independent=self.independent
        )
        agents = population.agents
        responds = [not getattr(agent, "memoryless", False) for agent in agents]
        return dataclasses.replace(
            report,
            notes=(*explanations(report, margins, responds), *report.notes),
            curves=curves.curves() if curves else None,
            trace=record.to_frame() if record else None,
            agents=agents,
            coordinators=tuple(simulator.planner.coordinators),
        )
