"""Whether queues keep growing, from their lengths at a few hundred moments of the run.

Nothing here knows what a corridor can carry. Random arrivals at capacity or above pile up to about
the square root of their number, so queues far shorter than that are stable. Queues that are long
and still do not shrink are overloaded. In between, the run cannot tell.
"""

import math

import numpy as np

from corridor_env.model.defaults import DAY
from corridor_env.model.game import Game
from corridor_env.simulation.demand import Demand, PoissonDemand, TimetableDemand
from corridor_env.simulation.step import Outcome
from corridor_env.support.arrays import Bools, Floats, Ints, ratio
from corridor_env.support.words import listing

# `overloaded`, and its notes.
Finding = tuple[bool | None, list[str]]

_MOMENTS, _BATCHES = 64, 8
_MOST_QUEUES = 2**15
_FALSE_ALARMS, _ERRORS = 0.005, 3
# No run can tell a load of exactly 1 from one just below, so this near counts as at capacity.
_NEAR_CAPACITY = 0.01
# So many epochs in which nobody leaves are a jam.
_JAM = 10


class OverloadTally:
    """A series is one vertiport's waiting flights, or last everybody's."""

    def __init__(self, game: Game, demand: Demand, warmup: int, steps: int) -> None:
        """Each replica counts `steps` epochs after its `warmup`."""
        self._names, self._demand, self._warmup = game.names, demand, warmup
        self._day = day = max(round(DAY / demand.epoch_seconds), 1)
        if isinstance(demand, TimetableDemand):
            # Its epochs start again after a warm-up, and so replace the warm-up's.
            end, last = demand.scheduled_epochs - 1, demand.most_epochs - 1
            more = [*_moments(0, min(day, end)), last, last - _JAM]
        else:
            end = warmup + steps - 1
            more = [*_moments(0, end), warmup, end - max(end // day // 2, 1) * day]
        self._end = end
        self._wanted = {*more, *_moments(end - day, end)}
        self._seen: dict[int, Ints] = {}

    def add(self, outcome: Outcome) -> None:
        if outcome.epoch in self._wanted and outcome.games.queues is not None:
            lengths = outcome.games.queues.lengths[..., : _MOST_QUEUES // len(self._names)]
            self._seen[outcome.epoch] = lengths.sum(axis=1, dtype=np.int32)

    def finish(self, drained: bool | None) -> Finding:
        demand = self._demand
        if isinstance(demand, TimetableDemand):
            return self._by_timetable() if drained else self._undrained(demand.most_epochs - 1)
        assert isinstance(demand, PoissonDemand)
        return self._by_day(demand) if np.ptp(demand.profile) else self._by_epoch(demand)

    def _by_epoch(self, demand: PoissonDemand) -> Finding:
        end, reopened = self._end, self._reopened(self._end)
        epochs = _moments(0, end)
        levels = self._levels(epochs)
        # Fewer replicas need a longer look.
        since = max(end - end / 2 / levels.shape[2], (reopened + end) / 2 * (reopened <= end))
        recent = levels[epochs >= since].mean(axis=(0, 2))
        if not (long := recent > self._short(demand, end)).any():
            return False, []
        if reopened > end:
            return _unknown("it ends during a closure")
        if (used := epochs >= max(reopened, end / 4)).sum() > _BATCHES:
            arrivals = np.diff(_arrivals(demand, epochs[used]), axis=0)
            growing = long & _long_queues_last(levels[used], arrivals)
            # Agents may have stopped jamming, as they do when they stop exploring.
            lately = max(self._warmup, int(epochs[len(epochs) * 7 // 8]))
            growth, error = self._growth(demand, lately)
            if (growing := growing & (growth >= -_ERRORS * error)).any():
                return self._overloaded(growing, "keep growing")
        return _unknown("they are long for a run of this length, as they are near capacity")

    def _by_day(self, demand: PoissonDemand) -> Finding:
        end, day = self._end, self._day
        epochs = _moments(end - day, end) if end > day else _moments(0, end)
        levels = self._levels(epochs)
        grew = np.zeros(levels.shape[1], bool)
        if end >= day:
            start = end - max(end // day // 2, 1) * day
            growth, error = self._growth(demand, start)
            grew = growth > _ERRORS * error
            # A first rush also leaves more than there was a day before, but then it drains.
            standing = np.median(levels.min(axis=0), axis=1) ** 2 > _arrivals(demand, day)
            if (grew & standing).any() and self._reopened(end) <= start:
                return self._overloaded(grew & standing, "grow from day to day")
        # A lull shows something only after demand has been as heavy as the whole day's.
        tested = (epochs + 1 >= day) | (demand.busy_epochs(epochs + 1) >= epochs + 1 - 1e-6)
        tested &= epochs >= end / 2
        width = math.ceil(len(epochs) / 2 / levels.shape[2])
        for k in np.flatnonzero(tested[width - 1 :]) + width:
            # Halved, because this is the best of many looks, and chance piles up less in a lull.
            limit = self._short(demand, epochs[k - 1]) / 2
            short = levels[k - width : k].mean(axis=(0, 2)) <= limit
            if short.all() and (end < 2 * day or not grew.any()):
                return False, []
        if self._reopened(end) > max(end - day, 0):
            return _unknown("a closure falls in its last day")
        return _unknown("it does not show them draining after a whole day's demand")

    def _by_timetable(self) -> Finding:
        end, day = self._end, self._day
        if end < day:
            quarters = np.array_split(self._levels(_moments(0, end)).mean(axis=2), 4)
            # A rush lasts a few hours. What grows for longer may go on after the file ends.
            if (
                end > day / 6
                and (np.diff([x.mean(axis=0) for x in quarters], axis=0) > 5).all(axis=0).any()
            ):
                return _unknown(
                    "they grow until the timetable ends, and drain only then", advice=""
                )
            return False, []
        first, last = self._levels(_moments(0, day)), self._levels(_moments(end - day, end))
        standing = (last.min(axis=0) - first.min(axis=0)).mean(axis=1) > 1
        if not standing.any():
            return False, []
        growing = standing & ((last[-1] - last[0]).mean(axis=1) > 1)
        if growing.any() and self._reopened(end) <= end - day:
            return self._overloaded(growing, "grow from day to day")
        return _unknown("they do not empty in the timetable's last day", advice="")

    def _undrained(self, last: int) -> Finding:
        if self._reopened(last) > self._end:
            return _unknown("a closure kept them from draining", " Try more drain_seconds.")
        if last - self._end >= _JAM:
            before, left = self._levels(np.array([last - _JAM, last]))
            stuck = left > 0
            if last - self._end < self._day - 1:
                stuck &= (left == before)[-1]
            if stuck.any():
                return self._overloaded(np.asarray(stuck.any(axis=1)), "do not drain")
        return _unknown("it stops while they are draining", " Try more drain_seconds.")

    def _levels(self, epochs: Ints) -> Floats:
        """(epochs, series, B)"""
        own = np.array([self._seen[epoch] for epoch in epochs.tolist()], float)
        return np.concatenate([own, own.sum(axis=1, keepdims=True)], axis=1)

    def _short(self, demand: PoissonDemand, epoch: int) -> Floats:
        """(series,) a mean length that a load at capacity would hardly ever be under by now."""
        replicas = self._seen[0].shape[1]
        return 0.5 * math.exp(-1.8 / math.sqrt(replicas)) * np.sqrt(_arrivals(demand, epoch + 1))

    def _growth(self, demand: PoissonDemand, start: int) -> tuple[Floats, Floats]:
        """(series,) the mean change from `start` to the end, and its standard error."""
        change = np.diff(self._levels(np.array([start, self._end])), axis=0)[0]
        least = _arrivals(demand, self._end + 1) - _arrivals(demand, start + 1)
        return change.mean(axis=1), np.sqrt(np.maximum(change.var(axis=1), least) / change.shape[1])

    def _reopened(self, epoch: int) -> float:
        """The epoch by which all closures that began by this one are over."""
        demand = self._demand
        times = (np.array([x[1:] for x in demand.closures]) - demand.start) / demand.epoch_seconds
        return max([0.0, *(over for begun, over in times if begun <= epoch)])

    def _overloaded(self, series: Bools, how: str) -> Finding:
        who = listing([name for name, x in zip(self._names, series[:-1], strict=True) if x])
        return True, [
            f"Warning: overloaded. The queues{f' at {who}' if who else ''} {how}, so the delay has "
            "no steady value: it depends on the length of the run."
        ]


def _unknown(why: str, advice: str = " Try more epochs, or a warmup.") -> Finding:
    return None, [
        f"Warning: the run cannot tell whether the queues are overloaded: {why}. The delay may "
        f"depend on the length of the run.{advice}"
    ]


def _moments(start: int, end: int) -> Ints:
    return np.unique(np.linspace(start, end, _MOMENTS + 1).round().astype(int))


def _arrivals(demand: PoissonDemand, epochs: Ints | int) -> Floats:
    """(..., series) the flights expected in these first epochs."""
    hourly = np.append(demand.hourly, demand.hourly.sum())
    return np.multiply.outer(demand.busy_epochs(epochs), hourly * demand.epoch_seconds / 3600)


def _long_queues_last(levels: Floats, arrivals: Floats) -> Bools:
    """(series,) whether a queue, once too long to empty soon, is shown not to shrink.

    Any queue grows at first, since it cannot fall below zero. Only away from zero does its drift
    give the load. `levels` is (moments, series, B), and `arrivals` is between them.
    """
    from scipy.special import stdtrit

    before, change = levels[:-1], np.diff(levels, axis=0)
    reach = 2 * np.sqrt(np.maximum(change.var(axis=(0, 2)), arrivals.mean(axis=0)))[:, None]
    long = before > np.maximum(reach, before.mean(axis=2, keepdims=True) / 2)
    # In batches, because lasting noise ties one change to the next.
    starts = np.arange(_BATCHES) * len(change) // _BATCHES
    gained, came = (np.add.reduceat(x * long, starts) for x in (change, arrivals[..., None]))
    total, batches = came.sum(axis=(0, 2)), np.count_nonzero(came, axis=(0, 2))
    drift = ratio(gained.sum(axis=(0, 2)), total)
    freedom = np.maximum(batches - 1, 1)
    spread = ((gained - drift[:, None] * came) ** 2).sum(axis=(0, 2)) * batches / freedom
    error = ratio(np.sqrt(np.maximum(spread, total)), total, np.inf)
    return np.asarray(
        drift + stdtrit(freedom, _FALSE_ALARMS / len(total)) * error > -_NEAR_CAPACITY
    )
