"""The agents of a run, each seated at its vertiports."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from corridor_env.model.actions import read_bits
from corridor_env.model.arrays import Bools, Ints
from corridor_env.model.errors import InputError, PluginError, describe_failure
from corridor_env.model.observation import ObservationBatch
from corridor_env.model.values import brief
from corridor_env.simulation import registry
from corridor_env.simulation.scenario import Scenario


@dataclass
class _Seat:
    agent: Any
    name: str
    vertiports: Ints


class Population:
    def __init__(self, scenario: Scenario) -> None:
        n = scenario.game.vertiports
        specs = scenario.agents if isinstance(scenario.agents, tuple) else (scenario.agents,) * n
        if len(specs) != n:
            raise InputError(f"agents has {len(specs)} entries for {n} vertiports; give 1 or {n}")
        self.names = tuple(registry.name_of("agent", spec) for spec in specs)
        places: dict[object, list[int]] = {}
        for i, spec in enumerate(specs):
            places.setdefault(spec if isinstance(spec, str) else id(spec), []).append(i)
        self._seats = []
        for vertiports in places.values():
            spec = specs[vertiports[0]]
            agent = registry.build("agent", spec, scenario.group("agents"))
            if not hasattr(agent, "act_batch"):
                raise InputError(f"{brief(spec)} is not an agent: it has no act_batch() method")
            self._seats.append(_Seat(agent, self.names[vertiports[0]], np.array(vertiports)))

    @property
    def memoryless(self) -> bool:
        return all(getattr(seat.agent, "memoryless", False) for seat in self._seats)

    def act(self, observations: ObservationBatch, rng: np.random.Generator) -> Bools:
        if len(self._seats) == 1:
            return self._act(self._seats[0], observations, rng)
        actions = np.empty_like(observations.recommendation)
        for seat in self._seats:
            actions[seat.vertiports] = self._act(seat, observations.select(seat.vertiports), rng)
        return actions

    def _act(self, seat: _Seat, seen: ObservationBatch, rng: np.random.Generator) -> Bools:
        try:
            return read_bits(seat.agent.act_batch(seen, rng), seen.recommendation.shape)
        except Exception as error:
            raise PluginError(f"the agent {seat.name}: {describe_failure(error)}") from error
