"""Flights and their delays."""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from corridor_env.model.game import Game
from corridor_env.simulation.demand import TimetableDemand
from corridor_env.simulation.queues import Placed, Queues
from corridor_env.simulation.step import Outcome
from corridor_env.support.arrays import Floats, ratio

if TYPE_CHECKING:
    import pandas as pd

# The first replica's flights are listed until there are this many.
MAX_LISTED = 2_000_000


@dataclass(frozen=True)
class Flights:
    """In the first replica. Those scheduled have either departed or are still queued."""

    scheduled: int
    departed: int
    queued: int


class FlightTally:
    """A flight still queued at the end counts with its wait so far, or jams would look good."""

    def __init__(self, game: Game, queues: Queues) -> None:
        self._names, self._queues = game.names, queues
        self._delays: Counter[float] = Counter()
        # By vertiport: flights and their total delay, and the first replica's flights.
        self._sums = [[0, 0.0, 0] for _ in game.names]
        # By replica: total delay, and flights.
        self._by_replica = [[0.0, 0] for _ in queues.running]
        self._departed = self._departed_first = self._epochs = 0
        self._listed: list[tuple[Any, ...]] = []
        self._conflicts: list[tuple[float, int]] = []
        self._running = queues.running

    def add(self, outcome: Outcome) -> None:
        assert outcome.games.queues is not None
        now = outcome.games.queues.seconds
        self._epochs += int(self._running.sum())
        self._running = self._queues.running
        for placed in self._queues.departed:
            self._count(placed, now, has_left=True)
            self._departed += 1
            self._departed_first += placed.replica == 0
        if len(self._conflicts) < MAX_LISTED:
            self._conflicts += [
                (now, v) for v in np.flatnonzero(outcome.occupants[:, 0] > 1).tolist()
            ]

    def _count(self, placed: Placed, now: float, has_left: bool) -> None:
        flight = placed.flight
        delay, sums = round(now - flight.scheduled, 3), self._sums[flight.vertiport]
        self._delays[delay] += 1
        sums[0] += 1
        sums[1] += delay
        self._by_replica[placed.replica][0] += delay
        self._by_replica[placed.replica][1] += 1
        if placed.replica == 0:
            sums[2] += 1
            if len(self._listed) < MAX_LISTED:
                left = now if has_left else np.nan
                self._listed.append(
                    (flight.vertiport, placed.corridor, flight.scheduled, left, delay, flight.line)
                )

    def finish(self) -> tuple[dict[str, Any], list[dict[str, Any]], list[str]]:
        """The report's fields, each vertiport's, and notes. Call it once."""
        queues, demand = self._queues, self._queues.demand
        for placed in queues.waiting():
            if placed.flight.scheduled < queues.now:
                self._count(placed, queues.now, has_left=False)
        counts, totals, first = np.array(self._sums).T
        delays, weights = np.array(sorted(self._delays.items())).reshape(-1, 2).T
        scheduled, any_flew = int(first.sum()), bool(counts.any())
        fields = {
            "flights": Flights(scheduled, self._departed_first, scheduled - self._departed_first),
            "drained": not queues.running.any() if isinstance(demand, TimetableDemand) else None,
            "mean_delay_s": float(totals.sum() / counts.sum()) if any_flew else None,
            "p95_delay_s": float(delays[(20 * weights.cumsum() >= 19 * weights.sum()).argmax()])
            if any_flew
            else None,
            "throughput_per_hour": self._departed / (self._epochs * demand.epoch_seconds / 3600),
            "flight_table": self._flight_table(),
            "conflict_table": self._frame(self._conflicts, ["time_s", "corridor"]),
        }
        each = [
            {"flights": int(flights), "mean_delay_s": float(delay) if count else None}
            for flights, delay, count in zip(first, ratio(totals, counts), counts, strict=True)
        ]
        return fields, each, self._notes(scheduled)

    def by_replica(self) -> Floats:
        """(2, B) total delay and flights, once it has finished."""
        return np.array(self._by_replica).T

    def _flight_table(self) -> "pd.DataFrame":
        columns = ["vertiport", "corridor", "scheduled_s", "departed_s", "delay_s", "line"]
        table = self._frame(self._listed, columns)
        table = table.sort_values(["scheduled_s", "line"], kind="stable", ignore_index=True)
        return (
            table
            if isinstance(self._queues.demand, TimetableDemand)
            else table.drop(columns="line")
        )

    def _frame(self, rows: list[Any], columns: list[str]) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame(rows, columns=columns)
        labels = {"vertiport": self._names, "corridor": self._queues.demand.corridor_names}
        for name in labels.keys() & set(columns):
            frame[name] = pd.Categorical.from_codes(
                frame[name].to_numpy(int), pd.Index(labels[name])
            )
        return frame

    def _notes(self, in_first: int) -> list[str]:
        demand, running, notes = self._queues.demand, self._queues.running, []
        if isinstance(demand, TimetableDemand):
            notes.append(demand.description)
            if running.any():
                notes.append(
                    f"Warning: the queues did not drain within drain_seconds in {running.sum()} of "
                    f"{len(running)} replicas. Flights still queued count with their wait so far, "
                    "so the true delays are longer."
                )
        if in_first > MAX_LISTED:
            notes.append(f"The flight table stops at {MAX_LISTED:,} flights.")
        return notes
