"""A batch of episodes in which the caller plays one vertiport, or all of them."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from corridor_env.envs.seeding import EpisodeSeeds
from corridor_env.envs.spaces import Interface
from corridor_env.evaluation.tallies.totals import fines_in
from corridor_env.scenarios.assembly import population_for, simulator_for
from corridor_env.scenarios.scenario import Scenario
from corridor_env.simulation.step import Outcome, check_replicas
from corridor_env.support import values
from corridor_env.support.arrays import Floats
from corridor_env.support.errors import InputError

Infos = dict[str, Any]


class Episodes:
    """Arrays are (B, ...) for one vertiport, and (B, n, ...) for all."""

    def __init__(
        self,
        scenario: Scenario,
        interface: Interface,
        vertiport: int | str | None,
        replicas: int,
        options: Mapping[str, object],
    ) -> None:
        self.scenario, self.interface, names = scenario, interface, scenario.game.names
        self.replicas = check_replicas(
            "num_envs", values.integer("num_envs", replicas, 1), scenario.game
        )
        if isinstance(vertiport, str):
            vertiport = names.index(values.choice("vertiport", vertiport, names))
        index = (
            None if vertiport is None else values.integer("vertiport", vertiport, 0, len(names) - 1)
        )
        self._own = slice(None) if index is None else slice(index, index + 1)
        self.names = names[self._own]
        self.shape = (self.replicas, len(names)) if index is None else (self.replicas,)
        self._absent = None if index is None else [index]
        self._simulator = simulator_for(scenario, episodic=True)
        self._others = None if index is None else population_for(scenario, [index])
        self._others_scenario = _with_own_lists(scenario)
        self.max_cycles = scenario.episode_epochs
        self._seeds = EpisodeSeeds(scenario.seed if "seed" in options else None)
        self.outcome: Outcome | None = None
        self.running = False

    def reset(self, seed: int | None) -> tuple[Floats, Infos]:
        """With a seed, all who learn start afresh, so that the episode repeats."""
        self._simulator.reset(self._seeds.streams(seed), self.replicas, forget=seed is not None)
        if seed is not None and self._absent:
            self._others = population_for(self._others_scenario, self._absent)
        self.outcome, self.running = None, True
        infos = {name: np.zeros(self.shape) for name in self.interface.infos}
        return self._observations(), infos | {"fallback": np.zeros(self.replicas)}

    def start_next(self) -> tuple[Floats, Infos]:
        """An automatic reset. A copy that gets here is playing on, in step with its original."""
        self._seeds.is_untouched_copy = False
        return self.reset(None)

    def step(self, actions: object) -> tuple[Floats, Floats, bool, bool, Infos]:
        if not self.running:
            raise InputError("no episode is running; call reset() first")
        simulator, told = self._simulator, self._simulator.observations.recommendation
        chosen = self.interface.read_all(actions, self.shape, self.names)
        joint = np.zeros_like(told)
        joint[self._own] = chosen.reshape(self.replicas, len(self.names), -1).transpose(1, 2, 0)
        joint = self.interface.occupying(joint, told)
        outcome = self._others.play(simulator, joint) if self._others else simulator.step(joint)
        self.outcome, self._seeds.is_untouched_copy = outcome, False
        terminated, truncated = simulator.ended(self.max_cycles)
        self.running = not (terminated or truncated)
        deviated, costs = (
            x[self._own].T.reshape(self.shape) for x in (outcome.deviated, outcome.costs)
        )
        infos = {
            "deviated": deviated.astype(float, order="C"),
            "fallback": outcome.plans.infeasible * np.ones(self.replicas),
        }
        if outcome.observations.fine:
            infos["fine"] = fines_in(outcome)[self._own].T.reshape(self.shape).copy()
        return (
            self._observations(),
            np.subtract(0.0, costs, order="C"),
            terminated,
            truncated,
            infos,
        )

    def _observations(self) -> Floats:
        seen = self._simulator.observations
        own = seen.select(self._own) if self._absent else seen
        return self.interface.vectors(own).reshape(*self.shape, -1)


def _with_own_lists(scenario: Scenario) -> Scenario:
    """A copy that an edit to `env.scenario.agents` cannot reach. Plug-ins are not copied."""
    own = copy.copy(scenario)
    lists = {name: x.copy() for name, x in vars(scenario).items() if isinstance(x, list | dict)}
    vars(own).update(lists)
    return own
