"""The cross-entropy method learns a coordinator: a queue's priority is linear in its features.

Each generation draws weights from a normal distribution, plays an episode with each, and refits
the distribution to the best. `python examples/learn_coordinator.py 0 1 2` trains with these seeds,
and compares the results with Restricted and max-weight on traffic that training never saw.
"""

import sys
from functools import partial

import numpy as np

from coordinators import PriorityPolicy
from corridor_env import Comparison, Scenario, compare, coordinator_vector_env

SCENARIO = Scenario(arrival_rate=[80, 40, 20, 15, 10])
FEATURES = 6


def priorities(weights: np.ndarray, observations: np.ndarray) -> np.ndarray:
    """(B, n, r) from (B, n, r, 4). All queues share the weights, which suit any size of game."""
    access, rho, length, wait = np.moveaxis(observations, -1, 0)
    # Multiplying by this gives each queue the mean over its vertiport's queues.
    mean = np.full((length.shape[-1],) * 2, 1 / length.shape[-1], np.float32)
    minutes = wait / 60
    features = (rho, length, minutes, access @ mean, length @ mean, minutes @ mean)
    return sum(weight * x for weight, x in zip(weights, features, strict=True))


def episode_return(envs, weights: np.ndarray, seed: int) -> float:
    observations, _ = envs.reset(seed=seed)
    total, ended = 0.0, False
    while not ended:
        observations, rewards, terminated, truncated, _ = envs.step(
            priorities(weights, observations)
        )
        total, ended = total + rewards.mean(), terminated[0] or truncated[0]
    return total


def train(
    scenario: Scenario = SCENARIO, seed: int = 0, generations: int = 8, candidates: int = 20
) -> PriorityPolicy:
    rng = np.random.default_rng(seed)
    envs = coordinator_vector_env(scenario, num_envs=64, max_cycles=300)
    mean, spread = np.zeros(FEATURES), np.ones(FEATURES)
    for _ in range(generations):
        drawn = rng.normal(mean, spread, (candidates, FEATURES))
        # All meet the same flights, so that luck does not decide between them.
        traffic = int(rng.integers(2**32))
        returns = [episode_return(envs, weights, traffic) for weights in drawn]
        best = drawn[np.argsort(returns)[-max(candidates // 4, 1) :]]
        # The added spread, a heuristic choice, keeps the search from narrowing too soon.
        mean, spread = best.mean(axis=0), best.std(axis=0) + 0.1
    predict = partial(priorities, mean)
    return PriorityPolicy(predict, alpha=scenario.alpha, guarantee=scenario.guarantee)


def main(seeds: list[int]) -> Comparison:
    coordinators = {"restricted": "restricted", "max-weight": "max-weight"}
    coordinators |= {f"learned, seed {seed}": train(seed=seed) for seed in seeds}
    return compare(SCENARIO, coordinators, epochs=512_000, replicas=128, warmup=500, seed=2024)


if __name__ == "__main__":
    comparison = main([int(seed) for seed in sys.argv[1:]] or [0])
    print(comparison.to_frame()[["coordinator", "verdict", "mean_delay_s"]].to_string(index=False))
    print("\nMean delay in seconds, minus Restricted's, with paired 95% limits:")
    print(comparison.differences().query("measure == 'mean_delay_s'").to_string(index=False))
