import numpy as np
import pytest

from agents import QLearning
from corridor_env import Game, Observation, evaluate, parallel_env


@pytest.mark.parametrize("noise", ["margin", "corridor"])
@pytest.mark.parametrize("agent", ["strategic", "regret-matching", "q-learning"])
@pytest.mark.quick_cases(3)
def test_one_learner_among_the_obedient_learns_capacity_and_fine(agent, noise):
    game = Game([2, 4, 5, 6], 2, capacity=[2, 3], fine=1.5)
    play = {"agents": [agent, *["obedient"] * 3], "warmup": 6000, "epochs": 64_000}
    learner = evaluate(game, coordinator="fcfs", noise=noise, **play).vertiports[0]
    # Within a tenth of the rational rate; ignoring the fine would make it four times as high.
    assert learner.low < 1.1 * learner.predicted
    assert learner.high > 0.9 * learner.predicted


@pytest.mark.parametrize("noise", ["margin", "corridor"])
def test_q_learning_finds_the_fine_from_flat_vectors(noise):
    game = Game([2, 4, 5, 6], 2, capacity=[2, 3], fine=1.5)
    env = parallel_env(game, coordinator="fcfs", noise=noise, max_cycles=10**6)
    learner, rng = QLearning(exploration=0.3), np.random.default_rng(0)
    seen, _ = env.reset(seed=0)
    for _ in range(1500):
        actions = {x: Observation(own).recommendation.astype(int) for x, own in seen.items()}
        before = seen["vertiport_0"]
        actions["vertiport_0"] = learner.act(before, rng)
        seen, rewards, *_ = env.step(actions)
        learner.learn(before, actions["vertiport_0"], rewards["vertiport_0"], seen["vertiport_0"])
    # Rewards are then exactly linear in its features: each cost counts once, against it.
    as_told, against, rival, rho, added, _ = np.ravel(learner.get_state()["memory"]["weights"])
    assert [as_told, against + rival, rho, added] == pytest.approx([0, -1, -1, -1], abs=0.01)
