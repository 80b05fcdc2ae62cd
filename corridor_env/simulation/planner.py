"""Plans for each epoch's games, with a fallback where there is none, and draws from them."""

import dataclasses

import numpy as np

from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.fallback import fallback_plans
from corridor_env.simulation.plugins import Coordinating
from corridor_env.support.arrays import Bools, Floats, in_steps
from corridor_env.support.errors import InfeasibleError

_CELLS_AHEAD = 2**15


class Planner:
    """The coordinator is asked again only when the games change, or when it has learned."""

    def __init__(self, coordinator: Coordinating, falls_back: bool) -> None:
        self.coordinator, self._falls_back = coordinator, falls_back
        self.first_infeasible: InfeasibleError | None = None
        self._asked: GameBatch | None = None

    def reset(self, rng: np.random.Generator, replicas: int, forget: bool) -> None:
        self.coordinator.reset(replicas, forget)
        self._rng, self._replicas, self._stale = rng, replicas, self.coordinator.learns
        self._ahead: list[tuple[Bools, Floats]] = []
        self._served = 0

    def plans(self, games: GameBatch) -> PlanBatch:
        if games is not self._asked:
            self._asked = self._games = games
            if self.coordinator.learns and len(games) < self._replicas:
                self._games = games.take(np.zeros(self._replicas, int))
        elif not self._stale:
            return self._plans
        self._plans: PlanBatch = self._solve(self._games)
        self._stale, self._ahead, self._served = False, [], 0
        return self._plans

    def recommend(self) -> tuple[Bools, Floats]:
        """(n, r, B) each: who is told to occupy, and the rivals that each then expects."""
        if self._ahead:
            return self._ahead.pop()
        # For few replicas the calls are the cost: draw as many epochs as the plan has served.
        steps = min(self._served, _CELLS_AHEAD // (self._games.base.rho.size * self._replicas))
        self._served += max(steps, 1)
        if steps < 2 or self._plans.only is None:
            return self._plans.draw(self._rng, self._replicas)
        r = self._games.base.corridors
        told, others = self._plans.only.distribution.draw(self._rng, r, self._replicas, steps)
        self._ahead = list(
            zip(in_steps(told, self._replicas), in_steps(others, self._replicas), strict=True)
        )
        return self._ahead.pop()

    def observe(self, told: Bools, actions: Bools) -> None:
        """Tell a learner of the epoch that was planned last."""
        self._stale = self.coordinator.observe_batch(self._games, self._plans, told, actions)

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
