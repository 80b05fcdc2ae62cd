"""`evaluate`: play a scenario, and report on the promise."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Unpack

import numpy as np

from corridor_env.evaluation.forecast import Forecast
from corridor_env.evaluation.provenance import PluginRecord, Provenance
from corridor_env.evaluation.report import Report
from corridor_env.evaluation.statistics.limits import Dependence
from corridor_env.evaluation.summary import summarise
from corridor_env.evaluation.tallies.block import blocks
from corridor_env.evaluation.tallies.collection import Tallies
from corridor_env.evaluation.tallies.trace import Trace
from corridor_env.scenarios.assembly import population_for, simulator_for
from corridor_env.scenarios.keywords import ScenarioOptions
from corridor_env.scenarios.plugins.coordinators import load_coordinator
from corridor_env.scenarios.scenario import Scenario, Source, as_scenario
from corridor_env.scenarios.signatures import takes_options
from corridor_env.simulation.demand import TimetableDemand
from corridor_env.simulation.sources import FixedGames
from corridor_env.simulation.step import MAX_CELLS, Outcome, Simulator, Streams, check_replicas
from corridor_env.support.arrays import Bools
from corridor_env.support.progress import progress_bar

# Enough replicas for limits taken across them, and few enough that each plays for long.
FEW_REPLICAS = 32
# Each plays the whole timetable.
TIMETABLE_REPLICAS = 8
# Vertiport-corridor-replica cells that fit the processor's cache.
_FAST_CELLS = 2**17
# Where each game is solved alone, more would only make the progress bar jump.
_ONE_BY_ONE_REPLICAS = 512
# Every replica plays the whole warm-up, so this caps their warm-up epochs in all. Heuristic.
_WARMUP_BUDGET = 2_000_000
# A shared coin that comes up 5% of the time does so about ten times in this many epochs.
_LOCKSTEP_STEPS = 200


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
        return self.population.memoryless and not (simulator.noise.model.persistence or remembers)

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
        if self.population.memoryless and not (scenario.demand or self.coordinator.learns):
            most = min(_FAST_CELLS // cells, _WARMUP_BUDGET // max(scenario.warmup, 1))
            if not (self._has_one_plan or self.coordinator.batched):
                most = min(most, _ONE_BY_ONE_REPLICAS)
        if scenario.redraw == "episode":
            # So that each game lasts its episode.
            most = min(most, scenario.epochs // scenario.episode_epochs)
        least = min(FEW_REPLICAS, MAX_CELLS // cells)
        if self.independent:
            # Intervals are taken across replicas.
            least = min(max(8 * _FAST_CELLS // cells, 2), 8)
        return min(max(min(most, MAX_CELLS // cells), least), scenario.epochs)

    def play(
        self, *, replicas: int | None = None, trace: bool = False, progress: bool | None = None
    ) -> Report:
        scenario, simulator, population = self.scenario, self.simulator, self.population
        replicas, provenance = replicas or self.replicas, self._provenance()
        epochs = self._timetable.scheduled_epochs * replicas if self._timetable else scenario.epochs
        record = Trace(scenario.game, epochs) if trace else None
        simulator.reset(Streams.from_seed(scenario.seed), replicas)
        plan = simulator.plans.only if self._has_one_plan else None
        forecast = Forecast.of(plan, scenario.game, simulator.noise)
        persistence = simulator.noise.model.persistence
        responds = bool(simulator.queues) or self.coordinator.learns
        noise_picks_epochs, steps = responds and persistence > 0, math.ceil(epochs / replicas)
        dependence = Dependence(self.independent, persistence, noise_picks_epochs, steps)
        tallies = Tallies(scenario, simulator, population, dependence, forecast)
        _let_the_allocator_reuse_memory()

        with progress_bar(epochs + scenario.warmup * replicas, "epoch", progress) as done:

            def counted_steps() -> Iterator[tuple[Outcome, Bools]]:
                for counted in self._counted_replicas():
                    outcome = population.play(simulator)
                    if record:
                        record.add(outcome, counted)
                    done(replicas)
                    yield outcome, counted

            for block in blocks(self._warm_up(done)):
                tallies.add_warmup(block)
            tallies.start_counting()
            for block in blocks(counted_steps()):
                tallies.add(block)
            if self._is_too_short_to_see_lockstep(steps):
                self._play_on_to_see_lockstep(tallies)
            tallies.stop_counting()

        return dataclasses.replace(
            summarise(tallies, self.coordinator),
            provenance=provenance,
            trace=record.to_frame() if record else None,
            agents=population.agents,
            coordinators=self.coordinator.instances(),
        )

    def _provenance(self) -> Provenance:
        records = [PluginRecord.of("coordinator", self.coordinator.plugin)]
        for seat in self.population.seats:
            records.append(PluginRecord.of("agent", seat.agent.plugin, seat.vertiports.tolist()))
        records.append(PluginRecord.of("noise", self.simulator.noise.model.plugin))
        if callable(self.scenario.rho_function):
            records.append(PluginRecord.of("rho_function", self.scenario.rho_function))
        return Provenance.of(*records)

    def _is_too_short_to_see_lockstep(self, steps: int) -> bool:
        """Without a memory, a run has many replicas, each of which may play only one epoch."""
        remembers = (
            not self.population.memoryless or self.coordinator.learns or self.scenario.demand
        )
        return steps < _LOCKSTEP_STEPS and self.simulator.replicas > FEW_REPLICAS and not remembers

    def _play_on_to_see_lockstep(self, tallies: Tallies) -> None:
        """A few replicas play their last games for longer, for that test alone."""
        scenario, played = self.scenario, self.simulator
        games = played.games if scenario.is_fixed else played.games.take(np.arange(FEW_REPLICAS))
        simulator = Simulator(scenario.game, FixedGames(games), played.planner, played.noise)
        simulator.reset(Streams.from_seed([scenario.seed, 2]), FEW_REPLICAS)
        population, everyone = population_for(scenario), np.ones(FEW_REPLICAS, bool)
        tallies.lockstep.start_again()
        for block in blocks((population.play(simulator), everyone) for _ in range(_LOCKSTEP_STEPS)):
            tallies.lockstep.add(block)

    def _warm_up(self, done: Callable[[int], object]) -> Iterator[tuple[Outcome, Bools]]:
        """A timetable is played over and over, and then begun afresh for the count."""
        scenario, simulator = self.scenario, self.simulator
        nobody = np.zeros(simulator.replicas, bool)
        for _ in range(scenario.warmup):
            yield self.population.play(simulator), nobody
            done(simulator.replicas)
            if self._timetable and any(simulator.ended(self._timetable.most_epochs)):
                simulator.reset(simulator.streams, simulator.replicas, forget=False)
        if self._timetable and scenario.warmup:
            simulator.reset(Streams.from_seed([scenario.seed, 1]), simulator.replicas, forget=False)
        if scenario.warmup or scenario.freeze:
            self.population.end_warmup(scenario.freeze)

    def _counted_replicas(self) -> Iterator[Bools]:
        """(B,) for each step to come, the replicas in which it counts."""
        simulator = self.simulator
        everyone = np.ones(simulator.replicas, bool)
        if self._timetable and simulator.queues:
            yield from itertools.repeat(everyone, self._timetable.scheduled_epochs)
            # After the last scheduled flight, a replica counts until its queues have drained.
            while not any(simulator.ended(self._timetable.most_epochs)):
                yield simulator.queues.running
        else:
            for left in range(self.scenario.epochs, 0, -len(everyone)):
                yield everyone if left >= len(everyone) else np.arange(len(everyone)) < left


def _let_the_allocator_reuse_memory() -> None:
    """Free one large array, so that a block's temporaries are not paged in afresh each time.

    glibc keeps freed memory only up to twice the largest allocation that it has unmapped (see
    M_MMAP_THRESHOLD in mallopt(3)). The array is never touched, so it costs nothing elsewhere.
    """
    np.empty(2**23, np.uint8)
