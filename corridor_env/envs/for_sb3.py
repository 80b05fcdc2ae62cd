"""The batch environment as a Stable-Baselines3 `VecEnv`. Importing this loads torch."""

from operator import length_hint
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from corridor_env.envs.episodes import Infos
from corridor_env.envs.vector import CorridorVectorEnv
from corridor_env.support.arrays import Array, Floats
from corridor_env.support.errors import InputError


class CorridorVecEnv(VecEnv):  # type: ignore[misc]
    """See `sb3_env`."""

    def __init__(self, batch: CorridorVectorEnv) -> None:
        self.batch = batch
        self._shape = (batch.num_envs, batch.scenario.game.vertiports)
        super().__init__(
            self._shape[0] * self._shape[1],
            batch._episodes.interface.observation_space(),
            batch._episodes.interface.action_space(),
        )

    def reset(self) -> Floats:
        # seed() leaves a seed for each row. One serves them all.
        observations, _ = self.batch.reset(seed=self._seeds[0])
        self._reset_seeds()
        return observations.reshape(self.num_envs, -1)

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Floats, Floats, Array, list[Infos]]:
        observations, rewards, terminated, truncated, told = self.batch.step(self._by_replica())
        observations = observations.reshape(self.num_envs, -1)
        cut_short = bool(truncated[0] and not terminated[0])
        infos: list[Infos] = [
            {"deviated": deviated, "fallback": fallback, "TimeLimit.truncated": cut_short}
            for row, fallback in zip(
                told["deviated"].tolist(), told["fallback"].tolist(), strict=True
            )
            for deviated in row
        ]
        if "fine" in told:
            for info, fine in zip(infos, told["fine"].ravel().tolist(), strict=True):
                info["fine"] = fine
        ended = terminated[0] or truncated[0]
        if ended:
            for info, last in zip(infos, observations, strict=True):
                info["terminal_observation"] = last
            observations = self.batch.reset()[0].reshape(self.num_envs, -1)
        return (
            observations,
            rewards.astype(np.float32).ravel(),
            np.full(self.num_envs, ended),
            infos,
        )

    def _by_replica(self) -> list[Any] | Array:
        actions, (replicas, n) = self._actions, self._shape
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

    def close(self) -> None:
        self.batch.close()

    # The rows share one environment, which answers for each of them.

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.batch, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        self._require_all_rows(indices)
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
