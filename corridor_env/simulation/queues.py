"""Queues of flights as the source of each epoch's game."""

from collections.abc import Callable

import numpy as np

from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch, QueueState
from corridor_env.simulation.demand import Demand, TimetableDemand
from corridor_env.simulation.lines import Ledger, Lines
from corridor_env.simulation.offers import offered
from corridor_env.support.arrays import Bools, Ints, Ints16, read_only, spread
from corridor_env.support.errors import InputError

MAX_WAITING = 10_000_000
# Arrivals are drawn ahead, for ever more epochs, up to this many flights times corridors.
_FEWEST_AHEAD, _MOST_AHEAD, _CELLS_AHEAD = 32, 512, 2**18
# Longer than any queue, so that a closed corridor is taken only if all are.
_CLOSED = 1e9


class Queues:
    """Each vertiport has a first-in, first-out queue for each corridor."""

    def __init__(
        self, game: Game, demand: Demand, rho_at: Callable[[int], float], pads: Ints
    ) -> None:
        """`rho_at` gives the cost of yielding for a queue's length, and `pads` is (n,)."""
        self.demand, self._game, self._rho_at = demand, game, rho_at
        self._rho = np.array([rho_at(1)] * 2, float)
        self._pads = pads
        self._offers_all = not game.crossings and bool((pads >= game.corridors).all())
        self.on_departed: Callable[[Ledger], None] | None = None

    def first(self, rng: np.random.Generator, replicas: int) -> GameBatch:
        self.shape = (*self._game.rho.shape, replicas)
        self._rng, self.epoch, self._prepared = rng, 0, range(0)
        if not self._offers_all:
            # A stream of its own, so that a seed gives the same flights with any pads or crossings.
            (self._tie_rng,) = rng.spawn(1)
        self._sigma = spread(self._game.sigma[:, None], self.shape[::2])
        self.lines = Lines(self.shape)
        self.empty: GameBatch | None = None
        """The games, for as long as no flight waits in any replica."""
        return self._admit()

    def after(self, actions: Bools, rivals: Ints16) -> GameBatch:
        """Each occupant that has no rival dispatches a flight."""
        if self.empty is None:
            self.lines.depart(actions, rivals, self.now)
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
            return np.asarray(self.lines.lengths.any(axis=(0, 1)))
        return np.ones(self.shape[2], bool)

    @property
    def out_of_time(self) -> bool:
        return isinstance(self.demand, TimetableDemand) and self.epoch >= self.demand.most_epochs

    def _admit(self) -> GameBatch:
        if self.epoch not in self._prepared:
            self._prepare()
        step, lines = self.epoch - self._prepared.start, self.lines
        if joining := range(self._firsts[step], self._firsts[step + 1]):
            longest = lines.join(self._vertiports, self._replicas, self._handicap, joining)
            if longest >= len(self._rho):
                more = [self._rho_at(x) for x in range(len(self._rho), longest + 1)]
                self._rho = np.concatenate([self._rho, more])
        elif self.empty is not None:
            # The same object, so that no coordinator is asked again through a night.
            return self.empty
        lengths, waits, access, rho = lines.state(self.now, self._open[step], self._rho)
        awaited = None
        if not self._offers_all:
            awaited = read_only(np.asarray(access.any(axis=0)))
            lots, crossings = self._tie_rng.random(self.shape), self._game.airspace.crossing_pairs
            access = offered(access, waits, lots, self._pads, crossings)
        lengths, waits, access, rho = map(read_only, (lengths, waits, access, rho))
        games = GameBatch(self._game, rho, access, self._sigma, QueueState(lengths, waits, awaited))
        self.empty = None if joining or np.count_nonzero(lengths) else games
        return games

    def _prepare(self) -> None:
        """Draw the coming epochs' flights. All coordinators meet the same, with the same luck."""
        if self.lines.lengths.sum() > MAX_WAITING:
            raise InputError(f"over {MAX_WAITING:,} flights are waiting; lower demand or replicas")
        _, r, replicas = self.shape
        fitting = _CELLS_AHEAD // (self.demand.busiest * r * replicas)
        count = int(max(min(max(self.epoch, _FEWEST_AHEAD), _MOST_AHEAD, fitting), 1))
        self._prepared = range(self.epoch, self.epoch + count)
        epochs = np.arange(self.epoch, self.epoch + count)
        flights = self.demand.arrivals(epochs, self._rng, replicas)
        self._vertiports, self._replicas = flights.vertiport, flights.replica
        self._open = self.demand.open_at(epochs)
        step = flights.epoch - self.epoch
        self._firsts = np.searchsorted(step, np.arange(count + 1)).tolist()

        # A fraction of a flight breaks ties evenly.
        self._handicap = self._rng.random((len(step), r))
        if self.demand.closures:
            self._handicap += _CLOSED * ~self._open[step]
        if not self._game.access.all():
            self._handicap[~self._game.access[flights.vertiport]] = np.inf
        named = np.flatnonzero(flights.corridor >= 0)
        self._handicap[named, flights.corridor[named]] = -np.inf

        gone = self.lines.expect(flights.scheduled, flights.line)
        if self.on_departed:
            self.on_departed(gone)
