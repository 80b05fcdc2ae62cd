"""Everything that a run counts. Each tally takes a block of epochs at a time."""

import dataclasses

import numpy as np

from corridor_env.evaluation.forecast import Forecast
from corridor_env.evaluation.statistics.limits import Dependence
from corridor_env.evaluation.tallies.audit import AuditTally
from corridor_env.evaluation.tallies.block import Block
from corridor_env.evaluation.tallies.fairness import FairnessTally
from corridor_env.evaluation.tallies.flights import FlightTally
from corridor_env.evaluation.tallies.gains import GainTally
from corridor_env.evaluation.tallies.jams import JamTally
from corridor_env.evaluation.tallies.learning import CurveTally, MarginTally
from corridor_env.evaluation.tallies.lockstep import LockstepTally
from corridor_env.evaluation.tallies.overload import OverloadTally
from corridor_env.evaluation.tallies.rates import RateTally
from corridor_env.evaluation.tallies.regret import RegretTally
from corridor_env.evaluation.tallies.totals import Totals
from corridor_env.scenarios.scenario import Scenario
from corridor_env.simulation.population import Population
from corridor_env.simulation.step import Simulator


class Tallies:
    def __init__(
        self,
        scenario: Scenario,
        simulator: Simulator,
        population: Population,
        dependence: Dependence,
        forecast: Forecast,
    ) -> None:
        self.scenario, self.simulator, self.population = scenario, simulator, population
        self.dependence, self.forecast = dependence, forecast
        game, replicas, independent = scenario.game, simulator.replicas, dependence.independent
        learns = simulator.planner.coordinator.learns
        remembers = not population.memoryless or learns
        # Rates that only follow the day's demand are not on their way anywhere.
        may_drift = not independent and (remembers or simulator.queues is None)
        halfway = dependence.steps // 2 if may_drift else None
        self.rates = RateTally(simulator.noise, independent, bool(forecast.predicted), halfway)
        self.gains = GainTally(game.vertiports)
        # A coordinator must not pass the audit by planning for less noise than there is. Only one
        # that learns can have grounds for a sigma below both the game's and the true one.
        least = 0 * game.sigma if learns else game.sigma * np.minimum(simulator.noise.scale, 1)
        self.totals, self.audit = Totals(game.vertiports, replicas), AuditTally(least)
        self.regret = RegretTally(game, replicas, independent)
        has_schedule = learns or simulator.queues is not None
        self.lockstep = LockstepTally(game.vertiports, has_schedule, any(population.learners))
        self.curves = None if independent else CurveTally(game.vertiports)
        self.margins = None if population.memoryless else MarginTally(game)
        period = {"epoch": 1, "episode": scenario.episode_epochs}.get(scenario.redraw)
        self.fairness = FairnessTally(game.active, replicas, period) if period else None
        self.flights: FlightTally | None = None
        demand = scenario.demand
        self.overload = (
            OverloadTally(game, demand, scenario.warmup, dependence.steps) if demand else None
        )
        epochs = scenario.warmup + dependence.steps
        self.jams = JamTally(game, demand, replicas, epochs) if demand else None

    @property
    def played_rationally(self) -> bool:
        """Whether every deviation so far had a reason. Agents with a memory may yet change."""
        return self.population.memoryless and not self.gains.deviations_without_reason

    def add_warmup(self, block: Block) -> None:
        if self.overload and self.jams:
            self.overload.add(block)
            self.jams.add(block)
        if self.curves:
            self.curves.add(block)
            self.regret.watch(block)

    def start_counting(self) -> None:
        if queues := self.simulator.queues:
            self.flights = FlightTally(self.scenario.game, queues)

    def stop_counting(self) -> None:
        if self.lockstep.vertiports().any():
            spell = min(self.lockstep.spell(), self.dependence.steps)
            worth_one = self.simulator.replicas * spell
            self.dependence = dataclasses.replace(self.dependence, lockstep=worth_one)

    def add(self, block: Block) -> None:
        # First, so that the choice of this block's weak epochs cannot depend on its actions.
        self.rates.add(block, self.played_rationally)
        always = (self.totals, self.gains, self.audit, self.regret, self.lockstep)
        optional = (self.curves, self.margins, self.fairness)
        traffic = (self.flights, self.overload, self.jams)
        for tally in (*always, *optional, *traffic):
            if tally is not None:
                tally.add(block)
