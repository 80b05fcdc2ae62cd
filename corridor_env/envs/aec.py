"""The environment in PettingZoo's turn-by-turn (AEC) form."""

from typing import Any, Unpack

from pettingzoo.utils.conversions import parallel_to_aec_wrapper
from pettingzoo.utils.wrappers import OrderEnforcingWrapper

from corridor_env.envs.parallel import CorridorEnv
from corridor_env.scenarios.keywords import ScenarioOptions
from corridor_env.scenarios.scenario import Source
from corridor_env.scenarios.signatures import takes_options


@takes_options()
def env(
    game: Source = None,
    *,
    action_format: str = "multidiscrete",
    render_mode: str | None = None,
    **options: Unpack[ScenarioOptions],
) -> Any:
    """A PettingZoo AECEnv, with the arguments of `parallel_env`.

    An epoch is played once every agent has moved, and nobody sees another's move before then.
    """
    return OrderEnforcingWrapper(_Turns(CorridorEnv(game, action_format, render_mode, options)))


class _Turns(parallel_to_aec_wrapper):  # type: ignore[misc]
    def step(self, action: Any) -> None:
        # PettingZoo's wrapper would find a bad action only at the last agent's turn.
        agent = self.agent_selection
        if not (self.terminations[agent] or self.truncations[agent]):
            self.env._format.read_one(action, agent)
        super().step(action)

    def render(self, *ignored: Any) -> Any:
        return self.env.render()
