"""The batch environment as a Stable-Baselines3 `VecEnv`. Importing this loads torch."""

import copy
from dataclasses import fields
from operator import length_hint
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from corridor_env.envs.episodes import Infos
from corridor_env.envs.vector import CorridorVectorEnv
from corridor_env.envs.vertiport_episodes import VertiportEpisodes
from corridor_env.scenarios.scenario import Scenario
from corridor_env.support.arrays import Array, Floats
from corridor_env.support.errors import InputError

# What is read once, when the environment is made. Setting one later would do nothing.
_FIXED = {
    *(option.name for option in fields(Scenario) if option.name != "max_cycles"),
    *("game", "scenario", "num_envs", "render_mode"),
    *("action_format", "relative_actions", "scale_observations"),
    *("observation_space", "single_observation_space", "action_space", "single_action_space"),
}


class CorridorVecEnv(VecEnv):  # type: ignore[misc]
    """See `sb3_env`."""

    def __init__(self, batch: CorridorVectorEnv[VertiportEpisodes]) -> None:
        self.batch = batch
        self._shape = (batch.num_envs, batch.scenario.game.vertiports)
        super().__init__(
            self._shape[0] * self._shape[1],
            batch._episodes.interface.observation_space(),
            batch._episodes.interface.action_space(),
        )
        self.metadata["render_fps"] = batch.metadata["render_fps"]

    def reset(self) -> Floats:
        # seed() leaves a seed for each row. One serves them all.
        observations = self._start(self._seeds[0])
        self._reset_seeds()
        return observations

    def step_async(self, actions: Any) -> None:
        # The caller may reuse its array before step_wait.
        self._actions = copy.deepcopy(self._by_replica(actions))

    def step_wait(self) -> tuple[Floats, Floats, Array, list[Infos]]:
        observations, rewards, terminated, truncated, told = self.batch.step(self._actions)
        observations = observations.reshape(self.num_envs, -1)
        infos, cut_short = self._by_row(told), bool(truncated[0] and not terminated[0])
        for info in infos:
            info["TimeLimit.truncated"] = cut_short
        ended = terminated[0] or truncated[0]
        if ended:
            for info, last in zip(infos, observations, strict=True):
                info["terminal_observation"] = last
            observations = self._start(None)
        return (
            observations,
            rewards.astype(np.float32).ravel(),
            np.full(self.num_envs, ended),
            infos,
        )

    def _start(self, seed: int | None) -> Floats:
        observations, told = self.batch.reset(seed=seed)
        self.reset_infos = self._by_row(told)
        return observations.reshape(self.num_envs, -1)

    def _by_row(self, told: Infos) -> list[Infos]:
        infos: list[Infos] = [
            {"deviated": deviated, "fallback": fallback}
            for row, fallback in zip(
                told["deviated"].tolist(), told["fallback"].tolist(), strict=True
            )
            for deviated in row
        ]
        if "fine" in told:
            for info, fine in zip(infos, told["fine"].ravel().tolist(), strict=True):
                info["fine"] = fine
        return infos

    def _by_replica(self, actions: Any) -> list[Any] | Array:
        replicas, n = self._shape
        rows = length_hint(actions)
        if rows != self.num_envs:
            raise InputError(
                f"expected {self.num_envs} actions, one for each of {n} vertiports in {replicas} "
                f"replicas, got {rows}"
            )
        if isinstance(actions, np.ndarray):
            return actions.reshape(replicas, n, *actions.shape[1:])
        return [actions[start : start + n] for start in range(0, rows, n)]

    def render(self, mode: str | None = None) -> Any:
        """The first replica's last epoch."""
        frames = self.batch.render()
        return frames[0] if frames else None

    def get_images(self) -> list[Array]:
        """For each row, the picture of its replica."""
        if self.render_mode != "rgb_array":
            raise InputError(f"get_images needs render_mode 'rgb_array', got {self.render_mode!r}")
        return [frame.copy() for frame in self.batch.render() for _ in range(self._shape[1])]

    def close(self) -> None:
        self.batch.close()

    # The rows share one environment, which answers for each of them.

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.batch, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        self._require_all_rows(indices)
        if attr_name in _FIXED:
            raise InputError(
                f"{attr_name} cannot be set once the environment is made; make another with sb3_env"
            )
        setattr(self.batch, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any
    ) -> list[Any]:
        self._require_all_rows(indices)
        return [getattr(self.batch, method_name)(*args, **kwargs)] * int(self.num_envs)

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _require_all_rows(self, indices: Any) -> None:
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise InputError(
                f"indices {indices} cannot be honoured: all rows share one environment"
            )
