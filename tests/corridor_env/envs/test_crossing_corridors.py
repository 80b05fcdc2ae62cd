"""Every environment plays crossings and pads within its observation space."""

import pytest

from corridor_env import (
    Observation,
    batch_env,
    coordinator_env,
    coordinator_vector_env,
    env,
    parallel_env,
    single_agent_env,
    vector_env,
)

FIXED = {"vertiports": 3, "crossings": "0-1,1-2", "max_cycles": 20}
QUEUES = FIXED | {"arrival_rate": 60, "pads": [1, 2, 1]}
BOTH = pytest.mark.parametrize("options", [FIXED, QUEUES], ids=["fixed", "queues"])


@pytest.mark.parametrize("scaled", [False, True])
def test_the_most_crowded_epoch_is_within_the_space(scaled):
    made = parallel_env(coordinator="fcfs", scale_observations=scaled, **FIXED)
    made.reset(seed=0)
    observations, *_ = made.step({name: [1, 1, 1] for name in made.agents})
    for name, seen in observations.items():
        assert made.observation_space(name).contains(seen)
        assert scaled or Observation(seen).last_occupancy.tolist() == [5, 7, 5]


@BOTH
def test_taking_turns(options):
    made = env(coordinator="fcfs", **options)
    made.reset(seed=0)
    for name in made.agent_iter():
        seen, _, terminated, truncated, _ = made.last()
        assert made.observation_space(name).contains(seen)
        made.step(None if terminated or truncated else [1, 1, 1])


@BOTH
@pytest.mark.parametrize(
    ("make", "own"),
    [
        (single_agent_env, {"coordinator": "fcfs", "agents": "greedy"}),
        (vector_env, {"coordinator": "fcfs", "agents": "greedy"}),
        (batch_env, {"coordinator": "fcfs"}),
        (coordinator_env, {}),
        (coordinator_vector_env, {}),
    ],
)
def test_random_play(make, own, options):
    made = make(**own, **options)
    made.action_space.seed(0)
    seen, _ = made.reset(seed=0)
    for _ in range(20):
        assert made.observation_space.contains(seen)
        seen, *_ = made.step(made.action_space.sample())
    assert made.observation_space.contains(seen)
