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
        # Each queue's first and last flight, which mean nothing while it is empty.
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

    def join(self, vertiports: Ints, replicas: Ints, handicaps: Floats) -> None:
        """The next flights each take the corridor of least queue length plus handicap."""
        state = self.lengths, self._ends, self._behind, self._flights.queue
        _join(vertiports, replicas, handicaps, self._joined, *state)
        self._joined += len(vertiports)

    def depart(self, actions: Bools, rivals: Ints16, now: float) -> None:
        """Each occupant that has no rival sends off its first flight."""
        _depart(actions, rivals, now, self.lengths, self._ends, self._behind, self._flights.left)

    def waits(self, now: float) -> Floats:
        """(n, r, B) how long each queue's first flight has waited, or 0 if it has none."""
        return _waits(self.lengths, self._ends, self._flights.scheduled, now)

    def ledger(self) -> Ledger:
        """The flights that are waiting, or have left since the last `expect`."""
        return Ledger._make(x[: self._joined] for x in self._flights)


@kernel
def _join(
    vertiports: Annotated[Ints, "arrivals"],
    replicas: Annotated[Ints, "arrivals"],
    handicaps: Annotated[Floats, "arrivals r"],
    first_flight: int,
    lengths: Annotated[Ints, "n r B", "out"],
    ends: Annotated[Ints, "2 n r B", "out"],
    behind: Annotated[Ints, "flights", "out"],
    queue_of: Annotated[Ints, "flights", "out"],
) -> None:
    _, r, width = lengths.shape
    for k in range(len(vertiports)):
        flight, i, b = first_flight + k, vertiports[k], replicas[k]
        v = 0
        for other in range(1, r):
            if lengths[i, other, b] + handicaps[k, other] < lengths[i, v, b] + handicaps[k, v]:
                v = other
        if lengths[i, v, b] == 0:
            ends[0, i, v, b] = flight
        else:
            behind[ends[1, i, v, b]] = flight
        ends[1, i, v, b] = flight
        lengths[i, v, b] += 1
        queue_of[flight] = (i * r + v) * width + b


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
                if actions[i, v, b] and rivals[i, v, b] == 0 and lengths[i, v, b] > 0:
                    flight = ends[0, i, v, b]
                    left[flight] = now
                    ends[0, i, v, b] = behind[flight]
                    lengths[i, v, b] -= 1


@kernel
def _waits(
    lengths: Annotated[Ints, "n r B"],
    ends: Annotated[Ints, "2 n r B"],
    scheduled: Annotated[Floats, "flights"],
    now: float,
) -> Floats:
    n, r, replicas = lengths.shape
    waits = np.zeros((n, r, replicas))
    for i in range(n):
        for v in range(r):
            for b in range(replicas):
                if lengths[i, v, b] > 0:
                    waits[i, v, b] = now - scheduled[ends[0, i, v, b]]
    return waits
