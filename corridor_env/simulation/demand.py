"""When flights want to leave: by a timetable, or at random."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from corridor_env.model.defaults import DAY
from corridor_env.support.arrays import Bools, Floats

# Rows of corridors, a start and an end.
Closures = tuple[tuple[list[int], float, float], ...]


class Flight(NamedTuple):
    vertiport: int
    corridor: int
    """-1 for the vertiport's shortest queue."""
    scheduled: float
    line: int
    """Its place in the timetable, or -1."""


@dataclass(frozen=True, eq=False)
class Demand:
    """A scenario's demand, checked against its game. Times are seconds since the first midnight."""

    epoch_seconds: float
    corridor_names: tuple[str, ...]
    closures: Closures

    @property
    def start(self) -> float:
        return 0.0

    def open_at(self, seconds: float) -> Bools:
        """(r,)"""
        is_open = np.ones(len(self.corridor_names), bool)
        for corridors, start, end in self.closures:
            is_open[corridors] &= not start <= seconds < end
        return is_open

    def arrivals(
        self, epoch: int, rng: np.random.Generator, replicas: int
    ) -> Iterator[tuple[int, Flight]]:
        """The flights that join as this epoch starts, each with its replica."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class PoissonDemand(Demand):
    hourly: Floats
    """(n,) averaged over the day."""
    profile: Floats
    """The factor in each of the day's equal parts."""

    def arrivals(
        self, epoch: int, rng: np.random.Generator, replicas: int
    ) -> Iterator[tuple[int, Flight]]:
        now = epoch * self.epoch_seconds
        hours = self._busy_hours(now + self.epoch_seconds) - self._busy_hours(now)
        counts = rng.poisson(self.hourly[:, None] * max(hours, 0), (len(self.hourly), replicas))
        for place in np.repeat(np.arange(counts.size), counts.ravel()).tolist():
            yield place % replicas, Flight(place // replicas, -1, now, -1)

    def _busy_hours(self, seconds: float) -> float:
        """The profile's integral up to this time."""
        days, rest = divmod(seconds, DAY)
        part, within = divmod(rest / DAY * len(self.profile), 1)
        today = (
            self.profile[: int(part)].sum() + within * self.profile[int(part) % len(self.profile)]
        )
        return float(24 * (days + today / len(self.profile)))


@dataclass(frozen=True, eq=False)
class TimetableDemand(Demand):
    flights: Mapping[int, Sequence[Flight]]
    """By the epoch in which they join."""
    first_epoch: int
    """Counted from midnight; it is epoch 0 of a run."""
    scheduled_epochs: int
    most_epochs: int
    description: str

    @property
    def start(self) -> float:
        return self.first_epoch * self.epoch_seconds

    def arrivals(
        self, epoch: int, rng: np.random.Generator, replicas: int
    ) -> Iterator[tuple[int, Flight]]:
        return ((k, flight) for flight in self.flights.get(epoch, ()) for k in range(replicas))
