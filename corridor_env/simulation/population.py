"""The agents of a run, each seated at its vertiports."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from corridor_env.model.actions import read_bits
from corridor_env.model.observation import ObservationBatch
from corridor_env.scenarios.plugins import registry
from corridor_env.scenarios.plugins.agents import OneByOne, RowError, own_copy
from corridor_env.scenarios.saved_agents import with_files_loaded
from corridor_env.scenarios.scenario import Scenario
from corridor_env.simulation.step import Outcome, Simulator
from corridor_env.support.arrays import Bools, Ints
from corridor_env.support.errors import InputError, PluginError, describe_failure
from corridor_env.support.values import brief
from corridor_env.support.words import listing


@dataclass
class _Seat:
    agent: Any
    name: str
    vertiports: Ints
    seen: ObservationBatch | None = None


class Population:
    """`absent` vertiports are played from outside. Learners are copied, never changed."""

    def __init__(self, scenario: Scenario, absent: Collection[int] = ()) -> None:
        self._places = scenario.game.names
        specs = _one_each(scenario, absent)
        self.names = tuple(registry.name_of("agent", spec) for spec in specs.values())
        seated: dict[object, list[int]] = {}
        for i, spec in specs.items():
            seated.setdefault(spec if isinstance(spec, str) else id(spec), []).append(i)
        self._seats = []
        for vertiports in seated.values():
            spec = specs[vertiports[0]]
            agent = _batch_agent(spec, scenario)
            self._seats.append(_Seat(agent, registry.name_of("agent", spec), np.array(vertiports)))
        self._epoch = 0

    @property
    def memoryless(self) -> bool:
        return all(getattr(seat.agent, "memoryless", False) for seat in self._seats)

    @property
    def explores(self) -> bool:
        return any(getattr(seat.agent, "explores", False) for seat in self._seats)

    @property
    def agents(self) -> tuple[Any, ...]:
        """One for each vertiport, with what it has learned."""
        found: dict[int, Any] = {}
        for seat in self._seats:
            split = getattr(seat.agent, "for_vertiport", lambda row, seat=seat: seat.agent)
            found |= {i: split(row) for row, i in enumerate(seat.vertiports.tolist())}
        return tuple(found[i] for i in sorted(found))

    def tell(self, method: str) -> None:
        """Call a method of each agent that has it."""
        for seat in self._seats:
            if hasattr(seat.agent, method):
                self._call(seat, method)

    def play(self, simulator: Simulator, outside: Bools | None = None) -> Outcome:
        """Act, step and learn. `outside`, (n, r, B), holds the absent vertiports' actions."""
        seen, actions = simulator.observations, outside
        for seat in self._seats:
            seat.seen = self._own(seat, seen)
            chosen = self._call(seat, "act_batch", seat.seen, simulator.streams.agents)
            try:
                bits = read_bits(chosen, seat.seen.recommendation.shape)
            except InputError as error:
                raise self._fault(seat, f"returned a bad action: {error}") from None
            if seat.seen is seen:
                actions = bits
            else:
                actions = np.empty_like(seen.recommendation) if actions is None else actions
                actions[seat.vertiports] = bits
        assert actions is not None
        outcome = simulator.step(actions)
        for seat in self._seats:
            if hasattr(seat.agent, "learn_batch"):
                played, costs = outcome.actions[seat.vertiports], outcome.costs[seat.vertiports]
                after = self._own(seat, simulator.observations)
                self._call(seat, "learn_batch", seat.seen, played, -costs, after)
        self._epoch += 1
        return outcome

    def _own(self, seat: _Seat, seen: ObservationBatch) -> ObservationBatch:
        everyone = len(seat.vertiports) == len(self._places)
        return seen if everyone else seen.select(seat.vertiports)

    def _call(self, seat: _Seat, method: str, *arguments: Any) -> Any:
        try:
            return getattr(seat.agent, method)(*arguments)
        except RowError as error:
            raise self._fault(seat, str(error), error.row) from error.__cause__
        except Exception as error:
            raise self._fault(seat, f"raised {describe_failure(error)}") from error

    def _fault(self, seat: _Seat, what: str, row: int | None = None) -> PluginError:
        vertiports = seat.vertiports if row is None else seat.vertiports[[row]]
        where = listing([self._places[i] for i in vertiports])
        return PluginError(f"the agent {seat.name} at {where}, epoch {self._epoch}, {what}")


def _one_each(scenario: Scenario, absent: Collection[int]) -> dict[int, Any]:
    n, specs = scenario.game.vertiports, with_files_loaded(scenario.agents)
    present = [i for i in range(n) if i not in absent]
    if len(specs) == len(present):
        return dict(zip(present, specs, strict=True))
    if len(specs) not in (1, n):
        raise InputError(f"agents has {len(specs)} entries for {n} vertiports; give 1 or {n}")
    return {i: specs[i % len(specs)] for i in present}


def _batch_agent(spec: Any, scenario: Scenario) -> Any:
    agent = registry.build("agent", spec, scenario.group("agents"))
    if hasattr(agent, "act_batch"):
        return own_copy(agent) if hasattr(agent, "learn_batch") else agent
    if not (hasattr(agent, "act") or callable(agent)):
        raise InputError(f"{brief(spec)} is not an agent: give a function, or an object with act()")
    return OneByOne(agent)
