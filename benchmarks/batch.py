"""`batch_env` at n=5, r=3 and 1,024 replicas, beside other ways to step many replicas.

An epoch is one step of all five agents in one replica. Actions are drawn beforehand.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import supersuit
import torch
import vmas

from benchmarks.measure import Row, draw_only, side_by_side
from corridor_env import batch_env, parallel_env

REPLICAS, VERTIPORTS, CORRIDORS = 1024, 5, 3
GAME = {"vertiports": VERTIPORTS, "corridors": CORRIDORS}
# Work to time, and the epochs in it.
Work = tuple[Callable[[], object], int]


def stepping(step: Callable[[Any], object], actions: Any, steps: int) -> Work:
    def work() -> None:
        for _ in range(steps):
            step(actions)

    return work, steps * REPLICAS


def ours(actions: np.ndarray, **options: bool) -> Work:
    envs = batch_env(**GAME, num_envs=REPLICAS, **options)
    envs.reset(seed=0)
    # Three whole episodes. The step that resets each takes time and plays no epoch.
    work, _ = stepping(envs.step, actions, 3 * (envs.scenario.episode_epochs + 1))
    return work, 3 * envs.scenario.episode_epochs * REPLICAS


def clones(actions: np.ndarray) -> Work:
    one = supersuit.pettingzoo_env_to_vec_env_v1(parallel_env(**GAME))
    envs = supersuit.concat_vec_envs_v1(one, REPLICAS)
    envs.reset(seed=0)
    return stepping(envs.step, actions.reshape(-1, CORRIDORS), 1)


def simple_spread() -> Work:
    torch.set_num_threads(1)
    envs = vmas.make_env("simple_spread", REPLICAS, n_agents=VERTIPORTS, seed=0)
    return stepping(envs.step, envs.get_random_actions(), 10)


def speeds(first: Work, second: Work) -> tuple[float, float]:
    times = side_by_side(first[0], second[0], clock=time.process_time)
    return first[1] / times[0], second[1] / times[1]


def run() -> Iterator[Row]:
    actions = np.random.default_rng(0).integers(2, size=(REPLICAS, VERTIPORTS, CORRIDORS))
    plain = ours(actions)
    both = ours(actions, relative_actions=True, scale_observations=True)
    for name, work in (("`batch_env`", plain), ("The same, relative and scaled", both)):
        d, speed = speeds((partial(draw_only, 2**21), 2**21), work)
        yield Row(name, f"{speed:,.0f} epochs/s = D / {d / speed:.1f}", "D / 10", d / speed <= 10)
    theirs, speed = speeds(clones(actions), plain)
    measured = f"{speed / theirs:,.0f} times their {theirs:,.0f} epochs/s"
    yield Row("Against SuperSuit's clones", measured, "100 times", speed >= 100 * theirs)
    theirs, speed = speeds(simple_spread(), plain)
    measured = f"{speed / theirs:,.0f} times its {theirs:,.0f} steps/s"
    yield Row("Beside VMAS's `simple_spread`, a different game of the same size", measured)
