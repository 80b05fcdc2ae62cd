"""Which replicas have jammed, and when.

Long queues raise rho, so more vertiports jump, so fewer flights leave. A network can therefore run
well for days and then never recover. An average over replicas hides that, so each is tested alone,
on each vertiport's queues and on the sum of all.

Queues are clear when there is at most one flight for each. Those that end the run long, and have
not been clear since some time, have jammed at that time if

- they have lasted far longer than any backlog that did clear, in any replica, and
- since then fewer flights have left than arrive on average, so that they will go on growing.

The second is Foster's criterion, as a t test on batch means of the departures. The rate of arrivals
is known, so their luck does not enter it. It covers whole days if there is a daily profile, and
starts after the last closure. A timetable has no such rate: its queues have jammed if they stay
long all its last day, and grow over it.

The thresholds are heuristic choices. The tests check them on stable queues and on known jams.
"""

from typing import NamedTuple

import numpy as np

from corridor_env.evaluation.tallies.block import Block
from corridor_env.evaluation.tallies.overload import Finding, cannot_tell, reopened
from corridor_env.model.defaults import DAY
from corridor_env.model.game import Game
from corridor_env.simulation.demand import Demand, PoissonDemand, TimetableDemand
from corridor_env.support.arrays import Floats, Ints
from corridor_env.support.words import figure

# The run is cut into this many stretches, or into fewer to keep so many numbers in memory.
_MOST_STRETCHES, _FEWEST_STRETCHES, _MOST_RECORDED = 512, 32, 2**21
_STRETCHES_OF_LAST_DAY = 48
_MOST_BATCHES, _FEWEST_BATCHES = 16, 4
# In flights: the least backlog, and the least shortfall of departures, that counts.
_MANY_FLIGHTS = 20
# A jam has lasted this many times as long as any backlog that cleared.
_OUTLASTS = 2
# The size of the test, which all series and replicas share.
_SIGNIFICANCE = 0.005
# A shortfall of so many standard errors is suspect, and such a fall in it is a recovery.
_STANDARD_ERRORS = 3


class Jams(NamedTuple):
    times: tuple[float, ...]
    """When each jammed replica jammed, in seconds from the first midnight, earliest first."""
    suspected: int
    """How many others end in what may be a jam, too young to tell."""
    replicas: int

    def added_to(self, finding: Finding) -> Finding:
        """One jammed replica is overload, whatever the average over replicas showed."""
        overloaded, notes = finding
        if self.times:
            first, last = (figure(x / 3600, 3) for x in (self.times[0], self.times[-1]))
            when = (
                f"at about hour {first}" if first == last else f"between hours {first} and {last}"
            )
            jams = f"{len(self.times):,} of {self.replicas:,} replicas jammed {when}"
            if overloaded:
                return True, [f"{notes[0]} {jams}.", *notes[1:]]
            return True, [
                f"Warning: overloaded. {jams}, and did not recover, so the delay has no steady "
                "value: it depends on the length of the run."
            ]
        if self.suspected and overloaded is False:
            return cannot_tell(
                f"{self.suspected:,} of {self.replicas:,} replicas ended in what may be a jam",
                " Try more epochs.",
            )
        return finding


