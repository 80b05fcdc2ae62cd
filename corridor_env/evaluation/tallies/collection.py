"""Everything that a run counts. Each tally takes a block of epochs at a time."""

import numpy as np

from corridor_env.evaluation.forecast import Forecast
from corridor_env.evaluation.statistics.limits import Dependence
from corridor_env.evaluation.tallies.audit import AuditTally
from corridor_env.evaluation.tallies.block import Block
from corridor_env.evaluation.tallies.fairness import FairnessTally
from corridor_env.evaluation.tallies.flights import FlightTally
from corridor_env.evaluation.tallies.learning import CurveTally, MarginTally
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
        rational = set(population.names) <= {"rational", "obedient"}
        self.rates = RateTally(
            simulator.noise, independent, bool(forecast.predicted), rational, halfway
        )
        # Only one that learns can have grounds for a sigma below both the game's and the truth.
        least = game.sigma * np.minimum(simulator.noise.scale, 1) * (not learns)
        self.totals, self.audit = Totals(game.vertiports, replicas), AuditTally(least)
        self.regret = RegretTally(game, replicas, independent)
        self.curves = None if independent else CurveTally(game.vertiports)
        self.margins = None if population.memoryless else MarginTally(game)
        period = {"epoch": 1, "episode": scenario.episode_epochs}.get(scenario.redraw)
        self.fairness = FairnessTally(game.active, replicas, period) if period else None
        self.flights: FlightTally | None = None
        demand = scenario.demand
        self.overload = (
            OverloadTally(game, demand, scenario.warmup, dependence.steps) if demand else None
        )

    def add_warmup(self, block: Block) -> None:
        if self.curves:
            self.curves.add(block)
            self.regret.watch(block)

    def start_counting(self) -> None:
        if queues := self.simulator.queues:
            self.flights = FlightTally(self.scenario.game, queues)

    def add(self, block: Block) -> None:
        always = (self.totals, self.rates, self.audit, self.regret)
        for tally in (*always, self.curves, self.margins, self.fairness, self.flights):
            if tally is not None:
                tally.add(block)
