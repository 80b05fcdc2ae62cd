"""Flights and their delays.

A flight still queued at the end is censored. It counts with its wait so far, because leaving it out
would make a jam look good. The 95th percentile is by nearest rank, from histograms of the delays.
"""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from corridor_env.evaluation.statistics.intervals import MOST_GROUPS, Interval
from corridor_env.evaluation.statistics.quantiles import percentile
from corridor_env.evaluation.tallies.block import Block
from corridor_env.files.field_types import Count
from corridor_env.files.stored import check_at_most
from corridor_env.model.game import Game
from corridor_env.simulation.demand import TimetableDemand
from corridor_env.simulation.lines import Ledger
from corridor_env.simulation.queues import Queues
from corridor_env.support.arrays import Floats, ratio

if TYPE_CHECKING:
    import pandas as pd

# The first replica's flights are listed until there are this many.
MAX_LISTED = 2_000_000


@dataclass(frozen=True)
class Flights:
    """In the first replica. Those scheduled have either departed or are still queued."""

    scheduled: Count
    departed: Count
    queued: Count

    def _check_loaded(self, where: str) -> None:
        check_at_most(self, "departed", "scheduled", where)
        check_at_most(self, "queued", "scheduled", where)


class FlightTally:
    def __init__(self, game: Game, queues: Queues) -> None:
        self._names, self._queues, self._start = game.names, queues, queues.now
        n, _, replicas = queues.shape
        self._groups = min(replicas, MOST_GROUPS)
        # By delay in milliseconds and group of replicas, as delay * groups + group.
        self._delays: Counter[int] = Counter()
        # By vertiport and replica.
        self._flights, self._total_delay, self._departed = np.zeros((3, n, replicas))
        self._listed: list[Floats] = []
        self._conflicts: list[Floats] = []
        self._epochs = self._conflicts_listed = 0
        queues.on_departed = self._count

    def add(self, block: Block) -> None:
        demand = self._queues.demand
        # Flights leave in all of Poisson demand's last step, even where it is not counted.
        self._epochs += (
            block.count(block.counted)
            if isinstance(demand, TimetableDemand)
            else len(block.counted)
        )
        if self._conflicts_listed < MAX_LISTED:
            in_first_replica = block.actions[..., :: block.replicas]
            step, corridor = np.nonzero(block.games.airspace.conflicts(in_first_replica).T)
            times = demand.start + (block.first_epoch + step) * demand.epoch_seconds
            self._conflicts.append(np.column_stack([times, corridor]))
            self._conflicts_listed += len(step)

    def _count(self, ledger: Ledger) -> None:
        """Count the flights that left after the warm-up, and those that are still waiting."""
        now, has_left = self._queues.now, ~np.isnan(ledger.left)
        counted = np.flatnonzero(
            np.where(has_left, ledger.left >= self._start, ledger.scheduled < now)
        )
        queue, scheduled, line, left = Ledger._make(column[counted] for column in ledger)
        has_left = has_left[counted]
        vertiport, corridor, replica = np.unravel_index(queue, self._queues.shape)
        delay = (np.where(has_left, left, now) - scheduled).round(3)
        if self._flights[:, 0].sum() < MAX_LISTED:
            listed = np.flatnonzero(replica == 0)
            columns = (vertiport, corridor, scheduled, left, delay, line)
            self._listed.append(np.column_stack([x[listed] for x in columns]))

        n, replicas = self._flights.shape
        cell = vertiport * replicas + replica
        self._flights += np.bincount(cell, None, n * replicas).reshape(n, replicas)
        self._total_delay += np.bincount(cell, delay, n * replicas).reshape(n, replicas)
        self._departed += np.bincount(cell, has_left, n * replicas).reshape(n, replicas)
        milliseconds = (1000 * delay).round().astype(np.int64)
        keys, times = np.unique(
            milliseconds * self._groups + replica % self._groups, return_counts=True
        )
        self._delays.update(dict(zip(keys.tolist(), times.tolist(), strict=True)))

    def finish(self) -> tuple[dict[str, Any], list[dict[str, Any]], list[str]]:
        """The report's fields, each vertiport's, and notes. Call it once."""
        queues, demand = self._queues, self._queues.demand
        self._count(queues.lines.ledger())
        counts, totals = self._flights.sum(axis=1), self._total_delay.sum(axis=1)
        first = self._flights[:, 0]
        scheduled, departed = int(first.sum()), int(self._departed[:, 0].sum())
        hours = self._epochs * demand.epoch_seconds / 3600
        fields = {
            "flights": Flights(scheduled, departed, scheduled - departed),
            "drained": not queues.running.any() if isinstance(demand, TimetableDemand) else None,
            "throughput_per_hour": float(self._departed.sum()) / hours,
            "flight_table": self._flight_table(),
            "conflict_table": self._frame(self._conflicts, ["time_s", "corridor"]),
        }
        each = [
            {"flights": int(flights), "mean_delay_s": float(delay) if count else None}
            for flights, delay, count in zip(first, ratio(totals, counts), counts, strict=True)
        ]
        return fields, each, self._notes(scheduled)

    def by_replica(self) -> Floats:
        """(2, n, B) total delay and flights, once it has finished."""
        return np.array([self._total_delay, self._flights])

    def delay_percentile(self, percent: int) -> tuple[float | None, Interval | None]:
        """The shortest delay that so many of the flights do not exceed, and its interval."""
        if not self._delays:
            return None, None
        keys, counts = np.array(sorted(self._delays.items())).T
        milliseconds, groups = np.divmod(keys, self._groups)
        return percentile(milliseconds / 1000, groups, counts, self._groups, percent)

    def _flight_table(self) -> "pd.DataFrame":
        columns = ["vertiport", "corridor", "scheduled_s", "departed_s", "delay_s", "line"]
        table = self._frame(self._listed, columns).astype({"line": int})
        if not isinstance(demand := self._queues.demand, TimetableDemand):
            table = table.sort_values(["scheduled_s", "line"], kind="stable", ignore_index=True)
            return table.drop(columns="line")
        # Equal times are listed as they joined. Sheets share line numbers, but no vertiport.
        n = len(self._names)
        keys = demand.flights.line * n + demand.flights.vertiport
        by_key, listed = keys.argsort(), table.line * n + table.vertiport.cat.codes
        joined = by_key[np.searchsorted(keys, listed, sorter=by_key)]
        return table.iloc[np.lexsort((joined, table.scheduled_s))].reset_index(drop=True)

    def _frame(self, rows: list[Floats], columns: list[str]) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame(np.concatenate(rows)[:MAX_LISTED], columns=columns)
        labels = {"vertiport": self._names, "corridor": self._queues.demand.corridor_names}
        for name in labels.keys() & set(columns):
            frame[name] = pd.Categorical.from_codes(
                frame[name].to_numpy(int), pd.Index(labels[name])
            )
        return frame

    def _notes(self, in_first: int) -> list[str]:
        demand, running, notes = self._queues.demand, self._queues.running, []
        if isinstance(demand, TimetableDemand):
            notes += [demand.description, *demand.warnings]
            if running.any():
                notes.append(
                    f"Warning: the queues did not drain within drain_seconds in {running.sum()} of "
                    f"{len(running)} replicas. Flights still queued count with their wait so far, "
                    "so the true delays are longer."
                )
        if in_first > MAX_LISTED:
            notes.append(f"The flight table stops at {MAX_LISTED:,} flights.")
        return notes
