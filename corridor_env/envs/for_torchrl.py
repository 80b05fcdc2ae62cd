"""The batch environment as a batched TorchRL environment. Importing this loads torch."""

from typing import Any

import torch
from gymnasium import spaces
from tensordict import TensorDict
from torchrl.data import Binary, Bounded, Categorical, Composite, MultiCategorical, Unbounded
from torchrl.envs import EnvBase

from corridor_env.envs.episodes import Infos
from corridor_env.envs.vector import CorridorVectorEnv
from corridor_env.envs.vertiport_episodes import VertiportEpisodes
from corridor_env.support.arrays import Array, Floats

# The name that TorchRL's PettingZoo wrapper gives our agents, too.
GROUP = "vertiport"


class CorridorTorchEnv(EnvBase):  # type: ignore[misc]
    """See `torchrl_env`."""

    def __init__(self, batch: CorridorVectorEnv[VertiportEpisodes]) -> None:
        super().__init__(batch_size=[batch.num_envs], device="cpu")
        n = batch.scenario.game.vertiports
        self.batch = batch
        self._next_seed: int | None = None
        self._rows = rows = (batch.num_envs, n)
        self.group_map = {GROUP: [f"{GROUP}_{i}" for i in range(n)]}
        interface = batch._episodes.interface
        self._infos = interface.infos
        box = interface.observation_space(*rows)
        self.observation_spec = self._grouped(
            observation=Bounded(box.low, box.high, box.shape, dtype=torch.float32),
            info=Composite({name: Unbounded((*rows, 1)) for name in self._infos}, shape=rows),
        )
        self.action_spec = self._grouped(action=_spec(interface.action_space(), rows))
        self.reward_spec = self._grouped(reward=Unbounded((*rows, 1)))
        end = Categorical(2, (batch.num_envs, 1), dtype=torch.bool)
        self.done_spec = Composite(
            {name: end.clone() for name in ("done", "terminated", "truncated")},
            shape=self.batch_size,
        )

    def _set_seed(self, seed: Any) -> None:
        self._next_seed = seed
        # A collector has reset before it is seeded, and steps on without another reset.
        if seed is not None and self.batch._episodes.running:
            self.batch.reset(seed=seed)

    def _reset(self, tensordict: Any = None, seed: int | None = None, **_: Any) -> Any:
        seed = self._next_seed if seed is None else seed
        mask = None if tensordict is None else tensordict.get("_reset", None)
        options = None if mask is None else {"reset_mask": mask.cpu().numpy()}
        observations, infos = self.batch.reset(seed=seed, options=options)
        self._next_seed = None
        return self._seen(observations, infos).update(self.full_done_spec.zero())

    def _step(self, tensordict: Any) -> Any:
        actions = tensordict[GROUP, "action"].detach().cpu().numpy()
        observations, rewards, terminated, truncated, infos = self.batch.step(actions)
        self._next_seed = None
        after = self._seen(observations, infos)
        after[GROUP, "reward"] = self._column(rewards)
        ends = {"terminated": terminated, "truncated": truncated, "done": terminated | truncated}
        return after.update({name: torch.from_numpy(end[:, None]) for name, end in ends.items()})

    def render(self) -> Any:
        """The first replica's last epoch."""
        frames = self.batch.render()
        return frames[0] if frames else None

    def _seen(self, observations: Floats, infos: Infos) -> Any:
        group = {
            "observation": torch.from_numpy(observations),
            "info": {name: self._column(infos[name]) for name in self._infos},
        }
        return TensorDict({GROUP: TensorDict(group, self._rows)}, self.batch_size, device="cpu")

    def _column(self, values: Array) -> Any:
        """(B, n, 1), from a value for each replica or for each vertiport in it."""
        column = torch.from_numpy(values).float().reshape(len(values), -1, 1)
        return column.expand(*self._rows, 1).contiguous()

    def _grouped(self, **specs: Any) -> Any:
        return Composite({GROUP: Composite(specs, shape=self._rows)}, shape=self.batch_size)


def _spec(space: Any, rows: tuple[int, int]) -> Any:
    if isinstance(space, spaces.Discrete):
        return Categorical(int(space.n), rows)
    if isinstance(space, spaces.MultiBinary):
        return Binary(shape=(*rows, *space.shape))
    return MultiCategorical(space.nvec.tolist(), (*rows, *space.shape))