class JamTally:
    """There is a series for each vertiport, and a last one for their sum."""

    def __init__(self, game: Game, demand: Demand, replicas: int, epochs: int) -> None:
        """Each replica plays `epochs`, with its warm-up. A timetable has its own length."""
        n, r = game.rho.shape
        self._demand, self._day = demand, max(round(DAY / demand.epoch_seconds), 1)
        self._clear_length = np.append(np.full(n, r), n * r)
        stretches = np.clip(_MOST_RECORDED // (n * replicas), _FEWEST_STRETCHES, _MOST_STRETCHES)
        end = (demand.scheduled_epochs if isinstance(demand, TimetableDemand) else epochs) - 1
        checkpoints = np.linspace(0, end, stretches + 1)
        if isinstance(demand, TimetableDemand):
            last_day = np.linspace(max(end - self._day, 0), end, _STRETCHES_OF_LAST_DAY + 1)
            checkpoints = np.append(checkpoints, last_day)
        self._epochs: Ints = np.unique(checkpoints.round().astype(int))
        self._place = {epoch: k for k, epoch in enumerate(self._epochs.tolist())}
        # (checkpoints, n, B), as the checkpoint's epoch starts.
        self._lengths, self._departed = np.zeros((2, len(self._epochs), n, replicas), np.int32)
        self._departed_so_far = np.zeros((n, replicas), np.int64)

    def add(self, block: Block) -> None:
        rivals = np.concatenate([outcome.rivals for outcome in block.outcomes], axis=-1)
        leaving = (
            (block.actions & (rivals == 0)).sum(axis=1).reshape(-1, block.steps, block.replicas)
        )
        departed = self._departed_so_far[:, None] + leaving.cumsum(axis=1)
        self._departed_so_far = departed[:, -1]
        for step, outcome in enumerate(block.outcomes):
            if outcome.epoch in self._place and outcome.games.queues is not None:
                place = self._place[outcome.epoch]
                self._lengths[place] = outcome.games.queues.lengths.sum(axis=1)
                self._departed[place] = departed[:, step] - leaving[:, step]

    def finish(self, stuck: Ints) -> Jams:
        """`stuck` lists the replicas that are known not to drain after a timetable."""
        demand, epochs = self._demand, self._epochs
        lengths, departed = _with_sum(self._lengths), _with_sum(self._departed)
        clear = lengths <= self._clear_length[:, None]
        # (checkpoints, series, B) the latest checkpoint at which the queues were clear.
        last_clear = np.maximum.accumulate(clear * np.arange(len(epochs))[:, None, None])
        age = epochs[:, None, None] - epochs[last_clear]
        longest_cleared = (age[:-1] * clear[1:]).max(axis=(0, 2), initial=0)
        long = lengths > self._clear_length[:, None] + _MANY_FLIGHTS

        jammed, suspected = np.zeros((2, *long.shape[1:]), bool)
        if isinstance(demand, PoissonDemand):
            for series, replica in np.argwhere(long[-1]).tolist():
                jammed[series, replica], suspected[series, replica] = self._test(
                    demand,
                    series,
                    departed[:, series, replica],
                    age[-1, series, replica],
                    longest_cleared[series],
                )
        elif reopened(demand, epochs[-1]) <= (yesterday := epochs[-1] - self._day):
            last_day = epochs >= yesterday
            growth = lengths[-1] - lengths[last_day][0]
            jammed = long[last_day].all(axis=0) & (growth >= _MANY_FLIGHTS)
        jammed[-1, stuck] = True

        # One vertiport's queue can be long well before the jam, so the sum dates it if it can.
        since = epochs[last_clear[-1]]
        since = np.where(jammed[-1], since[-1], np.where(jammed, since, epochs[-1]).min(axis=0))
        replicas = jammed.any(axis=0)
        times = demand.start + np.sort(since[replicas]) * float(demand.epoch_seconds)
        others = suspected.any(axis=0) & ~replicas
        return Jams(tuple(times.tolist()), int(others.sum()), len(replicas))

    def _test(
        self, demand: PoissonDemand, series: int, departed: Ints, age: int, longest_cleared: int
    ) -> tuple[bool, bool]:
        """Whether a backlog of this age, in epochs, is a jam, and whether it may be one."""
        from scipy.special import stdtrit

        epochs, end = self._epochs, self._epochs[-1]
        span = min(age, end - reopened(demand, end))
        old_enough = age > _OUTLASTS * longest_cleared
        if np.ptp(demand.profile):
            if span >= self._day:
                span -= span % self._day
            elif age > longest_cleared:
                old_enough = False
            else:
                # Other rushes have lasted as long, and cleared.
                return False, False
        first = int(np.searchsorted(epochs, end - span))
        batches = min(len(epochs) - 1 - first, _MOST_BATCHES)
        if batches < _FEWEST_BATCHES:
            return False, False

        edges = np.linspace(first, len(epochs) - 1, batches + 1).round().astype(int)
        hourly = np.append(demand.hourly, demand.hourly.sum())[series]
        expected = np.diff(epochs[edges]) * hourly * demand.epoch_seconds / 3600
        shortfalls = expected - np.diff(departed[edges])
        shortfall, error = shortfalls.sum(), _standard_error(shortfalls, expected)
        # Agents may have stopped jamming, as they do when they stop exploring.
        earlier, latest = shortfalls[:-1], shortfalls[-1]
        recovering = latest < min(earlier.mean() - _STANDARD_ERRORS * earlier.std(), 0)
        if shortfall < _MANY_FLIGHTS or recovering:
            return False, False
        tests = len(self._clear_length) * self._lengths.shape[2]
        t = -stdtrit(batches - 1, _SIGNIFICANCE / tests)
        return bool(old_enough and shortfall > t * error), bool(
            shortfall > _STANDARD_ERRORS * error
        )


def _standard_error(batches: Floats, sizes: Floats) -> float:
    """Of the sum of batches, whose means are in proportion to their sizes."""
    residuals = batches - sizes * batches.sum() / sizes.sum()
    return float(np.sqrt((residuals**2).sum() * len(batches) / (len(batches) - 1)))


def _with_sum(by_vertiport: Ints) -> Ints:
    return np.concatenate([by_vertiport, by_vertiport.sum(axis=1, keepdims=True)], axis=1)
