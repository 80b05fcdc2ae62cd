"""BenchMARL's MAPPO plays every vertiport: one actor, and a critic that sees them all."""

import sys
import tempfile
from dataclasses import replace

import torch
from benchmarl.algorithms import MappoConfig
from benchmarl.environments.common import TaskClass
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.models.mlp import MlpConfig
from tensordict import TensorDict
from torchrl.envs import ExplorationType, set_exploration_type

from agents import Policy
from corridor_env import Game, Report, evaluate, torchrl_env

GAME = Game(rho=[3.3, 4, 5.5, 2.5], corridors=3)
# The policy must be judged with the options that it was trained with.
VIEW = {"relative_actions": True, "scale_observations": True}
BATCH = 2048


class Corridors(TaskClass):
    """A BenchMARL task whose `config` holds the keywords of `torchrl_env`."""

    def get_env_fun(self, num_envs, continuous_actions, seed, device):
        # BenchMARL's networks take no other action format.
        return lambda: torchrl_env(
            num_envs=num_envs, action_format="discrete", seed=seed, **self.config
        )

    @staticmethod
    def env_name():
        return "corridor_env"

    def supports_continuous_actions(self):
        return False

    def supports_discrete_actions(self):
        return True

    def has_render(self, env):
        return False

    def max_steps(self, env):
        return self.config["max_cycles"]

    def group_map(self, env):
        return env.group_map

    def observation_spec(self, env):
        spec = env.full_observation_spec_unbatched.clone()
        del spec["vertiport", "info"]
        return spec

    def info_spec(self, env):
        return None

    def action_spec(self, env):
        return env.full_action_spec_unbatched

    def state_spec(self, env):
        return None

    def action_mask_spec(self, env):
        return None


def main(steps: int = 20_000) -> Report:
    torch.set_num_threads(1)
    with tempfile.TemporaryDirectory() as folder:
        config = replace(
            ExperimentConfig.get_from_yaml(),
            gamma=0.0,  # An action has no effect on later epochs.
            lr=2e-3,
            max_n_frames=max(steps, BATCH),
            on_policy_n_envs_per_worker=256,
            on_policy_collected_frames_per_batch=BATCH,
            on_policy_minibatch_size=512,
            on_policy_n_minibatch_iters=2,
            evaluation=False,
            loggers=[],  # The default sends the run to Weights & Biases.
            create_json=False,
            save_folder=folder,
        )
        experiment = Experiment(
            task=Corridors("corridors", {"game": GAME, "max_cycles": 8, **VIEW}),
            algorithm_config=MappoConfig.get_from_yaml(),
            model_config=replace(MlpConfig.get_from_yaml(), num_cells=[64]),
            seed=0,
            config=config,
        )
        experiment.run() if steps else experiment.close()

    def predict(observations):
        group = TensorDict({"observation": torch.from_numpy(observations)}, observations.shape[:2])
        seen = TensorDict({"vertiport": group}, len(observations))
        with torch.no_grad(), set_exploration_type(ExplorationType.DETERMINISTIC):
            return experiment.policy(seen)["vertiport", "action"].numpy()

    return evaluate(GAME, agents=Policy(predict, by_vertiport=True, **VIEW))


if __name__ == "__main__":
    print(main(*map(int, sys.argv[1:])))
