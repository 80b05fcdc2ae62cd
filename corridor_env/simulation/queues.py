"""Queues of flights as the source of each epoch's game."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch, QueueState
from corridor_env.simulation.demand import Demand, Flight, TimetableDemand
from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.errors import InputError

MAX_WAITING = 10_000_000


class Placed(NamedTuple):
    """A flight, and the queue that it joined."""

    replica: int
    corridor: int
    flight: Flight


class Queues:
    """Each vertiport has a first-in, first-out queue for each corridor."""

    def __init__(self, game: Game, demand: Demand, rho_at: Callable[[int], float]) -> None:
        """`rho_at` gives the cost of yielding for a queue's length."""
        self.demand, self._game, self._rho_at = demand, game, rho_at
        self._rho = np.array([rho_at(1)] * 2)

    def first(self, rng: np.random.Generator, replicas: int) -> GameBatch:
        shape = (*self._game.rho.shape, replicas)
        self._rng, self.epoch = rng, 0
        self._lengths, self._heads = np.zeros(shape, np.int32), np.zeros(shape)
        self._lines: dict[tuple[int, int, int], deque[Flight]] = {}
        self.departed: list[Placed] = []
        return self._admit()

    def after(self, actions: Bools, occupants: Ints) -> GameBatch:
        self.departed = []
        for i, v, replica in np.argwhere(actions & (occupants == 1)).tolist():
            line = self._lines[i, v, replica]
            self.departed.append(Placed(replica, v, line.popleft()))
            self._lengths[i, v, replica] -= 1
            if line:
                self._heads[i, v, replica] = line[0].scheduled
        self.epoch += 1
        return self._admit()

    @property
    def now(self) -> float:
        """When the coming epoch starts."""
        return self.demand.start + self.epoch * self.demand.epoch_seconds

    @property
    def running(self) -> Bools:
        """(B,) the replicas with flights waiting or still to come."""
        if isinstance(self.demand, TimetableDemand) and self.epoch >= self.demand.scheduled_epochs:
            return np.asarray(self._lengths.any(axis=(0, 1)))
        return np.ones(self._lengths.shape[2], bool)

    @property
    def out_of_time(self) -> bool:
        return isinstance(self.demand, TimetableDemand) and self.epoch >= self.demand.most_epochs

    def waiting(self) -> Iterator[Placed]:
        return (Placed(k, v, x) for (_, v, k), line in self._lines.items() for x in line)

    def _admit(self) -> GameBatch:
        now, lengths = self.now, self._lengths
        usable = self._game.access & self.demand.open_at(now)
        arrivals = list(self.demand.arrivals(self.epoch, self._rng, lengths.shape[2]))
        # One draw a flight whether it is used or not, so all coordinators meet the same demand.
        for (replica, flight), luck in zip(
            arrivals, self._rng.random(len(arrivals)).tolist(), strict=True
        ):
            i, v = flight.vertiport, flight.corridor
            if v < 0:
                v = self._shortest(lengths[i, :, replica].tolist(), usable[i].tolist(), i, luck)
            if not (line := self._lines.setdefault((i, v, replica), deque())):
                self._heads[i, v, replica] = flight.scheduled
            line.append(flight)
            lengths[i, v, replica] += 1
        if arrivals and lengths.sum() > MAX_WAITING:
            raise InputError(f"over {MAX_WAITING:,} flights are waiting; lower demand or replicas")
        access = (lengths > 0) & usable[..., None]
        waits = (now - self._heads) * (lengths > 0)
        state = QueueState(lengths.copy(), waits, now)
        return GameBatch.varying(self._game, self._rho_of(lengths * access), access, state)

    def _shortest(self, lengths: list[int], usable: list[bool], vertiport: int, luck: float) -> int:
        """Among the open corridors if there are any. Ties are drawn evenly."""
        allowed = usable if any(usable) else self._game.access[vertiport].tolist()
        least = min(length for length, may in zip(lengths, allowed, strict=True) if may)
        tied = [v for v, length in enumerate(lengths) if allowed[v] and length == least]
        return tied[int(luck * len(tied))]

    def _rho_of(self, lengths: Ints) -> Floats:
        if (longest := int(lengths.max())) >= len(self._rho):
            more = [self._rho_at(length) for length in range(len(self._rho), longest + 1)]
            self._rho = np.concatenate([self._rho, more])
        return np.asarray(self._rho[lengths])
