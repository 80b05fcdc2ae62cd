"""First-in, first-out lines of flights, as arrays that are no larger than the flights."""

from typing import NamedTuple

import numpy as np

from corridor_env.support.arrays import Floats, Ints


class Ledger(NamedTuple):
    """Flights that have joined a queue."""

    queue: Ints
    """Its flat place in (n, r, B)."""
    scheduled: Floats
    line: Ints
    left: Floats
    """When it departed, or NaN."""


class Lines:
    """Each flight points to the one behind it. The first entries stand for the queues' fronts.

    Flights are `expect`ed in bulk, and then `join` in that order.
    """

    def __init__(self, queues: int) -> None:
        self.lengths = np.zeros(queues)  # Floats, since numpy is slow to mix kinds.
        self._joined = queues
        self._flights = Ledger(
            np.arange(queues), np.zeros(queues), np.zeros(queues, int), np.full(queues, np.nan)
        )
        self._behind = np.zeros(queues, int)
        # For each queue, its last flight, and what points to its first.
        self._last, self._front = np.arange(queues), np.arange(queues)

    def expect(self, scheduled: Floats, line: Ints) -> Ledger:
        """Make room for these, once all earlier ones have joined. Returns those that have left."""
        queues, kept = len(self.lengths), np.isnan(self._flights.left)
        gone = Ledger._make(x[~kept] for x in self._flights)
        place, fronts = kept.cumsum() - 1, np.arange(queues)
        self._behind[:queues] = self._behind[self._front]
        self._last, self._front = np.where(self.lengths > 0, place[self._last], fronts), fronts
        blank, self._joined = np.zeros(len(line), int), int(place[-1]) + 1
        self._behind = np.concatenate([place[self._behind[kept]], blank])
        new = (blank, scheduled, line, blank + np.nan)
        self._flights = Ledger._make(
            np.concatenate([x[kept], y]) for x, y in zip(self._flights, new, strict=True)
        )
        self._numbers = np.arange(len(self._behind))
        return gone

    def join(self, queues: Ints) -> None:
        """The next flights take these queues, no two the same."""
        span = slice(self._joined, self._joined + len(queues))
        self._flights.queue[span] = queues
        self._behind[self._last[queues]] = self._last[queues] = self._numbers[span]
        self.lengths[queues] += 1.0
        self._joined = span.stop

    def depart(self, queues: Ints, now: float) -> None:
        """The first flight of each leaves."""
        self._front[queues] = first = self._behind[self._front[queues]]
        self._flights.left[first] = now
        self.lengths[queues] -= 1.0

    def first_scheduled(self) -> Floats:
        """For each queue; meaningless for an empty one."""
        return self._flights.scheduled[self._behind[self._front]]

    def ledger(self) -> Ledger:
        """The flights that are waiting, or have left since the last `expect`."""
        return Ledger._make(x[len(self.lengths) : self._joined] for x in self._flights)
