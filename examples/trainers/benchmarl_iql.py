"""BenchMARL's independent Q-learning, with a network for each vertiport.

python examples/trainers/benchmarl_iql.py [TASK] [SEED] [STEPS]
"""

import sys
import tempfile
import warnings
from dataclasses import replace

import torch
from benchmarl.algorithms import IqlConfig
from benchmarl.environments.common import TaskClass
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.experiment.callback import Callback
from benchmarl.models.mlp import MlpConfig
from tensordict import TensorDict
from torchrl.envs import ExplorationType, RewardScaling, set_exploration_type

from agents import Policy
from corridor_env import Report, evaluate, task, torchrl_env

# The policy must be judged with the options that it was trained with.
VIEW = {"relative_actions": True, "scale_observations": True}
STEPS, REPLICAS = 3_000_000, 2048
BATCH = 4 * REPLICAS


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
        return env.batch.max_cycles

    def get_env_transforms(self, env):
        cost = env.batch.scenario.game.conflict_cost
        return [RewardScaling(0.0, 1 / cost, in_keys=[env.reward_key])]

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


class Schedule(Callback):
    """Starts from obedience, lets the learning rate fall to zero, and calls `watch`."""

    def __init__(self, batches, watch):
        super().__init__()
        self.batches, self.watch = batches, watch

    def __getstate__(self):
        # BenchMARL pickles its callbacks, and `watch` may be a local function.
        return {"batches": self.batches, "watch": None}

    def on_setup(self):
        optimiser = self.experiment.optimizers["vertiport"]["loss"]
        self.rate = torch.optim.lr_scheduler.LinearLR(optimiser, 1, 0, self.batches)

        # The promise is about play that starts from obedience, not from untrained networks.
        # So every action but 0, which obeys, starts out looking as bad as a conflict.
        weights = self.experiment.losses["vertiport"].value_network_params
        last = {key[-1]: value for key, value in sorted(weights.items(True, True))}
        with torch.no_grad():
            last["weight"].zero_()
            last["bias"].fill_(-1)[:, 0] = 0

        # EGreedyModule.step(frames) loops over the frames in Python, which takes longer than
        # training does. So it takes one step a batch, and the annealing is counted in batches.
        explore = self.experiment.group_policies["vertiport"][-1]
        step = explore.step
        explore.step = lambda frames: step()

    def on_train_end(self, training_td, group):
        self.rate.step()
        done = self.experiment.n_iters_performed + 1
        if self.watch and 8 * done // self.batches > 8 * (done - 1) // self.batches:
            with torch.random.fork_rng():
                self.watch(done * BATCH, greedy_policy(self.experiment))


def greedy_policy(experiment) -> Policy:
    def predict(observations):
        group = TensorDict({"observation": torch.from_numpy(observations)}, observations.shape[:2])
        seen = TensorDict({"vertiport": group}, len(observations))
        with torch.no_grad(), set_exploration_type(ExplorationType.DETERMINISTIC):
            return experiment.policy(seen)["vertiport", "action"].numpy()

    return Policy(predict, by_vertiport=True, **VIEW)


def train(scenario, seed=0, steps=STEPS, watch=None) -> Policy:
    """Play `steps` epochs over all replicas, and call `watch(steps_done, policy)` 8 times."""
    torch.set_num_threads(1)
    batches = max(steps // BATCH, 1)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No episode terminated")  # Episodes outlast a batch.
        config = replace(
            ExperimentConfig.get_from_yaml(),
            # A shared network overlooks a vertiport whose turn is rare.
            share_policy_params=False,
            # Without queues an action has no effect on later epochs. With them, this ignores it.
            gamma=0.0,
            lr=0.02,
            # Exploring shrinks the others' margins, so there is little of it late in training.
            exploration_eps_init=0.2,
            exploration_eps_end=0.02,
            exploration_anneal_frames=max(batches // 2, 1),
            max_n_frames=batches * BATCH,
            off_policy_n_envs_per_worker=REPLICAS,
            off_policy_collected_frames_per_batch=BATCH,
            # Old rewards were earned against others who have since changed.
            off_policy_memory_size=25 * BATCH,
            off_policy_train_batch_size=4096,
            off_policy_n_optimizer_steps=4,
            evaluation=False,
            loggers=[],  # The default sends the run to Weights & Biases.
            create_json=False,
            save_folder=folder,
        )
        experiment = Experiment(
            task=Corridors("corridors", {"game": scenario, **VIEW}),
            algorithm_config=IqlConfig.get_from_yaml(),
            model_config=replace(
                MlpConfig.get_from_yaml(), num_cells=[32], activation_class=torch.nn.Tanh
            ),
            seed=seed,
            config=config,
            callbacks=[Schedule(batches, watch)],
        )
        experiment.run()
    return greedy_policy(experiment)


def main(name="cascade-v0", seed=0, steps=STEPS) -> Report:
    policy = train(task(name), seed, steps)
    return evaluate(task(name), agents=policy, seed=seed + 1000, progress=False)


if __name__ == "__main__":
    print(main(*sys.argv[1:2], *map(int, sys.argv[2:])))
