"""How much of the way from Random to Rational PPO gets, trained from scratch."""

import time
from collections.abc import Iterator

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

from agents import Policy
from benchmarks.measure import Row
from corridor_env import Game, evaluate, single_agent_env

GAME = Game(rho=[3.3, 4, 5.5, 2.5], corridors=3)
OTHERS = ["obedient"] * 3


def train() -> Policy:
    torch.set_num_threads(1)
    envs = make_vec_env(lambda: single_agent_env(GAME, agents="obedient"), n_envs=8, seed=0)
    # An action has no effect on later epochs, so there is nothing to discount.
    model = PPO("MlpPolicy", envs, gamma=0, n_steps=256, batch_size=256, seed=0).learn(300_000)
    return Policy(lambda observations: model.predict(observations, deterministic=True)[0])


def run() -> Iterator[Row]:
    start = time.perf_counter()
    report = evaluate(GAME, agents=[train(), *OTHERS])
    taken = time.perf_counter() - start
    # As many replicas as the policy had, so that all three meet the same noise.
    settings = {"game": GAME, "replicas": report.replicas}
    random, rational = (
        evaluate(**settings, agents=[kind, *OTHERS]).vertiports[0].cost
        for kind in ("random", "rational")
    )
    cost = report.vertiports[0].cost
    closed = (random - cost) / (random - rational)
    measured = f"{closed:.1%} in {taken:.0f} s (costs {random:.3f}, {cost:.3f}, {rational:.3f})"
    yield Row("PPO closes the gap from Random to Rational", measured, "90%", closed >= 0.9)
