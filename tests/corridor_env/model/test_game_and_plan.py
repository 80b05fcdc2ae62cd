import numpy as np
import pytest
import reference
from reference import EXAMPLE

from corridor_env import Game, InputError, Plan
from corridor_env.model.costs import gini
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.fallback import fallback_shares


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rho": [1, np.nan]}, r"rho\[1\] must be finite, got nan"),
        ({"rho": [np.inf]}, "finite, got inf"),
        ({"rho": [1, -2]}, "above 0.*-2"),
        ({"rho": [[1, 2], [3]]}, "ragged"),
        ({"rho": []}, "empty"),
        ({"rho": ["a"]}, "numbers"),
        ({"rho": [[1, 2]], "corridors": 3}, "corridors is 3"),
        ({"corridors": 0}, "at least 1, got 0"),
        ({"corridors": 2.5}, "whole"),
        ({"corridors": 10**12}, "at most"),
        ({"rho": np.broadcast_to(1.0, (10**6, 10**6))}, "limit"),
        ({"sigma": -1}, "at least 0"),
        ({"sigma": [1, 2, 3]}, "3 values for 2"),
        ({"conflict_cost": True}, "number"),
        ({"access": [[1, 2], [0, 1]]}, "only 0 and 1"),
        ({"access": [[1, 1]]}, "shape"),
        ({"names": ["a", "a"]}, "twice"),
        ({"capacity": 0}, "capacity must be at least 1, got 0"),
        ({"capacity": [2, 1.5]}, "capacity must be a whole number, got 1.5"),
        ({"capacity": [2], "corridors": 3}, "list of 1, but there are 3 corridors"),
        ({"capacity": 10**9}, "capacity must be at most"),
        ({"capacity": True}, "capacity must hold numbers"),
        ({"fine": -1}, "fine must be at least 0, got -1"),
        ({"fine": np.inf}, "fine must be finite"),
    ],
)
def test_bad_game(arguments, message):
    with pytest.raises(InputError, match=message) as caught:
        Game(**{"rho": [4, 5]} | arguments)
    assert "\n" not in str(caught.value)


def test_a_game_is_a_value():
    rho = np.array([4.0, 5.0])
    game = Game(rho)
    rho[0] = 1
    assert {game, Game([[4] * 3, [5] * 3]), Game(**game.to_dict())} == {game}
    assert game != game.replace(sigma=1)
    wide = Game(rho, capacity=[1, 2, 1], fine=0.5)
    assert len({wide, Game(**wide.to_dict()), wide.replace(fine=0), wide.replace(capacity=1)}) == 3
    with pytest.raises(ValueError, match="read-only"):
        game.rho[0, 0] = 1


def test_gini_is_the_papers():
    costs = np.random.default_rng(0).random(9)
    pairs = np.abs(costs[:, None] - costs).sum()
    assert gini(costs) == pytest.approx(pairs / (2 * costs.mean() * 81))
    assert (gini(np.zeros(3)), gini(np.array([-2.0, 1]))) == (0, None)
    # A sole owner's mean cost is a little below zero, since it deviates only to gain.
    assert gini(np.array([-0.1, 5.1])) == pytest.approx(0.52)


def test_shares_are_sampled_exactly_one_and_independently():
    samples = Plan.from_shares(EXAMPLE, [1, 0, 3, 0]).sample(np.random.default_rng(0), 20_000)
    assert (samples.sum(axis=1) == 1).all()
    assert not samples[:, [1, 3]].any()
    reference.assert_binomial(samples[:, 0].all(axis=1).sum(), 20_000, 1 / 64)


def test_joint_plan_conditions_on_the_whole_recommendation():
    game = Game([4, 5], corridors=2)
    actions = [[[1, 0], [1, 1]], [[1, 1], [0, 0]], [[1, 1], [1, 0]]]
    plan = Plan.from_joint(game, actions, [0.2, 0.6, 0.2])
    told, others = plan.distribution.draw(np.random.default_rng(0), 2, 100)
    assert set(others[0, 0, told[0, 1]]) == {0.25}
    assert set(others[0, 0, ~told[0, 1]]) == {1}
    costs = [[reference.cost(game, x, i) for x in actions] for i in range(2)]
    assert plan.expected_costs == pytest.approx(np.dot(costs, [0.2, 0.6, 0.2]))
    assert plan.conflict_probability == pytest.approx([0.4, 0])


@pytest.mark.parametrize("shares", [[0, 0, 0, 0], [1, 1], [1, -1, 1, 1], [np.nan] * 4])
def test_bad_shares(shares):
    with pytest.raises(InputError, match="shares"):
        Plan.from_shares(EXAMPLE, shares)


@pytest.mark.parametrize("seed", range(40))
def test_fallback_maximises_the_smallest_margin(seed):
    game, _, _ = reference.random_case(seed)
    game = game.replace(sigma=game.sigma + 0.1)
    shares = fallback_shares(GameBatch.of(game))[..., 0]
    for v in range(game.corridors):
        there = np.flatnonzero(game.access[:, v])
        rho = game.rho[:, v]
        smallest = [
            min((rho[j] if j == h else 10 - rho[j]) / game.sigma[j] for j in there) for h in there
        ]
        best = np.isclose(smallest, max(smallest, default=0))
        assert shares[there, v] == pytest.approx(best / max(best.sum(), 1))
        assert shares[:, v].sum() == pytest.approx(min(len(there), 1))
