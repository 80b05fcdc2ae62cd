"""The environment in PettingZoo's turn-by-turn (AEC) form."""

from typing import Any, Unpack

import numpy as np
from pettingzoo.utils.conversions import parallel_to_aec_wrapper
from pettingzoo.utils.wrappers import OrderEnforcingWrapper

from corridor_env.envs.parallel import parallel_env
from corridor_env.scenarios.keywords import ScenarioOptions
from corridor_env.scenarios.scenario import Source
from corridor_env.scenarios.signatures import takes_options


@takes_options()
def env(
    game: Source = None,
    *,
    action_format: str = "multidiscrete",
    relative_actions: bool = False,
    scale_observations: bool = False,
    render_mode: str | None = None,
    **options: Unpack[ScenarioOptions],
) -> Any:
    """A PettingZoo AECEnv, with the arguments of `parallel_env`.

    An epoch is played once every agent has moved, and nobody sees another's move before then.
    """
    parallel = parallel_env(
        game,
        action_format=action_format,
        relative_actions=relative_actions,
        scale_observations=scale_observations,
        render_mode=render_mode,
        **options,
    )
    return _InOrder(_Turns(parallel))


class _InOrder(OrderEnforcingWrapper):  # type: ignore[misc]
    def last(self, observe: bool = True) -> tuple[Any, ...]:
        # PettingZoo would return the info that it keeps, and returns again.
        *rest, info = super().last(observe)
        return *rest, dict(info)

    def __str__(self) -> str:
        return str(self.env)


class _Turns(parallel_to_aec_wrapper):  # type: ignore[misc]
    def observe(self, agent: str) -> Any:
        return super().observe(agent).copy()

    def step(self, action: Any) -> None:
        # PettingZoo's wrapper would find a bad action only at the last agent's turn.
        agent = self.agent_selection
        if not (self.terminations[agent] or self.truncations[agent]):
            self.env._interface.read_one(action, agent)
            # The caller may write the next agent's action into the same array.
            action = np.array(action)
        super().step(action)

    def render(self, *ignored: Any) -> Any:
        return self.env.render()
