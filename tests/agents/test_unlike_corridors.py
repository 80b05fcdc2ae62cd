"""One belief for corridors that differ would hide the cascade on the weakest."""

import dataclasses

import numpy as np
import pytest

from agents import Strategic
from corridor_env import Game, ObservationBatch, evaluate

ACCESS = [[1, 0, 1], [0, 1, 1], [1, 0, 0], [1, 0, 1], [1, 1, 1]]
UNLIKE = {
    "capacity": (Game([3.2, 4.5, 6.4, 5, 6.8], capacity=[3, 1], fine=0.3), "fcfs"),
    "costs": (Game([[3.17, 3.17], [3.85, 3.9], [5.46, 5.49], [6.52, 6.59]]), "restricted"),
    "access": (Game([4.9, 6.52, 3.52, 5.06, 4], access=ACCESS), "restricted"),
}


@pytest.mark.parametrize("name", UNLIKE)
@pytest.mark.quick_cases(1)
def test_strategic_agents_reach_the_worst_settled_rate(name):
    game, coordinator = UNLIKE[name]
    play = {"agents": "strategic", "warmup": 20_000, "epochs": 192_000}
    report = evaluate(game, coordinator=coordinator, delta=0, **play)
    rows = [row for vertiport in report.vertiports for row in vertiport.roles]
    worst = max(rows, key=lambda row: row.settled)
    assert worst.predicted < worst.low <= worst.settled <= worst.high


def test_a_belief_is_shared_within_a_group_and_follows_the_game():
    # The gaps are too small to be plain, so only the groups keep corridors apart.
    excess = np.array([0.03, 0.0, 0.01, 0.0]).reshape(1, 1, 4, 1).repeat(2, axis=1)
    memory = {"epochs": 100 + 0 * excess, "excess": excess, "squared": 1 + excess}
    agent, rng = Strategic(), np.random.default_rng(0)
    agent.set_state({"forgetting": 0.001, "frozen": True, "memory": memory})
    seen = ObservationBatch.of(np.zeros(7 * 4 + 3))
    seen.recommendation[:] = seen.access[:] = True
    seen.conflict_cost = 100.0

    def occupies(rho, groups):
        changes = {"rho": np.full((1, 4, 1), rho, np.float32), "corridor_groups": groups}
        return agent.act_batch(dataclasses.replace(seen, **changes), rng).ravel().tolist()

    assert occupies(1.5, None) == [True] * 4
    assert occupies(1.5, np.array([0, 1, 0, 1])) == [False, True, False, True]
    assert occupies(2.5, np.array([0, 1, 0, 1])) == [True] * 4
    assert occupies(2.5, np.arange(4)) == [False, True, True, True]


@pytest.mark.parametrize(
    ("options", "groups"),
    [
        ({"capacity": [2, 1, 2]}, [0, 1, 0]),
        ({"capacity": [2, 1, 2], "redraw": "epoch"}, [0, 1, 0]),
        ({"capacity": [1, 2, 2], "arrival_rate": [20] * 5}, [0, 1, 1]),
        ({"capacity": 2, "redraw": "epoch"}, None),
    ],
)
def test_every_seat_is_told_which_corridors_are_alike(options, groups):
    told = []

    class Listener:
        def act_batch(self, seen, rng):
            told.append(seen.corridor_groups)
            return seen.recommendation

    evaluate(**options, agents=["obedient", Listener(), *["rational"] * 3], epochs=64)
    assert told and all(np.array_equal(x, groups) for x in told)
