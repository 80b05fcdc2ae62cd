"""A network for each vertiport learns one corridor's game from rewards alone, in plain PyTorch."""

import sys

import numpy as np
import torch
from torch import nn

from agents import Policy
from corridor_env import Observation, Report, batch_env, evaluate, task

CASCADE = task("cascade-v0")
GAMES = {
    "cascade": CASCADE,
    "unravelling": task("unravelling-v0"),
    "calm": task("calm-v0"),
    "repair": CASCADE.replace(coordinator="self-consistent"),
}
# A policy must be judged as it was trained.
INTERFACE = {"relative_actions": True, "scale_observations": True}
ROLES = ("yield", "occupy")


def train(scenario, seed=0, steps=1500, obey_for=200, replicas=4096):
    """The policy, and its deviation rates by step, vertiport and role (NaN if never told)."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    envs = batch_env(
        scenario, num_envs=replicas, max_cycles=steps, action_format="discrete", **INTERFACE
    )
    n, size = envs.single_observation_space.shape
    # Each predicts its own vertiport's reward for obeying (0) and for deviating (1).
    # With ReLU most units die, and the rest can go flat at the rare noise that makes deviating pay.
    networks = nn.ModuleList(
        nn.Sequential(nn.Linear(size, 32), nn.Tanh(), nn.Linear(32, 2)) for _ in range(n)
    )
    optimiser = torch.optim.Adam(networks.parameters(), lr=0.01)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1, 0, steps)

    @torch.no_grad()
    def choose(observations):
        seen = torch.as_tensor(observations)
        values = torch.stack([network(seen[:, i]) for i, network in enumerate(networks)], dim=1)
        return (values[..., 1] > values[..., 0]).long().numpy()

    # Exploring shrinks the others' margins. So vertiport i explores in every nth replica, and
    # learns only from those, where the others play in earnest.
    rows = np.arange(replicas)
    explorers = rows % n
    rates = np.full((steps, n, len(ROLES)), np.nan)
    observations, _ = envs.reset(seed=seed)
    for step in range(steps):
        chosen = choose(observations)
        told = observations[..., Observation.parts(1)["recommendation"]] == [0, 1]
        times = told.sum(axis=0)
        np.divide((told * chosen[..., None]).sum(axis=0), times, rates[step], where=times > 0)

        # The promise is about play that starts from obedience, not from untrained networks.
        actions = chosen if step >= obey_for else np.zeros_like(chosen)
        actions[rows, explorers] = torch.randint(2, (replicas,)).numpy()
        following, rewards, *_ = envs.step(actions)

        # An action has no effect on later games, so its value is its reward.
        seen, taken = torch.as_tensor(observations), torch.as_tensor(actions)
        earned = torch.as_tensor(rewards / scenario.game.conflict_cost).float()
        optimiser.zero_grad()
        for i, network in enumerate(networks):
            predicted = network(seen[i::n, i]).gather(1, taken[i::n, i, None])
            nn.functional.mse_loss(predicted, earned[i::n, i, None]).backward()
        optimiser.step()
        schedule.step()
        observations = following
    return Policy(choose, by_vertiport=True, **INTERFACE), rates


def judge(scenario, policy, seed=0) -> Report:
    """Play the policy, which no longer explores or learns, on noise that it was not trained on."""
    size = {"epochs": 1_000_000, "replicas": 1000}
    return evaluate(scenario, agents=policy, seed=seed + 1, progress=False, **size)


def main(game="cascade", seed=0) -> Report:
    policy, _ = train(GAMES[game], int(seed))
    return judge(GAMES[game], policy, int(seed))


if __name__ == "__main__":
    print(main(*sys.argv[1:]))
