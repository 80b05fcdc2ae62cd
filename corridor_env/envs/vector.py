"""Gymnasium vector environments: many replicas in one step, for one vertiport or for all."""

import copy
from typing import Any, Generic, TypeVar, Unpack

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from corridor_env.envs import rendering
from corridor_env.envs.episodes import Episodes, Infos
from corridor_env.envs.spaces import Interface
from corridor_env.envs.vertiport_episodes import VertiportEpisodes
from corridor_env.scenarios.keywords import ScenarioOptions
from corridor_env.scenarios.scenario import Scenario, Source, as_scenario
from corridor_env.scenarios.signatures import takes_options
from corridor_env.support import values
from corridor_env.support.arrays import Array, Floats
from corridor_env.support.errors import InputError

E = TypeVar("E", bound=Episodes)


@takes_options()
def batch_env(
    game: Source = None,
    *,
    num_envs: int = 16,
    action_format: str = "multidiscrete",
    relative_actions: bool = False,
    scale_observations: bool = False,
    render_mode: str | None = None,
    **options: Unpack[ScenarioOptions],
) -> "CorridorVectorEnv[VertiportEpisodes]":
    """All vertiports in `num_envs` independent replicas, played in one step.

    Observations are (B, n, 7r + 3). Actions are (B, n, r), or (B, n) if discrete. Rewards are
    (B, n), and the two ends (B,). All replicas end together, and the step after that resets them,
    as is Gymnasium's default. The other arguments are those of `parallel_env`.

    >>> envs = batch_env(rho=[3.3, 6, 6], num_envs=8, relative_actions=True)
    >>> observations, infos = envs.reset(seed=0)
    >>> envs.step(np.zeros((8, 3, 3)))[1].shape
    (8, 3)
    """
    scenario = as_scenario(game, options)
    interface = Interface(scenario.game, action_format, relative_actions, scale_observations)
    return CorridorVectorEnv(
        VertiportEpisodes(scenario, interface, None, num_envs, options), render_mode
    )


@takes_options()
def vector_env(
    game: Source = None,
    *,
    num_envs: int = 16,
    vertiport: int | str = 0,
    action_format: str = "multidiscrete",
    relative_actions: bool = False,
    scale_observations: bool = False,
    render_mode: str | None = None,
    max_episode_steps: int | None = None,
    **options: Unpack[ScenarioOptions],
) -> "CorridorVectorEnv[VertiportEpisodes]":
    """`num_envs` independent copies of `single_agent_env`, played in one batched step.

    All end together, and the step after that resets them, as is Gymnasium's default.
    `max_episode_steps` is Gymnasium's name for `max_cycles`.
    """
    scenario = with_step_limit(as_scenario(game, options), max_episode_steps)
    interface = Interface(scenario.game, action_format, relative_actions, scale_observations)
    return CorridorVectorEnv(
        VertiportEpisodes(scenario, interface, vertiport, num_envs, options), render_mode
    )


def with_step_limit(scenario: Scenario, max_episode_steps: int | None) -> Scenario:
    """`gymnasium.make_vec` passes its limit on, where `gymnasium.make` gives it to a wrapper."""
    if max_episode_steps is None:
        return scenario
    steps = values.integer("max_episode_steps", max_episode_steps, 1)
    return scenario.replace(max_cycles=min(steps, scenario.max_cycles or steps))


class CorridorVectorEnv(VectorEnv[Floats, Any, Array], Generic[E]):
    """See `batch_env`, `vector_env` and `coordinator_vector_env`."""

    metadata = rendering.METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(self, episodes: E, render_mode: str | None) -> None:
        self._episodes, self.num_envs, self.render_mode = episodes, episodes.replicas, render_mode
        self.scenario, self._screen = (
            episodes.scenario,
            rendering.Screen(episodes.scenario, render_mode),
        )
        self.metadata = copy.deepcopy(self.metadata)
        self.single_observation_space = episodes.observation_space()
        self.single_action_space = episodes.action_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    @property
    def max_cycles(self) -> int:
        """The most epochs in an episode. A new value applies to the running episode too."""
        return self._episodes.max_cycles

    @max_cycles.setter
    def max_cycles(self, epochs: int) -> None:
        self._episodes.max_cycles = values.integer("max_cycles", epochs, 1)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, Infos]:
        """Start an episode in every replica. One seed serves them all."""
        if not np.all((options or {}).get("reset_mask", True)):
            raise InputError("reset_mask cannot be honoured: the replicas are reset together")
        observations, infos = self._episodes.reset(seed)
        super().reset(seed=None if seed is None else int(seed))
        return observations, self._masked(infos)

    def step(self, actions: Any) -> tuple[Floats, Array, Array, Array, Infos]:
        """Play an epoch or, after an episode's end, ignore the actions and reset."""
        rewards: Floats
        if self._episodes.outcome is not None and not self._episodes.running:
            observations, infos = self._episodes.start_next()
            rewards, ends = np.zeros(self._episodes.shape), [False, False]
        else:
            observations, rewards, *ends, infos = self._episodes.step(actions)
        if self.render_mode == "human":
            self.render()
        terminated, truncated = (np.full(self._episodes.replicas, end) for end in ends)
        return observations, rewards, terminated, truncated, self._masked(infos)

    def render(self) -> Any:
        """The last epoch, as a sequence with a frame for each replica."""
        return self._screen.show_all(self._episodes.outcome, self._episodes.replicas)

    def _masked(self, infos: Infos) -> Infos:
        return infos | {f"_{name}": np.ones(self.num_envs, bool) for name in infos}
