"""When flights want to leave: by a timetable, or at random."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from corridor_env.files.timetable.reader import Timetable
from corridor_env.files.timetable.times import DAY
from corridor_env.model.game import Game, one_each
from corridor_env.support import values
from corridor_env.support.arrays import Bools, Floats
from corridor_env.support.errors import InputError
from corridor_env.support.words import listing

MAX_TIMETABLE_EPOCHS = 20_000_000
MAX_ARRIVALS_AN_EPOCH = 1000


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
    closures: tuple[tuple[list[int], float, float], ...]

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


def build_demand(options: Mapping[str, Any], timetable: Timetable | None, game: Game) -> Demand:
    """`options` are the scenario's group "demand"."""
    names = _corridor_names(timetable, game.corridors)
    closures = tuple(
        ([k for k, name in enumerate(names) if which in (name, "all")], start, end)
        for corridor, start, end in options["closures"] or ()
        for which in [values.choice("corridor in closures", corridor, (*names, "all"))]
    )
    common = (options["epoch_seconds"], names, closures)
    if timetable is not None:
        return _timetable_demand(common, timetable, game, options["drain_seconds"])
    hourly = one_each("arrival_rate", np.array(options["arrival_rate"]), game.vertiports)
    profile = np.atleast_1d(options["daily_profile"] or 1.0)
    if (stranded := np.flatnonzero((hourly > 0) & ~game.active)).size:
        raise InputError(f"{game.names[stranded[0]]} has arrivals, but no access to any corridor")
    profile = profile / profile.mean()
    if (most := hourly.sum() * profile.max() * common[0] / 3600) > MAX_ARRIVALS_AN_EPOCH:
        raise InputError(
            f"arrival_rate, in flights an hour, gives {most:,.0f} flights an epoch; the limit is "
            f"{MAX_ARRIVALS_AN_EPOCH:,}"
        )
    return PoissonDemand(*common, hourly, profile)


def _corridor_names(timetable: Timetable | None, corridors: int) -> tuple[str, ...]:
    """Numbers from 0 keep their place. Other names take the first places, in their order."""
    numbers = tuple(map(str, range(corridors)))
    named = timetable.corridor_names if timetable else ()
    if len(named) > corridors:
        raise InputError(f"the timetable names {listing(named)}, but corridors is {corridors}")
    return (
        numbers
        if set(named) <= set(numbers)
        else (*named, *(f"#{k}" for k in numbers[len(named) :]))
    )


def _timetable_demand(
    common: tuple[Any, ...], timetable: Timetable, game: Game, drain_seconds: float
) -> TimetableDemand:
    epoch_seconds, names, closures = common
    epochs = np.ceil(timetable.seconds / epoch_seconds - 1e-9)
    first, span = int(epochs[0]), int(epochs[-1] - epochs[0]) + 1
    most = span + math.ceil(drain_seconds / epoch_seconds)
    if most > MAX_TIMETABLE_EPOCHS:
        raise InputError(
            f"{timetable.source} spans {np.ptp(timetable.seconds) / DAY:,.0f} days, from line "
            f"{timetable.line[0]} to line {timetable.line[-1]}, and could take {most:,} epochs; "
            f"the limit is {MAX_TIMETABLE_EPOCHS:,}, so check its dates or raise epoch_seconds"
        )
    for name in timetable.vertiport_names:
        values.choice("vertiport in the timetable", name, game.names)
    who = np.array([game.names.index(x) for x in timetable.vertiport_names])[timetable.vertiport]
    where = np.array([*(names.index(x) for x in timetable.corridor_names), -1])[timetable.corridor]
    stranded = ~np.where(where < 0, game.active[who], game.access[who, where])
    if stranded.any():
        k = stranded.argmax()
        raise InputError(
            f"{timetable.source}, line {timetable.line[k]}: {game.names[who[k]]} has no access to "
            f"{'any corridor' if where[k] < 0 else 'corridor ' + names[where[k]]}"
        )
    flights: dict[int, list[Flight]] = {}
    rows = zip(*(x.tolist() for x in (who, where, timetable.seconds, timetable.line)), strict=True)
    for epoch, row in zip((epochs - first).astype(int).tolist(), rows, strict=True):
        flights.setdefault(epoch, []).append(Flight(*row))
    return TimetableDemand(
        epoch_seconds, names, closures, flights, first, span, most, timetable.description
    )
