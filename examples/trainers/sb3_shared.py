"""One Stable-Baselines3 PPO policy plays every vertiport, through SuperSuit."""

import sys

import supersuit
import torch
from stable_baselines3 import PPO

from agents import Policy
from corridor_env import Game, Report, evaluate, parallel_env

GAME = Game(rho=[3.3, 4, 5.5, 2.5], corridors=3)


def main(steps: int = 300_000) -> Report:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    envs = supersuit.pettingzoo_env_to_vec_env_v1(parallel_env(GAME))
    envs = supersuit.concat_vec_envs_v1(envs, 2, base_class="stable_baselines3")
    # PPO(seed=...) would call envs.seed(), which SuperSuit lacks. It does not mark time limits
    # either, which with gamma=0 does no harm.
    model = PPO("MlpPolicy", envs, gamma=0, n_steps=256, batch_size=256).learn(steps)
    learned = Policy(lambda observations: model.predict(observations, deterministic=True)[0])
    return evaluate(GAME, agents=learned)


if __name__ == "__main__":
    print(main(*map(int, sys.argv[1:])))
