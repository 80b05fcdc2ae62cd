"""A scenario's demand, checked against its game."""

import math

import numpy as np

from corridor_env.files.timetable.reader import Timetable, read_timetable
from corridor_env.model.defaults import DAY
from corridor_env.model.game import Game, one_each
from corridor_env.scenarios import option_checks
from corridor_env.scenarios.options import Options
from corridor_env.simulation.demand import (
    Arrivals,
    Closures,
    Demand,
    PoissonDemand,
    TimetableDemand,
)
from corridor_env.support import values
from corridor_env.support.arrays import Ints
from corridor_env.support.errors import InputError
from corridor_env.support.words import listing

MAX_TIMETABLE_EPOCHS = 20_000_000
MAX_ARRIVALS_AN_EPOCH = 1000


def timetable_of(options: Options) -> Timetable:
    names = tuple(options.names or ())
    return read_timetable(options.timetable, options.group("timetable") | {"names": names})


def build_demand(options: Options, timetable: Timetable | None, game: Game) -> Demand:
    names = corridor_names(timetable, game.corridors)
    closures = tuple(
        ([k for k, name in enumerate(names) if which in (name, "all")], start, end)
        for corridor, start, end in option_checks.closures("closures", options.closures or ())
        for which in [values.choice("corridor in closures", corridor, (*names, "all"))]
    )
    common = (options.epoch_seconds, names, closures)
    if timetable is not None:
        return _timetable_demand(common, timetable, game, options.drain_seconds)
    hourly = one_each("arrival_rate", np.array(options.arrival_rate), game.vertiports)
    profile = np.array(options.daily_profile or 1.0, ndmin=1)
    if (stranded := np.flatnonzero((hourly > 0) & ~game.active)).size:
        raise InputError(f"{game.names[stranded[0]]} has arrivals, but no access to any corridor")
    profile = profile / profile.mean()
    if (most := hourly.sum() * profile.max() * common[0] / 3600) > MAX_ARRIVALS_AN_EPOCH:
        raise InputError(
            f"arrival_rate, in flights an hour, gives {most:,.0f} flights an epoch; the limit is "
            f"{MAX_ARRIVALS_AN_EPOCH:,}"
        )
    return PoissonDemand(*common, hourly, profile)


def pads_of(options: Options, game: Game) -> Ints:
    """(n,) Without a limit, a vertiport has a pad for every corridor."""
    given = game.corridors if options.pads is None else options.pads
    return one_each("pads", np.array(given), game.vertiports).astype(np.int64)


def corridor_names(timetable: Timetable | None, corridors: int) -> tuple[str, ...]:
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
    common: tuple[float, tuple[str, ...], Closures],
    timetable: Timetable,
    game: Game,
    drain_seconds: float,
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
    joining = (epochs - first).astype(int)
    flights = Arrivals(joining, who, np.zeros_like(who), where, timetable.seconds, timetable.line)
    notes = (timetable.description, timetable.warnings)
    return TimetableDemand(epoch_seconds, names, closures, flights, first, span, most, *notes)
