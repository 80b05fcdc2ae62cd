"""The airspace's loops, against counting and listing by hand."""

import itertools

import numpy as np
import pytest

from corridor_env import Game, GameBatch, InputError, Plan, PlanBatch

N, R, B = 4, 3, 20
CAPACITIES = [1, 2, [1, 3, 5]]


@pytest.mark.parametrize("capacity", CAPACITIES)
def test_rivals_are_the_others_for_whom_there_would_be_no_room(capacity):
    game = Game([4] * N, R, capacity=capacity)
    actions = np.random.default_rng(0).random((N, R, B)) < 0.5
    rivals = game.airspace.rivals(actions)
    for i, v, b in np.ndindex(N, R, B):
        others = sum(actions[j, v, b] for j in range(N) if j != i)
        assert rivals[i, v, b] == max(others + 1 - game.capacity[v], 0)
    assert (game.airspace.conflicts(actions) == (actions.sum(0) > game.capacity[:, None])).all()


@pytest.mark.parametrize("capacity", CAPACITIES)
def test_highest_first_is_the_average_over_every_way_to_break_ties(capacity):
    rng, game = np.random.default_rng(1), Game([4] * N, R, capacity=capacity)
    priorities = rng.choice([-np.inf, -1, 0, 2, np.inf], (N, R, B))
    candidates = rng.random((N, R, B)) < 0.8
    orders, served = list(itertools.permutations(range(N))), np.zeros((N, R, B))
    for (v, b), order in itertools.product(np.ndindex(R, B), orders):
        line = sorted((i for i in order if candidates[i, v, b]), key=lambda i: -priorities[i, v, b])
        served[line[: game.capacity[v]], v, b] += 1 / len(orders)
    np.testing.assert_allclose(game.airspace.highest_first(priorities, candidates), served)


@pytest.mark.parametrize(
    ("weight", "words"),
    [(np.nan, "got nan for"), (np.inf, "got inf for"), (-1, "got -1 for"), (0, "to nobody")],
)
def test_one_plan_and_a_batch_refuse_the_same_shares(weight, words):
    game, shares = Game([4, 5], access=[[1, 1], [0, 1]]), np.array([weight, 1.0])
    with pytest.raises(InputError, match=words):
        Plan.from_shares(game, shares)
    with pytest.raises(InputError, match=f"{words}.* in replica 1"):
        PlanBatch.from_shares(GameBatch.of(game, game), np.column_stack([[1, 1], shares]))
