"""Running totals of costs and of the corridors' use, in memory that does not grow with epochs."""

import numpy as np

from corridor_env.evaluation.tallies.block import Block
from corridor_env.model import costs
from corridor_env.simulation.step import Outcome
from corridor_env.support.arrays import Bools, Floats, unspread


class Totals:
    def __init__(self, vertiports: int, replicas: int) -> None:
        self.epochs = self.fallback_epochs = self.promised_epochs = self.any_deviations = 0
        self.open_corridors = self.conflicts = self.idle = 0
        self.planned_conflict = 0.0
        self.gains = np.zeros(vertiports)
        # By replica, for the intervals.
        self.played, self.places, self.places_used = np.zeros((3, replicas))
        self.costs, self.fines, self._planned = np.zeros((3, vertiports, replicas))
        self._shared_planned = np.zeros((vertiports, 1))

    def add(self, block: Block) -> None:
        plans = block.plans
        self.epochs += block.count(block.counted)
        self.fallback_epochs += block.count(plans.infeasible)
        self.promised_epochs += block.count(plans.promised)
        self.any_deviations += block.count(np.asarray(block.deviated.any(axis=0)))
        self._add_corridors(block)
        self.planned_conflict = max(self.planned_conflict, plans.conflict_probability)
        self.gains += _gains(block)
        self.played += block.epochs
        self.costs += block.by_replica(block.costs)
        if fine := block.games.fine:
            self.fines += block.by_replica(fines_for(block.actions, block.told, fine))
        if len(plans) == 1 and block.all_counted:
            self._shared_planned += plans.expected_costs * block.steps
        else:
            self._planned += block.by_replica(plans.expected_costs)

    def _add_corridors(self, block: Block) -> None:
        games, occupants = block.games, block.occupants
        open_corridors, overfull = (
            block.count(games.open_corridors),
            games.airspace.overfull(occupants),
        )
        self.open_corridors += open_corridors
        self.conflicts += block.count(overfull)
        self.idle += open_corridors - block.count(occupants > 0)
        places = unspread(games.open_corridors) * games.capacity
        self.places += block.by_replica(places.sum(axis=0))
        self.places_used += block.by_replica((occupants * ~overfull).sum(axis=0, dtype=np.int32))

    @property
    def planned_costs(self) -> Floats:
        return self._planned + self._shared_planned


def _gains(block: Block) -> Floats:
    """(n,) what deviating saved, against obeying with the others' actions as they were."""
    who, column = np.divmod(np.flatnonzero(block.deviated & block.counted), len(block.counted))
    told, played = block.told[who, :, column], block.actions[who, :, column]
    rho = block.games.rho[who, :, column if len(block.games) > 1 else 0]
    if block.corridor_noise is not None:
        rho = rho + block.corridor_noise[who, :, column]
    others = block.games.airspace.rivals_among(block.occupants[:, column].T - played * 1.0, 0)
    losses = costs.flip_losses(told, others, rho, block.games.conflict_cost, 0)
    gains = -(losses * (told ^ played)).sum(axis=1)
    if block.noise is not None:
        gains += block.noise[who, column]
    return np.asarray(np.bincount(who, gains, len(block.told)), float)


def fines_for(actions: Bools, told: Bools, fine: float) -> Floats:
    """(n, B) from (n, r, B): one fine for each corridor where the two differ."""
    return np.asarray(fine * (actions ^ told).sum(axis=1, dtype=np.int16))


def fines_in(outcome: Outcome) -> Floats:
    """(n, B) what each paid in this epoch."""
    return fines_for(outcome.actions, outcome.observations.recommendation, outcome.games.fine)
