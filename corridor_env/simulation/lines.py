"""First-in, first-out queues of flights, as linked lists in arrays no larger than the flights."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from corridor_env.support.arrays import Bools, Floats, Ints, Ints16
from corridor_env.support.kernels import kernel

_NOBODY = -1


class Ledger(NamedTuple):
    """Flights that have joined a queue."""

    queue: Ints
    """Its flat place in (n, r, B)."""
    scheduled: Floats
    line: Ints
    left: Floats
    """When it departed, or NaN."""


class Lines:
    """Flights are `expect`ed in bulk, and then join in that order."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        """`shape` is (n, r, B)."""
        self.lengths = np.zeros(shape, np.int64)
        # Each queue's first and last flight, which are _NOBODY or stale while it is empty.
        self._ends = np.zeros((2, *shape), np.int64)
        self._flights = Ledger(np.zeros(0, int), np.zeros(0), np.zeros(0, int), np.zeros(0))
        self._behind = np.zeros(0, np.int64)
        self._joined = 0

    def expect(self, scheduled: Floats, line: Ints) -> Ledger:
        """Make room for these, once all earlier ones have joined. Returns those that have left."""
        waiting = np.isnan(self._flights.left)
        gone = Ledger._make(x[~waiting] for x in self._flights)
        new_number = np.append(waiting.cumsum() - 1, _NOBODY)
        self._ends = new_number[np.where(self.lengths > 0, self._ends, _NOBODY)]
        nobody = np.full(len(line), _NOBODY)
        self._behind = np.concatenate([new_number[self._behind[waiting]], nobody])
        coming = Ledger(nobody, scheduled, line, np.full(len(line), math.nan))
        self._flights = Ledger._make(
            np.concatenate([old[waiting], new])
            for old, new in zip(self._flights, coming, strict=True)
        )
        self._joined = int(np.count_nonzero(waiting))
        return gone

    def join(self, vertiports: Ints, replicas: Ints, handicaps: Floats, some: range) -> int:
        """Some of the expected flights each take the corridor of least length plus handicap.

        The arrays have a row for each expected flight. Returns the longest queue that one joined.
        """
        state = self.lengths, self._ends, self._behind, self._flights.queue
        longest = _join(vertiports, replicas, handicaps, some.start, some.stop, *state)
        self._joined += len(some)
        return longest

    def depart(self, actions: Bools, rivals: Ints16, now: float) -> None:
        """Each occupant that has no rival sends off its first flight."""
        _depart(actions, rivals, now, self.lengths, self._ends, self._behind, self._flights.left)

    def state(
        self, now: float, is_open: Bools, rho_by_length: Floats
    ) -> tuple[Ints, Floats, Bools, Floats]:
        """(n, r, B) each: the lengths, the first flights' waits, and the game's access and rho."""
        scheduled = self._flights.scheduled
        return _state(self.lengths, self._ends, scheduled, is_open, rho_by_length, now)

    def ledger(self) -> Ledger:
        """The flights that are waiting, or have left since the last `expect`."""
        return Ledger._make(x[: self._joined] for x in self._flights)


@kernel
def _join(
    vertiports: Annotated[Ints, "arrivals"],
    replicas: Annotated[Ints, "arrivals"],
    handicaps: Annotated[Floats, "arrivals r"],
    start: int,
    stop: int,
    lengths: Annotated[Ints, "n r B", "out"],
    ends: Annotated[Ints, "2 n r B", "out"],
    behind: Annotated[Ints, "flights", "out"],
    queue_of: Annotated[Ints, "flights", "out"],
) -> int:
    _, r, width = lengths.shape
    # The expected flights come last among all flights.
    first_expected, longest = len(behind) - len(vertiports), 0
    for k in range(start, stop):
        flight, i, b = first_expected + k, vertiports[k], replicas[k]
        v, least = 0, math.inf
        for other in range(r):
            length = lengths[i, other, b] + handicaps[k, other]
            v, least = other if length < least else v, min(length, least)
        if lengths[i, v, b] == 0:
            ends[0, i, v, b] = flight
        else:
            behind[ends[1, i, v, b]] = flight
        ends[1, i, v, b] = flight
        lengths[i, v, b] += 1
        queue_of[flight] = (i * r + v) * width + b
        longest = max(longest, lengths[i, v, b])
    return longest


@kernel
def _depart(
    actions: Annotated[Bools, "n r B"],
    rivals: Annotated[Ints16, "n r B"],
    now: float,
    lengths: Annotated[Ints, "n r B", "out"],
    ends: Annotated[Ints, "2 n r B", "out"],
    behind: Annotated[Ints, "flights"],
    left: Annotated[Floats, "flights", "out"],
) -> None:
    n, r, replicas = lengths.shape
    for i in range(n):
        for v in range(r):
            for b in range(replicas):
                if actions[i, v, b] & (rivals[i, v, b] == 0) & (lengths[i, v, b] > 0):
                    flight = ends[0, i, v, b]
                    left[flight] = now
                    ends[0, i, v, b] = behind[flight]
                    lengths[i, v, b] -= 1


@kernel
def _state(
    lengths: Annotated[Ints, "n r B"],
    ends: Annotated[Ints, "2 n r B"],
    scheduled: Annotated[Floats, "flights"],
    is_open: Annotated[Bools, "r"],
    rho_by_length: Annotated[Floats, "known"],
    now: float,
) -> tuple[Ints, Floats, Bools, Floats]:
    n, r, replicas = shape = lengths.shape
    copied, waits = np.empty(shape, np.int64), np.zeros(shape)
    access, rho = np.empty(shape, np.bool_), np.empty(shape)
    for i in range(n):
        for v in range(r):
            for b in range(replicas):
                length = copied[i, v, b] = lengths[i, v, b]
                access[i, v, b] = is_open[v] & (length > 0)
                rho[i, v, b] = rho_by_length[length * is_open[v]]
            if len(scheduled):
                for b in range(replicas):
                    waited = now - scheduled[ends[0, i, v, b]]
                    waits[i, v, b] = max(waited * (lengths[i, v, b] > 0), 0.0)
    return copied, waits, access, rho
