"""`batch_env` in the forms that Stable-Baselines3 and TorchRL want."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Unpack

from corridor_env.envs.vector import batch_env
from corridor_env.scenarios.keywords import ScenarioOptions
from corridor_env.scenarios.scenario import Source
from corridor_env.scenarios.signatures import takes_options

if TYPE_CHECKING:
    from corridor_env.envs.for_sb3 import CorridorVecEnv
    from corridor_env.envs.for_torchrl import CorridorTorchEnv


@takes_options()
def sb3_env(
    game: Source = None,
    *,
    num_envs: int = 16,
    action_format: str = "multidiscrete",
    relative_actions: bool = False,
    scale_observations: bool = False,
    render_mode: str | None = None,
    **options: Unpack[ScenarioOptions],
) -> "CorridorVecEnv":
    """`batch_env` as a Stable-Baselines3 `VecEnv`, for a policy that all vertiports share.

    Row b * n + i is vertiport i in replica b, so there are `num_envs` * n rows. The step that ends
    an episode also resets. Needs the extra `sb3`.
    """
    with _needs("sb3", "stable_baselines3"):
        from corridor_env.envs.for_sb3 import CorridorVecEnv

    return CorridorVecEnv(
        batch_env(
            game,
            num_envs=num_envs,
            action_format=action_format,
            relative_actions=relative_actions,
            scale_observations=scale_observations,
            render_mode=render_mode,
            **options,
        )
    )


@takes_options()
def torchrl_env(
    game: Source = None,
    *,
    num_envs: int = 16,
    action_format: str = "multidiscrete",
    relative_actions: bool = False,
    scale_observations: bool = False,
    render_mode: str | None = None,
    **options: Unpack[ScenarioOptions],
) -> "CorridorTorchEnv":
    """`batch_env` as a TorchRL environment of batch size (`num_envs`,).

    Observations, actions, rewards and infos are in the group "vertiport", of shape (B, n). The
    ends are at the root. Needs the extra `torchrl`.
    """
    with _needs("torchrl", "torch", "tensordict", "torchrl"):
        from corridor_env.envs.for_torchrl import CorridorTorchEnv

    return CorridorTorchEnv(
        batch_env(
            game,
            num_envs=num_envs,
            action_format=action_format,
            relative_actions=relative_actions,
            scale_observations=scale_observations,
            render_mode=render_mode,
            **options,
        )
    )


@contextmanager
def _needs(extra: str, *libraries: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        missing = (error.name or "").partition(".")[0]
        if missing not in libraries:
            raise
        raise ModuleNotFoundError(
            f'{extra}_env needs {missing}: pip install "corridor-env[{extra}]"', name=missing
        ) from None
