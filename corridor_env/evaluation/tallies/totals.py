"""Running totals of costs and of the corridors' use, in memory that does not grow with epochs."""

from typing import Annotated

import numpy as np

from corridor_env.evaluation.tallies.block import Block
from corridor_env.simulation.step import Outcome
from corridor_env.support.arrays import Bools, Floats, Ints16
from corridor_env.support.kernels import kernel


class Totals:
    def __init__(self, vertiports: int, replicas: int) -> None:
        self.epochs = self.fallback_epochs = self.promised_epochs = self.any_deviations = 0
        self.open_corridors = self.conflicts = self.idle = 0
        self.planned_conflict = 0.0
        # By replica, for the intervals.
        self.played, self.places, self.places_used = np.zeros((3, replicas))
        self.costs, self.fines, self.payments, self._planned = np.zeros((4, vertiports, replicas))
        self._planned_in_every_replica = np.zeros((vertiports, 1))

    def add(self, block: Block) -> None:
        plans = block.plans
        self.epochs += block.count(block.counted)
        self.fallback_epochs += block.count(block.by_column(plans.infeasible))
        self.promised_epochs += block.count(block.promised)
        self.any_deviations += block.count(np.asarray(block.deviated.any(axis=0)))
        self._add_corridors(block)
        self.planned_conflict = max(self.planned_conflict, plans.conflict_probability)
        self.played += block.epochs
        self.costs += block.by_replica(block.costs)
        if fine := block.games.fine:
            self.fines += block.by_replica(_fines(block.actions, block.told, fine))
        if plans.payments is not None:
            self.payments += block.by_replica(block.by_column(plans.payments))
        if len(plans) == 1 and block.all_counted:
            self._planned_in_every_replica += plans.expected_costs * block.steps
        else:
            self._planned += block.by_replica(block.by_column(plans.expected_costs))

    def _add_corridors(self, block: Block) -> None:
        open_corridors = block.count(block.open_corridors)
        occupied, in_conflict = np.zeros((2, *block.actions.shape[1:]), bool)
        unopposed = np.zeros(occupied.shape, np.int16)
        _survey_corridors(block.actions, block.rivals, occupied, in_conflict, unopposed)
        self.open_corridors += open_corridors
        self.conflicts += block.count(in_conflict)
        self.idle += open_corridors - block.count(occupied)
        self.places += block.by_replica((block.open_corridors * block.games.capacity).sum(axis=0))
        self.places_used += block.by_replica(unopposed.sum(axis=0, dtype=np.int32))

    @property
    def planned_costs(self) -> Floats:
        return self._planned + self._planned_in_every_replica


def fines_in(outcome: Outcome) -> Floats:
    """(n, B) what each paid in this epoch."""
    return _fines(outcome.actions, outcome.observations.recommendation, outcome.games.fine)


def _fines(actions: Bools, told: Bools, fine: float) -> Floats:
    """(n, B) from (n, r, B): one fine for each corridor where the two differ."""
    return np.asarray(fine * (actions ^ told).sum(axis=1, dtype=np.int16))


@kernel
def _survey_corridors(
    actions: Annotated[Bools, "n r C"],
    rivals: Annotated[Ints16, "n r C"],
    occupied: Annotated[Bools, "r C", "out"],
    in_conflict: Annotated[Bools, "r C", "out"],
    unopposed: Annotated[Ints16, "r C", "out"],
) -> None:
    """Whether each corridor has an occupant, whether one has a rival, and how many have none."""
    n, r, columns = actions.shape
    for i in range(n):
        for v in range(r):
            for k in range(columns):
                occupies, opposed = actions[i, v, k], rivals[i, v, k] > 0
                occupied[v, k] |= occupies
                in_conflict[v, k] |= occupies & opposed
                unopposed[v, k] += occupies & (not opposed)
