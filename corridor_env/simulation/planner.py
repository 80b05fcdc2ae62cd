"""Plans for each epoch's games, with a fallback where there is none, and draws from them."""

import dataclasses

import numpy as np

from corridor_env.model.game_batch import GameBatch
from corridor_env.model.misreporting import reported_games
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.fallback import fallback_plans
from corridor_env.simulation.plugins import Coordinating
from corridor_env.support.arrays import Bools, Floats
from corridor_env.support.errors import InfeasibleError


class Planner:
    """The coordinator is asked again only when the games change, or when it has learned.

    The coordinator and the fallback see only the games as reported. The plans that leave here
    are set in the true games.
    """

    def __init__(
        self, coordinator: Coordinating, falls_back: bool, exaggeration: Floats | None = None
    ) -> None:
        """`exaggeration` is (n,), or None if all report the truth."""
        self.coordinator, self._falls_back = coordinator, falls_back
        self._exaggeration = exaggeration
        self.first_infeasible: InfeasibleError | None = None
        self._asked: GameBatch | None = None

    def reset(self, rng: np.random.Generator, replicas: int, forget: bool) -> None:
        self.coordinator.reset(rng, replicas, forget)
        self._rng, self._replicas, self._stale = rng, replicas, self.coordinator.learns

    def as_reported(self, games: GameBatch) -> GameBatch:
        return games if self._exaggeration is None else reported_games(games, self._exaggeration)

    def plans(self, games: GameBatch) -> PlanBatch:
        if games is not self._asked:
            self._asked = self._games = games
            if self.coordinator.learns and len(games) < self._replicas:
                self._games = games.take(np.zeros(self._replicas, int))
            self._reported = self.as_reported(self._games)
        elif not self._stale:
            return self._plans
        self._as_planned = self._solve(self._reported)
        self._plans: PlanBatch = self._as_planned.played_in(self._games)
        self._stale = False
        return self._plans

    def recommend(self) -> tuple[Bools, Floats]:
        """(n, r, B) each: who is told to occupy, and the rivals that each then expects."""
        return self._plans.draw(self._rng, self._replicas)

    def observe(self, told: Bools, actions: Bools) -> None:
        """Tell a learner of the epoch that was planned last."""
        self._stale = self.coordinator.observe_batch(
            self._reported, self._as_planned, told, actions
        )

    def _solve(self, games: GameBatch) -> PlanBatch:
        plans = self.coordinator.solve_batch(games)
        if not np.count_nonzero(plans.infeasible):
            return plans
        stuck = np.flatnonzero(plans.infeasible)
        if not self._falls_back:
            raise self.coordinator.refusal(games, stuck[0])
        self.first_infeasible = self.first_infeasible or self.coordinator.refusal(games, stuck[0])
        filled = plans.replaced(stuck, fallback_plans(games.take(stuck)))
        return dataclasses.replace(filled, labels=plans.labels)
