"""One Stable-Baselines3 PPO policy plays every vertiport, in many replicas at once."""

import sys

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from agents import Policy
from corridor_env import Game, Report, evaluate, sb3_env

GAME = Game(rho=[3.3, 4, 5.5, 2.5], corridors=3)
# The policy must be judged with the options that it was trained with.
VIEW = {"relative_actions": True, "scale_observations": True}


def main(steps: int = 100_000) -> Report:
    torch.set_num_threads(1)
    # Costs of order 10 would swamp the policy's share of each clipped gradient.
    envs = VecNormalize(sb3_env(GAME, num_envs=64, **VIEW), norm_obs=False, gamma=0)
    # An action has no effect on later epochs, so there is nothing to discount.
    settings = {"n_steps": 4, "batch_size": 512, "n_epochs": 2, "learning_rate": 3e-3}
    model = PPO("MlpPolicy", envs, gamma=0, seed=0, **settings).learn(steps)
    learned = Policy(lambda seen: model.predict(seen, deterministic=True)[0], **VIEW)
    return evaluate(GAME, agents=learned)


if __name__ == "__main__":
    print(main(*map(int, sys.argv[1:])))
