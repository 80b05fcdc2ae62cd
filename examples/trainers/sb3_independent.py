"""A Stable-Baselines3 DQN for each vertiport. They learn in turns, and find the cascade.

python examples/trainers/sb3_independent.py [TASK] [SEED] [STEPS]
"""

import sys

import numpy as np
import torch
from stable_baselines3 import DQN
from stable_baselines3.common.vec_env import VecEnvWrapper, VecNormalize

from agents import Policy
from corridor_env import Report, evaluate, sb3_env, task

# The policy must be judged with the options that it was trained with.
VIEW = {"relative_actions": True, "scale_observations": True}
STEPS, REPLICAS, ROUNDS = 800_000, 384, 16


class Seat(VecEnvWrapper):
    """One vertiport's rows of `sb3_env`. `choose` plays the others, from (B, n, ...) to (B, n)."""

    def __init__(self, scenario, vertiport, choose):
        super().__init__(sb3_env(scenario, num_envs=REPLICAS, action_format="discrete", **VIEW))
        self.num_envs, self.choose = REPLICAS, choose
        self.rows = slice(vertiport, None, scenario.game.vertiports)
        self.unit = scenario.game.conflict_cost

    def reset(self):
        self.seen = self.venv.reset()
        return self.seen[self.rows]

    def step_async(self, actions):
        joint = self.choose(self.seen.reshape(REPLICAS, -1, self.seen.shape[-1])).ravel()
        joint[self.rows] = actions
        self.venv.step_async(joint)

    def step_wait(self):
        self.seen, rewards, dones, infos = self.venv.step_wait()
        mine = self.rows
        # DQN's Huber loss discounts errors above 1, so it would underrate a rare, costly conflict.
        return self.seen[mine], rewards[mine] / self.unit, dones[mine], infos[mine]


def train(scenario, seed=0, steps=STEPS, watch=None) -> Policy:
    """Train for `steps` epochs over all replicas, and call `watch(steps_done, policy)` 8 times."""
    torch.set_num_threads(1)
    n = scenario.game.vertiports
    turn = max(1, round(steps / (ROUNDS * n * REPLICAS))) * REPLICAS
    rounds_done = 0

    def choose(observations):
        actions = np.zeros(observations.shape[:2], int)
        # The promise is about play that starts from obedience, not from untrained networks.
        if rounds_done > 0:
            for i, model in enumerate(models):
                seen = model.env.normalize_obs(observations[:, i])
                actions[:, i] = model.predict(seen, deterministic=True)[0]
        return actions

    models = [
        DQN(
            "MlpPolicy",
            # Standardising magnifies the noise and a rare recommendation, which decide the action.
            VecNormalize(Seat(scenario, i, choose), norm_reward=False),
            gamma=0,  # Without queues, an action has no effect on later epochs.
            # Only the learner explores, so exploring a lot does not mislead the others.
            exploration_initial_eps=0.5,
            exploration_final_eps=0.5,
            learning_rate=lambda _: 0.01 * (1 - rounds_done / ROUNDS),
            buffer_size=4 * turn,  # Older rewards were earned against other policies.
            batch_size=1024,
            train_freq=1,
            policy_kwargs={"net_arch": [32, 32], "activation_fn": torch.nn.Tanh},
            seed=seed * n + i,
        )
        for i in range(n)
    ]
    policy = Policy(choose, by_vertiport=True, **VIEW)
    while rounds_done < ROUNDS:
        for model in models:
            model.learn(turn, reset_num_timesteps=False, log_interval=None)
        rounds_done += 1
        if watch and rounds_done % (ROUNDS // 8) == 0:
            watch(rounds_done * n * turn, policy)
    return policy


def main(name="cascade-v0", seed=0, steps=STEPS) -> Report:
    policy = train(task(name), seed, steps)
    return evaluate(task(name), agents=policy, seed=seed + 1000, progress=False)


if __name__ == "__main__":
    print(main(*sys.argv[1:2], *map(int, sys.argv[2:])))
