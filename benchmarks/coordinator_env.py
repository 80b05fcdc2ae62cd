"""`coordinator_vector_env` at n=5, r=3 and 1,024 replicas. Actions are drawn beforehand."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.measure import Row, time_and_draw_rate
from corridor_env import coordinator_vector_env

REPLICAS, EPOCHS, DIVISOR = 1024, 300, 30


def episode(work: str, **options: Any) -> Row:
    envs = coordinator_vector_env(**options, num_envs=REPLICAS, max_cycles=EPOCHS)
    actions = np.random.default_rng(0).random(envs.action_space.shape, np.float32)

    def play() -> None:
        envs.reset(seed=0)
        for _ in range(EPOCHS):
            envs.step(actions)

    taken, d = time_and_draw_rate(play, repeats=5)
    speed = EPOCHS * REPLICAS / taken
    measured = f"{speed:,.0f} epochs/s = D / {d / speed:.0f}"
    return Row(work, measured, f"D / {DIVISOR}", d / speed <= DIVISOR)


def run() -> Iterator[Row]:
    yield episode("`coordinator_vector_env`, 1,024 replicas, Poisson at 32", arrival_rate=32)
    yield episode("The same without demand")
