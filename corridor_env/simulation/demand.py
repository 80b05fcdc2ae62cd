"""When flights want to leave: by a timetable, or at random."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from corridor_env.model.defaults import DAY
from corridor_env.support.arrays import Bools, Floats, Ints

# Rows of corridors, a start and an end.
Closures = tuple[tuple[list[int], float, float], ...]


class Arrivals(NamedTuple):
    """Flights, in the order in which they join."""

    epoch: Ints
    """The one at whose start it joins a queue."""
    vertiport: Ints
    replica: Ints
    corridor: Ints
    """-1 for the vertiport's shortest queue."""
    scheduled: Floats
    line: Ints
    """Its place in the timetable, or anything else that orders flights of the same time."""


@dataclass(frozen=True, eq=False)
class Demand(ABC):
    """A scenario's demand, checked against its game. Times are seconds since the first midnight."""

    epoch_seconds: float
    corridor_names: tuple[str, ...]
    closures: Closures

    @property
    def start(self) -> float:
        return 0.0

    def open_at(self, epochs: Ints) -> Bools:
        """(epochs, r)"""
        seconds = self.start + epochs * self.epoch_seconds
        is_open = np.ones((len(epochs), len(self.corridor_names)), bool)
        for corridors, start, end in self.closures:
            is_open[:, corridors] &= ((seconds < start) | (end <= seconds))[:, None]
        return is_open

    @property
    @abstractmethod
    def busiest(self) -> float:
        """About the most flights that join a replica in one epoch."""

    @abstractmethod
    def arrivals(self, epochs: Ints, rng: np.random.Generator, replicas: int) -> Arrivals:
        """The flights that join in these consecutive epochs."""


@dataclass(frozen=True, eq=False)
class PoissonDemand(Demand):
    hourly: Floats
    """(n,) averaged over the day."""
    profile: Floats
    """The factor in each of the day's equal parts."""

    @property
    def busiest(self) -> float:
        most = self.hourly.max() * self.profile.max() * self.epoch_seconds / 3600
        return float(len(self.hourly) * max(most, 1))

    def busy_epochs(self, epochs: Ints | int) -> Floats:
        """The profile's integral up to these epochs."""
        day, parts = DAY / self.epoch_seconds, len(self.profile)
        days, rest = np.divmod(epochs, day)
        so_far = np.append(0, self.profile.cumsum()) / parts
        return np.asarray(day * (days + np.interp(rest / day * parts, range(parts + 1), so_far)))

    def arrivals(self, epochs: Ints, rng: np.random.Generator, replicas: int) -> Arrivals:
        busy = (self.busy_epochs(epochs + 1) - self.busy_epochs(epochs)).clip(0)
        means = np.multiply.outer(busy, self.hourly * self.epoch_seconds / 3600)
        # Dealing one Poisson stream out evenly gives each replica an independent one.
        counts = rng.poisson(means * replicas).ravel()
        step, vertiport = (x.ravel().repeat(counts) for x in np.indices(means.shape))
        replica = rng.integers(replicas, size=len(step))
        epoch, unset, order = epochs[step], np.full(len(step), -1), np.arange(len(step))
        return Arrivals(epoch, vertiport, replica, unset, epoch * self.epoch_seconds, order)


@dataclass(frozen=True, eq=False)
class TimetableDemand(Demand):
    flights: Arrivals
    """Of one replica."""
    first_epoch: int
    """Counted from midnight; it is epoch 0 of a run."""
    scheduled_epochs: int
    most_epochs: int
    description: str
    warnings: tuple[str, ...] = ()

    @property
    def start(self) -> float:
        return self.first_epoch * self.epoch_seconds

    @cached_property
    def busiest(self) -> float:
        return float(np.unique(self.flights.epoch, return_counts=True)[1].max())

    def arrivals(self, epochs: Ints, rng: np.random.Generator, replicas: int) -> Arrivals:
        first, last = np.searchsorted(self.flights.epoch, [epochs[0], epochs[-1] + 1])
        copies = Arrivals._make(x[first:last].repeat(replicas) for x in self.flights)
        return copies._replace(replica=np.tile(np.arange(replicas), last - first))
