"""The agents of a run, each seated at its vertiports."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from corridor_env.model.actions import read_bits
from corridor_env.model.observation import ObservationBatch, agents_copy
from corridor_env.simulation.plugins import Acting, RowError
from corridor_env.simulation.step import Outcome, Simulator
from corridor_env.support.arrays import Bools, Ints
from corridor_env.support.errors import InputError, PluginError, describe_failure
from corridor_env.support.words import listing

T = TypeVar("T")


class Seat(NamedTuple):
    agent: Acting
    name: str
    vertiports: Ints


class Population:
    """Vertiports without a seat are played from outside. `names` are those of all vertiports."""

    def __init__(self, seats: Sequence[Seat], names: Sequence[str]) -> None:
        self.seats, self._vertiport_names, self._epoch = seats, names, 0
        self._shown: ObservationBatch | None = None
        self._is_one_agent = len(seats) == 1 and len(seats[0].vertiports) == len(names)
        rows = {i: (x, row) for x in seats for row, i in enumerate(x.vertiports.tolist())}
        self._rows = [rows[i] for i in sorted(rows)]
        self.names = tuple(seat.name for seat, _ in self._rows)
        self.remembers = [not seat.agent.memoryless for seat, _ in self._rows]
        self.scripted = [seat.agent.scripted for seat, _ in self._rows]
        self.experiments = any(seat.agent.experiments for seat in seats)
        self.memoryless = not any(self.remembers)

    @property
    def explores(self) -> bool:
        return any(seat.agent.explores for seat in self.seats)

    @property
    def learners(self) -> list[bool]:
        """For each vertiport, whether its agent is still learning."""
        return [seat.agent.adapts for seat, _ in self._rows]

    @property
    def agents(self) -> tuple[object, ...]:
        """One for each vertiport, with what it has learned."""
        return tuple(seat.agent.for_vertiport(row) for seat, row in self._rows)

    def end_warmup(self, freeze: bool) -> None:
        for seat in self.seats:
            self._call(seat, seat.agent.stop_exploring)
            if freeze:
                self._call(seat, seat.agent.freeze)

    def play(self, simulator: Simulator, outside: Bools | None = None) -> Outcome:
        """Act, step and learn. `outside`, (n, r, B), holds the absent vertiports' actions."""
        outcome = self.act(simulator, outside)
        self.learn(outcome, simulator.observations)
        return outcome

    def act(self, simulator: Simulator, outside: Bools | None = None) -> Outcome:
        """Act and step. `learn` must follow before the next epoch is played."""
        actions, views = outside, self._views_of(simulator.observations)
        n, r, replicas = simulator.observations.recommendation.shape
        for seat, own in zip(self.seats, views, strict=True):
            chosen = self._call(seat, seat.agent.act_batch, own, simulator.streams.agents)
            try:
                bits = read_bits(chosen, (len(seat.vertiports), r, replicas))
            except InputError as error:
                raise self._fault(seat, f"returned a bad action: {error}") from None
            if self._is_one_agent:
                actions = bits
            else:
                actions = np.empty((n, r, replicas), bool) if actions is None else actions
                actions[seat.vertiports] = bits
        assert actions is not None
        return simulator.step(actions)

    def learn(self, outcome: Outcome, following: ObservationBatch) -> None:
        """Learn from the epoch just played, given the observations of the next."""
        views = self._views_of(outcome.observations)
        for k, seat in enumerate(self.seats):
            if seat.agent.learns:
                rows = slice(None) if self._is_one_agent else seat.vertiports
                played, rewards = outcome.actions[rows].copy(), -outcome.costs[rows]
                after = self._views_of(following)[k]
                self._call(seat, seat.agent.learn_batch, views[k], played, rewards, after)
        self._epoch += 1

    def _views_of(self, seen: ObservationBatch) -> list[ObservationBatch]:
        """Each seat's own copy of its vertiports' observations, made once an epoch."""
        if seen is not self._shown:
            parts = (
                [seen] if self._is_one_agent else [seen.select(x.vertiports) for x in self.seats]
            )
            self._shown, self._views = seen, list(map(agents_copy, parts))
        return self._views

    def _call(self, seat: Seat, method: Callable[..., T], *arguments: object) -> T:
        try:
            return method(*arguments)
        except RowError as error:
            raise self._fault(seat, str(error), error.row) from error.__cause__
        except Exception as error:
            raise self._fault(seat, f"raised {describe_failure(error)}") from error

    def _fault(self, seat: Seat, what: str, row: int | None = None) -> PluginError:
        vertiports = seat.vertiports if row is None else seat.vertiports[[row]]
        where = listing([self._vertiport_names[i] for i in vertiports])
        return PluginError(f"the agent {seat.name} at {where}, epoch {self._epoch}, {what}")
