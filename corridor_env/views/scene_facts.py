"""What a picture of an epoch shows, read from one replica of its outcome."""

from dataclasses import dataclass

import numpy as np

from corridor_env.evaluation.tallies.totals import fines_in
from corridor_env.scenarios.scenario import Scenario
from corridor_env.simulation.step import Outcome
from corridor_env.support.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class Facts:
    """Arrays are (n, r), unless they say otherwise."""

    advised: Bools
    """Where a vertiport had access in this epoch, and so was told to go or to wait."""
    told_to_go: Bools
    occupies: Bools
    in_conflict: Bools
    disobeys: Bools
    queues: Ints
    """As the epoch starts, so with the flights that leave in it."""
    closed: Bools
    """(r,)"""
    fallback: bool = False
    fines: float = 0.0

    @classmethod
    def of(cls, scenario: Scenario, outcome: Outcome | None, replica: int = 0) -> "Facts":
        nobody = np.zeros(scenario.game.rho.shape, bool)
        queues, closed = nobody.astype(int), nobody[0]
        if outcome is None:
            return cls(nobody, nobody, nobody, nobody, nobody, queues, closed)
        seen, occupies = outcome.observations, outcome.actions[..., replica]
        if scenario.demand is not None and seen.queues is not None:
            queues = seen.queues[..., replica]
            closed = ~scenario.demand.open_at(np.array([outcome.epoch]))[0]
        # Replicas that play the same game share one plan.
        infeasible = np.broadcast_to(outcome.plans.infeasible, outcome.actions.shape[2:])
        return cls(
            advised=seen.access[..., replica],
            told_to_go=seen.recommendation[..., replica],
            occupies=occupies,
            in_conflict=occupies & (outcome.rivals[..., replica] > 0),
            disobeys=occupies != seen.recommendation[..., replica],
            queues=queues,
            closed=closed,
            fallback=bool(infeasible[replica]),
            fines=float(fines_in(outcome)[:, replica].sum()) if scenario.game.fine else 0.0,
        )

    @property
    def leaves(self) -> Bools:
        return self.occupies & ~self.in_conflict

    def meet_at(self, v: int, w: int) -> bool:
        """Whether flights of different vertiports occupy these two corridors, which cross."""
        on_v, on_w = self.occupies[:, v], self.occupies[:, w]
        return bool(on_v.sum() * on_w.sum() > (on_v & on_w).sum())
