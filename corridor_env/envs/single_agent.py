"""Gymnasium views: one vertiport learns, and the scenario's agents play the others."""

from collections.abc import Mapping
from typing import Any, Unpack

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from corridor_env.envs import rendering
from corridor_env.envs.seeding import EpisodeSeeds
from corridor_env.envs.spaces import ActionFormat, observation_space
from corridor_env.scenarios.assembly import population_for, simulator_for
from corridor_env.scenarios.keywords import ScenarioOptions
from corridor_env.scenarios.scenario import Source, as_scenario
from corridor_env.scenarios.signatures import takes_options
from corridor_env.simulation.step import Outcome, check_replicas
from corridor_env.support import values
from corridor_env.support.arrays import Array, Bools, Floats
from corridor_env.support.errors import InputError

Infos = dict[str, Any]


@takes_options()
def single_agent_env(
    game: Source = None,
    *,
    vertiport: int | str = 0,
    action_format: str = "multidiscrete",
    render_mode: str | None = None,
    **options: Unpack[ScenarioOptions],
) -> "SingleAgentEnv":
    """A Gymnasium Env in which you play `vertiport`, given by number or name.

    `agents` plays the others: one kind for all, or one each. The other arguments are those of
    `parallel_env`.
    """
    return SingleAgentEnv(_View(game, vertiport, action_format, 1, options), render_mode)


@takes_options()
def vector_env(
    game: Source = None,
    *,
    num_envs: int = 16,
    vertiport: int | str = 0,
    action_format: str = "multidiscrete",
    **options: Unpack[ScenarioOptions],
) -> "CorridorVectorEnv":
    """`num_envs` independent copies of `single_agent_env`, played in one batched step.

    All end together, and the step after that resets them, as is Gymnasium's default.
    """
    copies = values.integer("num_envs", num_envs, 1)
    return CorridorVectorEnv(_View(game, vertiport, action_format, copies, options))


class _View:
    """One vertiport's side of a batch of episodes. Arrays start with the replicas."""

    def __init__(
        self,
        game: Source,
        vertiport: int | str,
        action_format: str,
        replicas: int,
        options: Mapping[str, Any],
    ) -> None:
        self.scenario = as_scenario(game, options)
        names = self.scenario.game.names
        if isinstance(vertiport, str):
            vertiport = names.index(values.choice("vertiport", vertiport, names))
        self._index = values.integer("vertiport", vertiport, 0, len(names) - 1)
        self.name = names[self._index]
        self.replicas = check_replicas("num_envs", replicas, self.scenario.game)
        self.format = ActionFormat(action_format, self.scenario.game.corridors)
        self.simulator = simulator_for(self.scenario, episodic=True)
        self._others = population_for(self.scenario, absent=[self._index])
        self._seeds = EpisodeSeeds(self.scenario.seed if "seed" in options else None)
        self.outcome: Outcome | None = None
        self.running = False

    def reset(self, seed: int | None) -> tuple[Floats, Infos]:
        self.simulator.reset(self._seeds.streams(seed), self.replicas, forget=seed is not None)
        self.outcome, self.running = None, True
        return self._observations(), {x: np.zeros(self.replicas) for x in ("deviated", "fallback")}

    def step(self, own: Bools) -> tuple[Floats, Floats, bool, bool, Infos]:
        if not self.running:
            raise InputError("no episode is running; call reset() first")
        simulator = self.simulator
        actions = np.zeros_like(simulator.observations.recommendation)
        actions[self._index] = own.T
        outcome = self.outcome = self._others.play(simulator, actions)
        self._seeds.is_untouched_copy = False
        terminated, truncated = simulator.ended(self.scenario.episode_epochs)
        self.running = not (terminated or truncated)
        infos = {
            "deviated": outcome.deviated[self._index] * 1.0,
            "fallback": outcome.plans.infeasible * np.ones(self.replicas),
        }
        return self._observations(), 0.0 - outcome.costs[self._index], terminated, truncated, infos

    def _observations(self) -> Floats:
        own = self.simulator.observations.select(slice(self._index, self._index + 1))
        return np.asarray(own.vectors()[0])


class SingleAgentEnv(gymnasium.Env[Array, Any]):
    """See `single_agent_env`."""

    metadata = rendering.METADATA

    def __init__(self, view: _View, render_mode: str | None) -> None:
        self._view, self.render_mode = view, render_mode
        self._screen = rendering.Screen(view.scenario, render_mode)
        self.observation_space = observation_space(view.scenario.game)
        self.action_space = view.format.space()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, Infos]:
        observations, infos = self._view.reset(seed)
        super().reset(seed=None if seed is None else int(seed))
        return observations[0], _first(infos)

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, Infos]:
        own = self._view.format.read_one(action, self._view.name)
        observations, rewards, terminated, truncated, infos = self._view.step(own[None])
        if self.render_mode == "human":
            self.render()
        return observations[0], float(rewards[0]), terminated, truncated, _first(infos)

    def render(self) -> Any:
        return self._screen.show(self._view.outcome)


class CorridorVectorEnv(VectorEnv[Floats, Any, Array]):
    """See `vector_env`."""

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(self, view: _View) -> None:
        self._view, self.num_envs = view, view.replicas
        self.single_observation_space = observation_space(view.scenario.game)
        self.single_action_space = view.format.space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, Infos]:
        observations, infos = self._view.reset(seed)
        super().reset(seed=None if seed is None else int(seed))
        return observations, self._masked(infos)

    def step(self, actions: Any) -> tuple[Floats, Array, Array, Array, Infos]:
        own = self._view.format.read(actions, (self.num_envs,))
        rewards: Floats
        if self._view.outcome is not None and not self._view.running:
            observations, infos = self._view.reset(None)
            rewards, ends = np.zeros(self.num_envs), [False, False]
        else:
            observations, rewards, *ends, infos = self._view.step(own)
        terminated, truncated = (np.full(self.num_envs, end) for end in ends)
        return observations, rewards, terminated, truncated, self._masked(infos)

    def _masked(self, infos: Infos) -> Infos:
        return infos | {f"_{name}": np.ones(self.num_envs, bool) for name in infos}


def _first(infos: Infos) -> Infos:
    return {name: float(value[0]) for name, value in infos.items()}
