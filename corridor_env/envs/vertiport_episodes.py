"""A batch of episodes in which the caller plays one vertiport, or all of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from corridor_env.envs.episodes import Episodes, Infos
from corridor_env.envs.spaces import Interface
from corridor_env.evaluation.tallies.totals import fines_in
from corridor_env.scenarios.assembly import simulator_for
from corridor_env.scenarios.scenario import Scenario
from corridor_env.simulation.step import Outcome
from corridor_env.support import values
from corridor_env.support.arrays import Array, Floats


class VertiportEpisodes(Episodes):
    """Arrays are (B, ...) for one vertiport, and (B, n, ...) for all."""

    def __init__(
        self,
        scenario: Scenario,
        interface: Interface,
        vertiport: int | str | None,
        replicas: int,
        options: Mapping[str, object],
    ) -> None:
        super().__init__(scenario, simulator_for(scenario, episodic=True), replicas, options)
        self.interface, names = interface, scenario.game.names
        if isinstance(vertiport, str):
            vertiport = names.index(values.choice("vertiport", vertiport, names))
        index = (
            None if vertiport is None else values.integer("vertiport", vertiport, 0, len(names) - 1)
        )
        self._own = slice(None) if index is None else slice(index, index + 1)
        self._names = names[self._own]
        self.shape = (self.replicas, len(names)) if index is None else (self.replicas,)
        self._absent = None if index is None else (index,)
        self._renew_agents()

    def observation_space(self) -> spaces.Box:
        return self.interface.observation_space(*self.shape[1:])

    def action_space(self) -> spaces.Space[Any]:
        return self.interface.action_space(*self.shape[1:])

    def check_action(self, action: object) -> None:
        self.interface.read_one(action, self._names[0])

    def _renew_agents(self) -> None:
        self._others = self._new_agents(self._absent) if self._absent else None

    def _play(self, actions: object) -> Outcome:
        simulator, told = self._simulator, self._simulator.observations.recommendation
        chosen = self.interface.read_all(actions, self.shape, self._names)
        joint = np.zeros_like(told)
        joint[self._own] = chosen.reshape(self.replicas, len(self._names), -1).transpose(1, 2, 0)
        joint = self.interface.occupying(joint, told)
        return self._others.play(simulator, joint) if self._others else simulator.step(joint)

    def _observations(self) -> Floats:
        seen = self._simulator.observations
        own = seen.select(self._own) if self._absent else seen
        return self.interface.vectors(own).reshape(*self.shape, -1)

    def _rewards(self, outcome: Outcome) -> Floats:
        return np.subtract(0.0, self._own_part(outcome.costs), order="C")

    def _first_infos(self) -> Infos:
        return {name: np.zeros(self.shape) for name in self.interface.infos}

    def _infos(self, outcome: Outcome) -> Infos:
        infos = {"deviated": self._own_part(outcome.deviated).astype(float, order="C")}
        if outcome.observations.fine:
            infos["fine"] = self._own_part(fines_in(outcome)).copy()
        return infos

    def _own_part(self, array: Array) -> Array:
        """The caller's rows of an (n, B) array, with the replicas first."""
        return array[self._own].T.reshape(self.shape)
