"""What the Gymnasium environments share, whoever the caller plays: seeds, resets and ends."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from corridor_env.envs.seeding import EpisodeSeeds
from corridor_env.scenarios.assembly import population_for
from corridor_env.scenarios.scenario import Scenario
from corridor_env.simulation.population import Population
from corridor_env.simulation.step import Outcome, Simulator, check_replicas
from corridor_env.support import values
from corridor_env.support.arrays import Floats
from corridor_env.support.errors import InputError

Infos = dict[str, Any]


class Episodes(ABC):
    """A batch of episodes, which start and end together. Arrays have the replicas first."""

    def __init__(
        self, scenario: Scenario, simulator: Simulator, replicas: int, options: Mapping[str, object]
    ) -> None:
        self.scenario, self._simulator = scenario, simulator
        self.replicas = check_replicas(
            "num_envs", values.integer("num_envs", replicas, 1), scenario.game
        )
        self.shape: tuple[int, ...] = (self.replicas,)
        """That of the rewards."""
        self._agents_scenario = _with_own_lists(scenario)
        self.max_cycles = scenario.episode_epochs
        self._seeds = EpisodeSeeds(scenario.seed if "seed" in options else None)
        self.outcome: Outcome | None = None
        self.running = False

    def reset(self, seed: int | None) -> tuple[Floats, Infos]:
        """With a seed, all who learn start afresh, so that the episode repeats."""
        self._simulator.reset(self._seeds.streams(seed), self.replicas, forget=seed is not None)
        if seed is not None:
            self._renew_agents()
        self.outcome, self.running = None, True
        return self._observations(), self._first_infos() | {"fallback": np.zeros(self.replicas)}

    def start_next(self) -> tuple[Floats, Infos]:
        """An automatic reset. A copy that gets here is playing on, in step with its original."""
        self._seeds.is_untouched_copy = False
        return self.reset(None)

    def step(self, actions: object) -> tuple[Floats, Floats, bool, bool, Infos]:
        if not self.running:
            raise InputError("no episode is running; call reset() first")
        outcome = self._play(actions)
        self.outcome, self._seeds.is_untouched_copy = outcome, False
        terminated, truncated = self._simulator.ended(self.max_cycles)
        self.running = not (terminated or truncated)
        fallback = outcome.plans.infeasible * np.ones(self.replicas)
        infos = self._infos(outcome) | {"fallback": fallback}
        return self._observations(), self._rewards(outcome), terminated, truncated, infos

    def _new_agents(self, absent: tuple[int, ...] = ()) -> Population:
        return population_for(self._agents_scenario, absent)

    @abstractmethod
    def observation_space(self) -> spaces.Box:
        """Of one replica."""

    @abstractmethod
    def action_space(self) -> spaces.Space[Any]:
        """Of one replica."""

    @abstractmethod
    def check_action(self, action: object) -> None:
        """Refuse a lone replica's bad action, in words that mention no batch."""

    @abstractmethod
    def _renew_agents(self) -> None: ...

    @abstractmethod
    def _play(self, actions: object) -> Outcome:
        """Play an epoch. Bad actions must leave the state as it was."""

    @abstractmethod
    def _observations(self) -> Floats: ...

    @abstractmethod
    def _rewards(self, outcome: Outcome) -> Floats: ...

    @abstractmethod
    def _first_infos(self) -> Infos: ...

    @abstractmethod
    def _infos(self, outcome: Outcome) -> Infos: ...


def _with_own_lists(scenario: Scenario) -> Scenario:
    """A copy that an edit to `env.scenario.agents` cannot reach. Plug-ins are not copied."""
    own = copy.copy(scenario)
    lists = {name: x.copy() for name, x in vars(scenario).items() if isinstance(x, list | dict)}
    vars(own).update(lists)
    return own
