"""One Stable-Baselines3 DQN plays every vertiport, in many replicas at once.

python examples/trainers/sb3_shared.py [TASK] [SEED] [STEPS]
"""

import sys

import torch
from stable_baselines3 import DQN
from stable_baselines3.common.vec_env import VecNormalize

from agents import Policy
from corridor_env import Report, evaluate, sb3_env, task

# The policy must be judged with the options that it was trained with.
VIEW = {"relative_actions": True, "scale_observations": True}
STEPS, REPLICAS = 400_000, 128


def train(scenario, seed=0, steps=STEPS, watch=None) -> Policy:
    """Play `steps` epochs over all replicas, and call `watch(steps_done, policy)` 8 times."""
    torch.set_num_threads(1)
    # Standardising magnifies the noise, which decides the action, and shrinks the costs.
    envs = VecNormalize(
        sb3_env(scenario, num_envs=REPLICAS, action_format="discrete", **VIEW), gamma=0
    )
    model = DQN(
        "MlpPolicy",
        envs,
        gamma=0,  # Without queues, an action has no effect on later epochs.
        learning_rate=lambda remaining: 0.01 * remaining,
        exploration_initial_eps=0.1,  # More would shrink the others' margins.
        exploration_final_eps=0.03,
        buffer_size=200_000,
        batch_size=1024,
        train_freq=1,
        policy_kwargs={"net_arch": [32, 32], "activation_fn": torch.nn.Tanh},
        seed=seed,
    )
    # The promise is about play that starts from obedience, so action 0 starts out best.
    model.q_net.q_net[-1].bias.data[1:] = -10
    policy = Policy(lambda x: model.predict(envs.normalize_obs(x), deterministic=True)[0], **VIEW)
    updates = max(steps // REPLICAS, 1)

    def after_step(*_):
        update = model.num_timesteps // envs.num_envs
        if watch and 8 * update // updates > 8 * (update - 1) // updates:
            watch(update * REPLICAS, policy)
        return True

    model.learn(updates * envs.num_envs, callback=after_step)
    return policy


def main(name="cascade-v0", seed=0, steps=STEPS) -> Report:
    policy = train(task(name), seed, steps)
    return evaluate(task(name), agents=policy, seed=seed + 1000, progress=False)


if __name__ == "__main__":
    print(main(*sys.argv[1:2], *map(int, sys.argv[2:])))
