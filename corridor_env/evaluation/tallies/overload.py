"""Tests of the queues' stability, from their lengths at a few hundred checkpoints of the run.

Nothing here knows what a corridor can carry, since conflicts waste some of it. Each vertiport's
queues are tested, and so is the sum over all. The answer is True, False, or None for "cannot tell".

Steady Poisson demand. At a load of exactly 1, a queue tends to a reflected Brownian motion, so
after A arrivals its length is about sqrt(A) |Z|, with Z standard normal. Queues far shorter than
that are stable. Otherwise we estimate the drift of long queues, as in Foster's criterion:

    drift = change in length / arrivals, over the stretches that start with a long queue.

Its standard error is by batch means. Queues whose drift is shown to be above -1% are overloaded.

A daily profile. Queues rightly grow in a rush, so they are compared with the same time on an
earlier day. They are stable if they drain in a lull, after demand has been at least the day's mean.

A timetable. Queues are overloaded if they do not drain after the last flight, or if the backlog
that never clears is larger on the last day than on the first, and still growing.

The thresholds are heuristic choices, and no derivation of them is recorded. The tests check them on
M/D/1 queues, with loads from 0.5 to 1.05 and 1 to 32 replicas: at most 1% of answers may be wrong.
"""

import math

import numpy as np

from corridor_env.evaluation.tallies.block import Block
from corridor_env.model.defaults import DAY
from corridor_env.model.game import Game
from corridor_env.simulation.demand import Demand, PoissonDemand, TimetableDemand
from corridor_env.support.arrays import Bools, Floats, Ints, ratio
from corridor_env.support.words import listing

# `overloaded`, and its notes.
Finding = tuple[bool | None, list[str]]

# Each period of interest is cut into this many stretches, which form so many batches.
_STRETCHES, _BATCHES = 64, 8
# Replicas are left out beyond this many queues, to bound the memory.
_MOST_QUEUES = 2**15
# The size of the test of drift, which the series share.
_SIGNIFICANCE = 0.005
# A change counts as real beyond so many standard errors.
_STANDARD_ERRORS = 3
# No run can tell a load of exactly 1 from one just below, so this near counts as at capacity.
_NEAR_CAPACITY = 0.01
# So many epochs in which nobody leaves are a jam.
_JAM_EPOCHS = 10
# A timetable's rush lasts at most this share of a day.
_LONGEST_RUSH = 1 / 6
# In flights: the least growth that counts, in a quarter of a short timetable and between days.
_GROWTH_BY_QUARTER, _GROWTH_BY_DAY = 5, 1


