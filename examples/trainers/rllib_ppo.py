"""One RLlib PPO policy plays every vertiport."""

import os
import sys
import tempfile
from pathlib import Path
from unittest import mock

# Keep Ray on this machine's loopback, and silent to the outside. It reads these on import.
os.environ.update(RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0", RAY_USAGE_STATS_ENABLED="0")

import ray
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
from ray.tune import register_env

from agents import Policy
from corridor_env import Game, Report, evaluate, parallel_env

GAME = Game(rho=[3.3, 4, 5.5, 2.5], corridors=3)
BATCH = 1000


def start_ray(home: str) -> None:
    # Even with usage statistics off, Ray asks cloud metadata addresses where it runs, unless
    # it finds a cluster's configuration in the home folder.
    Path(home, "ray_bootstrap_config.yaml").write_text("{}")
    with mock.patch.dict(os.environ, HOME=home):
        ray.init(address="local", num_cpus=1, include_dashboard=False)


def main(steps: int = 40_000) -> Report:
    home = tempfile.TemporaryDirectory()
    start_ray(home.name)
    register_env("corridor", lambda _: ParallelPettingZooEnv(parallel_env(GAME)))
    algorithm = (
        PPOConfig()
        .environment("corridor")
        .env_runners(num_env_runners=0)
        .multi_agent(policies={"shared"}, policy_mapping_fn=lambda *_, **__: "shared")
        .training(gamma=0, lr=1e-3, train_batch_size=BATCH, minibatch_size=250, num_epochs=5)
        .rl_module(model_config={"fcnet_hiddens": [64, 64]})
        .debugging(seed=0)
        .build_algo()
    )
    for _ in range(steps // BATCH):
        algorithm.train()
    module = algorithm.get_module("shared")
    algorithm.stop()
    ray.shutdown()
    home.cleanup()

    def predict(observations):
        output = module.forward_inference({"obs": torch.from_numpy(observations)})
        return output["action_dist_inputs"].reshape(len(observations), -1, 2).argmax(2).numpy()

    return evaluate(GAME, agents=Policy(predict))


if __name__ == "__main__":
    print(main(*map(int, sys.argv[1:])))
