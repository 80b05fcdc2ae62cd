"""A batch of episodes in which the caller plays the coordinator, by giving priorities."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from corridor_env.envs.episodes import Episodes, Infos
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.plan import Plan
from corridor_env.model.queue_observation import FEATURES, observe_queues, read_action
from corridor_env.scenarios.assembly import simulator_for
from corridor_env.scenarios.scenario import Scenario
from corridor_env.simulation.step import Outcome
from corridor_env.support.arrays import Bools, Floats
from corridor_env.support.errors import InfeasibleError, InputError


class CoordinatorEpisodes(Episodes):
    """The simulator pauses once it has dealt the games, and plans when the priorities come."""

    def __init__(self, scenario: Scenario, replicas: int, options: Mapping[str, object]) -> None:
        if "coordinator" in options:
            raise InputError("coordinator cannot be given: in this environment you play it")
        self._coordinator = _GivenPriorities(scenario.alpha, scenario.guarantee)
        simulator = simulator_for(scenario, self._coordinator, episodic=True)
        simulator.pauses_to_plan = True
        super().__init__(scenario, simulator, replicas, options)
        self._queues = scenario.game.rho.shape
        self._renew_agents()

    def observation_space(self) -> spaces.Box:
        high = np.full((*self._queues, len(FEATURES)), np.inf, np.float32)
        high[..., FEATURES.index("access")] = 1
        return spaces.Box(np.zeros_like(high), high)

    def action_space(self) -> spaces.Space[Any]:
        # Trainers want bounds. Scaling all priorities changes no plan, so these exclude none.
        return spaces.Box(-1, 1, self._queues, np.float32)

    def check_action(self, action: object) -> None:
        read_action(action, self._queues)

    def step(self, actions: object) -> tuple[Floats, Floats, bool, bool, Infos]:
        result = super().step(actions)
        if not self.running:
            # No more priorities will come, so the agents' last lesson follows equal ones.
            self._coordinator.priorities = np.zeros((*self._queues, self.replicas))
            self._recommend_and_learn()
        return result

    def _renew_agents(self) -> None:
        self._agents = self._new_agents()

    def _play(self, actions: object) -> Outcome:
        priorities = read_action(actions, (self.replicas, *self._queues))
        self._coordinator.priorities = priorities.transpose(1, 2, 0).astype(float, order="C")
        self._recommend_and_learn()
        return self._agents.act(self._simulator)

    def _recommend_and_learn(self) -> None:
        """Agents learn from an epoch once they see the next one's recommendations."""
        self._simulator.recommend()
        if self.outcome is not None:
            self._agents.learn(self.outcome, self._simulator.observations)

    def _observations(self) -> Floats:
        seen = observe_queues(self._simulator.planner.as_reported(self._simulator.games))
        return seen if len(seen) == self.replicas else seen.repeat(self.replicas, axis=0)

    def _rewards(self, outcome: Outcome) -> Floats:
        if outcome.games.queues is None:
            return np.asarray(0.0 - outcome.costs.sum(axis=0, dtype=float))
        departed = outcome.actions & (outcome.rivals == 0)
        left_waiting = (outcome.games.queue_lengths - departed).sum(axis=(0, 1))
        return np.asarray(0.0 - left_waiting)

    def _first_infos(self) -> Infos:
        return {"deviations": np.zeros(self.replicas)}

    def _infos(self, outcome: Outcome) -> Infos:
        return {"deviations": outcome.deviated.sum(axis=0, dtype=float)}


class _GivenPriorities:
    """The planner's coordinator, which follows the caller's latest priorities."""

    # So the planner gives it a game for each replica, and asks it again in every epoch.
    learns = True
    priorities: Floats
    """(n, r, B)"""

    def __init__(self, alpha: float, guarantee: str) -> None:
        self._promise: dict[str, Any] = {"alpha": alpha, "guarantee": guarantee}

    def reset(self, rng: np.random.Generator, replicas: int, forget: bool) -> None:
        """It has nothing to forget."""

    def solve_batch(self, games: GameBatch) -> PlanBatch:
        return PlanBatch.from_priorities(games, self.priorities, **self._promise)

    def refusal(self, games: GameBatch, index: int) -> InfeasibleError:
        try:
            Plan.from_priorities(games.game(index), self.priorities[..., index], **self._promise)
        except InfeasibleError as error:
            return error.with_traceback(None)
        raise AssertionError("a game that has no plan in a batch has none alone")

    def observe_batch(
        self, games: GameBatch, plans: PlanBatch, told: Bools, actions: Bools
    ) -> bool:
        return True

    def instances(self) -> tuple[object, ...]:
        return ()