class OverloadTally:
    """There is a series of queue lengths for each vertiport, and a last one for their sum."""

    def __init__(self, game: Game, demand: Demand, warmup: int, steps: int) -> None:
        """Each replica counts `steps` epochs after its `warmup`."""
        self._names, self._demand, self._warmup = game.names, demand, warmup
        self._day = day = max(round(DAY / demand.epoch_seconds), 1)
        if isinstance(demand, TimetableDemand):
            # Its epochs start again after a warm-up, and so replace the warm-up's.
            end, last = demand.scheduled_epochs - 1, demand.most_epochs - 1
            others = [*_checkpoints(0, min(day, end)), last, last - _JAM_EPOCHS]
        else:
            end = warmup + steps - 1
            others = [*_checkpoints(0, end), warmup, _same_time_earlier(end, day)]
        self._end = end
        self._checkpoints = {int(x) for x in (*others, *_checkpoints(end - day, end))}
        self._recorded: dict[int, Ints] = {}
        self.stuck: Ints = np.zeros(0, int)
        """Once it has finished, the replicas that do not drain after a timetable."""

    def add(self, block: Block) -> None:
        for outcome in block.outcomes:
            if outcome.epoch in self._checkpoints and outcome.games.queues is not None:
                lengths = outcome.games.queues.lengths[..., : _MOST_QUEUES // len(self._names)]
                self._recorded[outcome.epoch] = lengths.sum(axis=1, dtype=np.int32)

    def finish(self, drained: bool | None) -> Finding:
        demand = self._demand
        if isinstance(demand, TimetableDemand):
            return self._drained_timetable() if drained else self._undrained(demand.most_epochs - 1)
        assert isinstance(demand, PoissonDemand)
        return self._daily_demand(demand) if np.ptp(demand.profile) else self._steady_demand(demand)

    def _steady_demand(self, demand: PoissonDemand) -> Finding:
        end, all_open = self._end, reopened(demand, self._end)
        epochs = _checkpoints(0, end)
        lengths = self._lengths(epochs)
        # Fewer replicas need a longer average. A closure's backlog is given time to clear.
        since = end - end / 2 / lengths.shape[2]
        if all_open <= end:
            since = max(since, (all_open + end) / 2)
        long = lengths[epochs >= since].mean(axis=(0, 2)) > self._stable_length(demand, end)
        if not long.any():
            return False, []
        if all_open > end:
            return cannot_tell("it ends during a closure")

        after_burn_in = epochs >= max(all_open, end / 4)
        if after_burn_in.sum() > _BATCHES:
            arrivals = np.diff(_arrivals(demand, epochs[after_burn_in]), axis=0)
            persist = _long_queues_persist(lengths[after_burn_in], arrivals)
            # Agents may have stopped jamming, as they do when they stop exploring.
            last_eighth = int(epochs[len(epochs) * 7 // 8])
            growth, error = self._growth(demand, max(self._warmup, last_eighth))
            recovering = growth < -_STANDARD_ERRORS * error
            growing = long & persist & ~recovering
            if growing.any():
                return self._overloaded(growing, "keep growing")
        return cannot_tell("the traffic is near capacity, and the run is too short")

    def _daily_demand(self, demand: PoissonDemand) -> Finding:
        end, day = self._end, self._day
        last_day = _checkpoints(max(end - day, 0), end)
        lengths = self._lengths(last_day)
        grew = np.zeros(lengths.shape[1], bool)
        if end >= day:
            start = _same_time_earlier(end, day)
            growth, error = self._growth(demand, start)
            grew = growth > _STANDARD_ERRORS * error
            # A first rush also leaves more than there was a day before, but then it drains.
            backlog = np.median(lengths.min(axis=0), axis=1)
            growing = grew & (backlog > np.sqrt(_arrivals(demand, day)))
            if growing.any() and reopened(self._demand, end) <= start:
                return self._overloaded(growing, "grow from day to day")
        grew_over_days = end >= 2 * day and grew.any()
        if not grew_over_days and self._drain_in_a_lull(demand, last_day):
            return False, []
        if reopened(self._demand, end) > max(end - day, 0):
            return cannot_tell("a closure falls in its last day")
        return cannot_tell("it does not show them draining after a whole day's demand")

    def _drain_in_a_lull(self, demand: PoissonDemand, epochs: Ints) -> bool:
        """Whether all queues are short together, in some window of these checkpoints."""
        lengths, played = self._lengths(epochs), epochs + 1
        # A lull shows something only after demand has been as heavy as the whole day's.
        heavy_enough = (played >= self._day) | (demand.busy_epochs(played) >= played - 1e-6)
        may_end_here = heavy_enough & (epochs >= self._end / 2)
        # Fewer replicas need a longer average.
        width = math.ceil(len(epochs) / 2 / lengths.shape[2])
        for last in range(width - 1, len(epochs)):
            if may_end_here[last]:
                mean = lengths[last + 1 - width : last + 1].mean(axis=(0, 2))
                # Halved, because this is the best of many looks, and a lull's queues vary less.
                if (mean <= self._stable_length(demand, epochs[last]) / 2).all():
                    return True
        return False

    def _drained_timetable(self) -> Finding:
        end, day = self._end, self._day
        if end <= _LONGEST_RUSH * day:
            return False, []
        if end < day:
            quarters = np.array_split(self._lengths(_checkpoints(0, end)).mean(axis=2), 4)
            rises = np.diff([quarter.mean(axis=0) for quarter in quarters], axis=0)
            always_rising = (rises > _GROWTH_BY_QUARTER).all(axis=0)
            # What grows for longer than a rush may go on after the file ends.
            if always_rising.any():
                return cannot_tell("they grow until the timetable ends, and drain only then", "")
            return False, []
        first_day = self._lengths(_checkpoints(0, day))
        last_day = self._lengths(_checkpoints(end - day, end))
        new_backlog = (last_day.min(axis=0) - first_day.min(axis=0)).mean(axis=1) > _GROWTH_BY_DAY
        if not new_backlog.any():
            return False, []
        growing = new_backlog & ((last_day[-1] - last_day[0]).mean(axis=1) > _GROWTH_BY_DAY)
        if growing.any() and reopened(self._demand, end) <= end - day:
            return self._overloaded(growing, "grow from day to day")
        return cannot_tell("they do not empty in the timetable's last day", "")

    def _undrained(self, last: int) -> Finding:
        if reopened(self._demand, last) > self._end:
            return cannot_tell("a closure kept them from draining", " Try more drain_seconds.")
        time_to_drain = last - self._end
        if time_to_drain >= _JAM_EPOCHS:
            before, left = self._lengths(np.array([last - _JAM_EPOCHS, last]))
            stuck = left > 0
            if time_to_drain < self._day - 1:
                # With less than a day to drain, only a replica in which nobody leaves is stuck.
                stuck &= left[-1] == before[-1]
            self.stuck = np.flatnonzero(stuck[-1])
            if stuck.any():
                return self._overloaded(np.asarray(stuck.any(axis=1)), "do not drain")
        return cannot_tell("it stops while they are draining", " Try more drain_seconds.")

    def _lengths(self, epochs: Ints) -> Floats:
        """(epochs, series, B)"""
        own = np.array([self._recorded[epoch] for epoch in epochs.tolist()], float)
        return np.concatenate([own, own.sum(axis=1, keepdims=True)], axis=1)

    def _stable_length(self, demand: PoissonDemand, epoch: int) -> Floats:
        """(series,) a mean length that a load of 1 would hardly ever be under by now.

        That mean is about sqrt(arrivals) times a mean of |Z|, which is 0.8 over many replicas and
        can be far less over few. The factor stays well under it: 0.08 for one replica, 0.36 for 32,
        and never above 0.5. Its form and its two constants are heuristic.
        """
        replicas = self._recorded[0].shape[1]
        factor = 0.5 * math.exp(-1.8 / math.sqrt(replicas))
        return factor * np.sqrt(_arrivals(demand, epoch + 1))

    def _growth(self, demand: PoissonDemand, start: int) -> tuple[Floats, Floats]:
        """(series,) the mean change from `start` to the end, and its standard error."""
        before, after = self._lengths(np.array([start, self._end]))
        change = after - before
        # A few replicas may understate the variance, so that of the Poisson arrivals is its floor.
        arrivals = _arrivals(demand, self._end + 1) - _arrivals(demand, start + 1)
        variance = np.maximum(change.var(axis=1), arrivals)
        return change.mean(axis=1), np.sqrt(variance / change.shape[1])

    def _overloaded(self, series: Bools, how: str) -> Finding:
        who = listing([name for name, x in zip(self._names, series[:-1], strict=True) if x])
        return True, [
            f"Warning: overloaded. The queues{f' at {who}' if who else ''} {how}, so the delay has "
            "no steady value: it depends on the length of the run."
        ]


def reopened(demand: Demand, epoch: int) -> float:
    """The epoch by which all closures that began by this one are over."""
    times = (np.array([x[1:] for x in demand.closures]) - demand.start) / demand.epoch_seconds
    return max([0.0, *(over for begun, over in times if begun <= epoch)])


def cannot_tell(why: str, advice: str = " Try more epochs, or a warmup.") -> Finding:
    return None, [
        f"Warning: the run cannot tell whether the queues are overloaded: {why}. The delay may "
        f"depend on the length of the run.{advice}"
    ]


def _checkpoints(start: int, end: int) -> Ints:
    return np.unique(np.linspace(start, end, _STRETCHES + 1).round().astype(int))


def _same_time_earlier(end: int, day: int) -> int:
    """The epoch a whole number of days before the end, about halfway through a long run."""
    return end - max(end // day // 2, 1) * day


def _arrivals(demand: PoissonDemand, epochs: Ints | int) -> Floats:
    """(..., series) the flights expected in these first epochs."""
    hourly = np.append(demand.hourly, demand.hourly.sum())
    return np.multiply.outer(demand.busy_epochs(epochs), hourly * demand.epoch_seconds / 3600)


def _long_queues_persist(lengths: Floats, arrivals: Floats) -> Bools:
    """(series,) whether a queue, once too long to empty soon, is shown not to shrink.

    Any queue grows at first, since it cannot fall below zero. Only away from zero does its drift
    give the load. `lengths` is (checkpoints, series, B), and `arrivals` is between them.
    """
    from scipy.special import stdtrit

    before, change = lengths[:-1], np.diff(lengths, axis=0)
    # Long is two standard deviations of a stretch's change, and half the replicas' mean length.
    deviation = np.sqrt(np.maximum(change.var(axis=(0, 2)), arrivals.mean(axis=0)))[:, None]
    long = before > np.maximum(2 * deviation, before.mean(axis=2, keepdims=True) / 2)

    # Batch means, because lasting noise ties one change to the next. Each is (batches, series, B).
    starts = np.arange(_BATCHES) * len(change) // _BATCHES
    batch_change = np.add.reduceat(change * long, starts)
    batch_arrivals = np.add.reduceat(arrivals[..., None] * long, starts)
    batches = np.count_nonzero(batch_arrivals, axis=(0, 2))
    freedom = np.maximum(batches - 1, 1)

    # A ratio estimator. The variance of the Poisson arrivals is again a floor.
    all_arrivals = batch_arrivals.sum(axis=(0, 2))
    drift = ratio(batch_change.sum(axis=(0, 2)), all_arrivals)
    residuals = batch_change - drift[:, None] * batch_arrivals
    variance = np.maximum((residuals**2).sum(axis=(0, 2)) * batches / freedom, all_arrivals)
    standard_error = ratio(np.sqrt(variance), all_arrivals, np.inf)
    t = -stdtrit(freedom, _SIGNIFICANCE / len(drift))
    return np.asarray(drift - t * standard_error > -_NEAR_CAPACITY)
