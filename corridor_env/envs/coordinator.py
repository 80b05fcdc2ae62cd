"""The Gymnasium environments in which the coordinator learns, and agents play the vertiports."""

from typing import Unpack

from corridor_env.envs.coordinator_episodes import CoordinatorEpisodes
from corridor_env.envs.single_agent import SingleAgentEnv
from corridor_env.envs.vector import CorridorVectorEnv, with_step_limit
from corridor_env.scenarios.keywords import SharedOptions
from corridor_env.scenarios.scenario import Source, as_scenario
from corridor_env.scenarios.signatures import takes_options


@takes_options(but="coordinator")
def coordinator_env(
    game: Source = None, *, render_mode: str | None = None, **options: Unpack[SharedOptions]
) -> SingleAgentEnv:
    """A Gymnasium Env in which you play the coordinator, and `agents` play the vertiports.

    Args:
        game: A Game, a Scenario, a scenario file's path, or None for the paper's setting.
        render_mode: "ansi", "rgb_array" or "human".
        **options: Any option of `Scenario` but `coordinator`.

    An observation is (n, r, 4): each queue's access, rho, length and wait in seconds. An action
    is (n, r) priorities for `Plan.from_priorities`, so any action keeps the promise. The reward
    is minus the flights left waiting or, without demand, minus the total realised cost.
    `coordinators.PriorityPolicy` makes a coordinator of the trained policy.

    >>> env = coordinator_env(arrival_rate=[80, 40, 20], corridors=2)
    >>> observation, info = env.reset(seed=0)
    >>> longest_queue_first = observation[..., 2]
    >>> env.step(longest_queue_first)[0].shape
    (3, 2, 4)
    """
    return SingleAgentEnv(CoordinatorEpisodes(as_scenario(game, options), 1, options), render_mode)


@takes_options(but="coordinator")
def coordinator_vector_env(
    game: Source = None,
    *,
    num_envs: int = 16,
    render_mode: str | None = None,
    max_episode_steps: int | None = None,
    **options: Unpack[SharedOptions],
) -> CorridorVectorEnv[CoordinatorEpisodes]:
    """`num_envs` independent copies of `coordinator_env`, played in one batched step.

    Observations are (B, n, r, 4), actions (B, n, r) and rewards (B,). All replicas end together,
    and the step after that resets them. `max_episode_steps` is Gymnasium's name for `max_cycles`.
    """
    scenario = with_step_limit(as_scenario(game, options), max_episode_steps)
    return CorridorVectorEnv(CoordinatorEpisodes(scenario, num_envs, options), render_mode)


# Gymnasium looks here before it makes an environment.
coordinator_env.__dict__["metadata"] = SingleAgentEnv.metadata
