"""The Gymnasium environment: one vertiport learns, and the scenario's agents play the others."""

import copy
from typing import Any, Unpack

import gymnasium

from corridor_env.envs import rendering
from corridor_env.envs.episodes import Episodes, Infos
from corridor_env.envs.spaces import Interface
from corridor_env.envs.vertiport_episodes import VertiportEpisodes
from corridor_env.scenarios.keywords import ScenarioOptions
from corridor_env.scenarios.scenario import Source, as_scenario
from corridor_env.scenarios.signatures import takes_options
from corridor_env.support.arrays import Array, Floats


@takes_options()
def single_agent_env(
    game: Source = None,
    *,
    vertiport: int | str = 0,
    action_format: str = "multidiscrete",
    relative_actions: bool = False,
    scale_observations: bool = False,
    render_mode: str | None = None,
    **options: Unpack[ScenarioOptions],
) -> "SingleAgentEnv":
    """A Gymnasium Env in which you play `vertiport`, given by number or name.

    `agents` plays the others: one kind for all, or one each. The other arguments are those of
    `parallel_env`.
    """
    scenario = as_scenario(game, options)
    interface = Interface(scenario.game, action_format, relative_actions, scale_observations)
    episodes = VertiportEpisodes(scenario, interface, vertiport, 1, options)
    return SingleAgentEnv(episodes, render_mode)


class SingleAgentEnv(gymnasium.Env[Array, Any]):
    """See `single_agent_env` and `coordinator_env`."""

    metadata = rendering.METADATA

    def __init__(self, episodes: Episodes, render_mode: str | None) -> None:
        self._episodes, self.render_mode = episodes, render_mode
        self._screen = rendering.Screen(episodes.scenario, render_mode)
        self.metadata = copy.deepcopy(self.metadata)
        self.observation_space = episodes.observation_space()
        self.action_space = episodes.action_space()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, Infos]:
        """Start an episode. With a seed, the others forget what they have learned."""
        observations, infos = self._episodes.reset(seed)
        super().reset(seed=None if seed is None else int(seed))
        return observations[0], _first(infos)

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, Infos]:
        """Play an epoch."""
        self._episodes.check_action(action)
        observations, rewards, terminated, truncated, infos = self._episodes.step([action])
        if self.render_mode == "human":
            self.render()
        return observations[0], float(rewards[0]), terminated, truncated, _first(infos)

    def render(self) -> Any:
        return self._screen.show(self._episodes.outcome)


def _first(infos: Infos) -> Infos:
    return {name: float(value[0]) for name, value in infos.items()}


# Gymnasium looks here before it makes an environment.
single_agent_env.__dict__["metadata"] = SingleAgentEnv.metadata
