"""Stable-Baselines3 PPO learns one vertiport's part among obedient others."""

import sys

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

from agents import Policy
from corridor_env import Game, Report, evaluate, single_agent_env

GAME = Game(rho=[3.3, 4, 5.5, 2.5], corridors=3)


def main(steps: int = 300_000) -> Report:
    torch.set_num_threads(1)
    envs = make_vec_env(lambda: single_agent_env(GAME, agents="obedient"), n_envs=8, seed=0)
    # An action has no effect on later epochs, so there is nothing to discount.
    model = PPO("MlpPolicy", envs, gamma=0, n_steps=256, batch_size=256, seed=0).learn(steps)
    learned = Policy(lambda observations: model.predict(observations, deterministic=True)[0])
    return evaluate(GAME, agents=[learned, "obedient", "obedient", "obedient"])


if __name__ == "__main__":
    print(main(*map(int, sys.argv[1:])))
