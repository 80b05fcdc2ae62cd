"""Queues of flights as the source of each epoch's game."""

from collections.abc import Callable

import numpy as np

from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch, QueueState
from corridor_env.simulation.demand import Demand, TimetableDemand
from corridor_env.simulation.lines import Ledger, Lines
from corridor_env.support.arrays import Bools, Floats, Ints, read_only, spread
from corridor_env.support.errors import InputError

MAX_WAITING = 10_000_000
# Arrivals are drawn ahead, for ever more epochs, up to this many flights times corridors.
_FEWEST_AHEAD, _MOST_AHEAD, _CELLS_AHEAD = 32, 512, 2**18
# Longer than any queue, so that a closed corridor is taken only if all are.
_CLOSED = 1e9


class Queues:
    """Each vertiport has a first-in, first-out queue for each corridor."""

    def __init__(self, game: Game, demand: Demand, rho_at: Callable[[int], float]) -> None:
        """`rho_at` gives the cost of yielding for a queue's length."""
        self.demand, self._game, self._rho_at = demand, game, rho_at
        self._rho = np.array([rho_at(1)] * 2)
        self.on_departed: Callable[[Ledger], None] | None = None

    def first(self, rng: np.random.Generator, replicas: int) -> GameBatch:
        self.shape = (*self._game.rho.shape, replicas)
        self._rng, self.epoch, self._prepared = rng, 0, range(0)
        self._sigma = spread(self._game.sigma[:, None], self.shape[::2])
        self.lines = Lines(self._game.rho.size * replicas)
        return self._admit()

    def after(self, actions: Bools, rivals: Ints) -> GameBatch:
        """All occupants of a corridor dispatch a flight if they fit, and none if they do not."""
        self.lines.depart((actions & (rivals <= 1)).ravel().nonzero()[0], self.now)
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
            return np.asarray(self.lines.lengths.reshape(self.shape).any(axis=(0, 1)))
        return np.ones(self.shape[2], bool)

    @property
    def out_of_time(self) -> bool:
        return isinstance(self.demand, TimetableDemand) and self.epoch >= self.demand.most_epochs

    def _admit(self) -> GameBatch:
        if self.epoch not in self._prepared:
            self._prepare()
        step, lines, now = self.epoch - self._prepared.start, self.lines, self.now
        # A flight's choice depends on the one before it, so a vertiport's flights take turns.
        # Each turn serves all vertiports in all replicas.
        for turn in self._turns[step]:
            shortest = (lines.lengths.take(self._choices[turn]) + self._handicap[turn]).argmin(1)
            lines.join(self._choices.take(shortest + self._rows[turn]))
        lengths = lines.lengths.reshape(self.shape).astype(np.intp)
        access, served = lengths > 0, lengths
        waits = np.where(access, now - lines.first_scheduled().reshape(self.shape), 0.0)
        if self.demand.closures:
            access &= self._open[step, :, None]
            served = lengths * access
        state = QueueState(lengths, read_only(waits), now)
        return GameBatch(
            self._game, read_only(self._rho_of(served)), read_only(access), self._sigma, state
        )

    def _prepare(self) -> None:
        """Draw the coming epochs' flights. All coordinators meet the same, with the same luck."""
        if self.lines.lengths.sum() > MAX_WAITING:
            raise InputError(f"over {MAX_WAITING:,} flights are waiting; lower demand or replicas")
        _, r, replicas = self.shape
        fitting = _CELLS_AHEAD // (self.demand.busiest * r * replicas)
        count = int(max(min(max(self.epoch, _FEWEST_AHEAD), _MOST_AHEAD, fitting), 1))
        self._prepared, epochs = (
            range(self.epoch, self.epoch + count),
            self.epoch + np.arange(count),
        )
        flights, self._open = (
            self.demand.arrivals(epochs, self._rng, replicas),
            self.demand.open_at(epochs),
        )
        step, named = flights.epoch - self.epoch, flights.corridor[:, None]

        self._rows, offsets = np.arange(len(step)) * r, np.arange(r) * replicas
        self._choices = (flights.vertiport * r * replicas + flights.replica)[:, None] + offsets
        # A fraction of a flight breaks ties evenly.
        self._handicap = self._rng.random((len(step), r))
        if self.demand.closures:
            self._handicap += _CLOSED * ~self._open[step]
        self._handicap[
            ~np.where(named < 0, self._game.access[flights.vertiport], named == np.arange(r))
        ] = np.inf

        starts = np.flatnonzero(np.diff(step, prepend=-1) | np.diff(flights.turn, prepend=-1))
        self._turns: list[list[slice]] = [[] for _ in epochs]
        ends = [*starts[1:].tolist(), len(step)]
        for k, start, end in zip(step[starts].tolist(), starts.tolist(), ends, strict=False):
            self._turns[k].append(slice(start, end))
        gone = self.lines.expect(flights.scheduled, flights.line)
        if self.on_departed:
            self.on_departed(gone)

    def _rho_of(self, lengths: Ints) -> Floats:
        try:
            return np.asarray(self._rho.take(lengths))
        except IndexError:
            more = [self._rho_at(x) for x in range(len(self._rho), int(lengths.max()) + 1)]
        self._rho = np.concatenate([self._rho, more])
        return self._rho_of(lengths)
