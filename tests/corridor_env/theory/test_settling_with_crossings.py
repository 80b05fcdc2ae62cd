"""Predicted and settled rates where corridors cross, against sums written out in full."""

import itertools

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from corridor_env import Game, Plan, evaluate
from corridor_env.model.noise.distribution import Noise
from corridor_env.theory.cascade import settle

# Each of two vertiports has a corridor of its own, and they take turns.
PAIR = Game([4, 6], 2, sigma=2, access=np.eye(2), crossings=[(0, 1)])
TURNS = [[[1, 0], [0, 0]], [[0, 0], [0, 1]]]
PATH = Game(
    [[4.2, 5.1, 4.6], [5.5, 4.4, 4.9], [4.8, 5.9, 5.2]], sigma=8, fine=9, crossings=[(0, 1), (1, 2)]
)
ON_PATH = [
    [[1, 0, 0], [0, 0, 1], [0, 0, 0]],
    [[1, 0, 0], [0, 0, 0], [0, 0, 1]],
    [[0, 0, 0], [1, 1, 1], [0, 0, 0]],
    [[0, 0, 0], [0, 0, 0], [0, 1, 0]],
]


class Listed:
    def __init__(self, actions, alpha=0.95):
        self.actions, self.level = actions, alpha

    def solve(self, game):
        return Plan.from_joint(game, self.actions, alpha=self.level)


def rivals(game, action):
    found = np.zeros(action.shape)
    for i, v in np.ndindex(action.shape):
        others = action.sum(axis=0) - action[i]
        found[i, v] = max(others[v] + 1 - game.capacity[v], 0)
        found[i, v] += sum(others[a + b - v] for a, b in game.crossings if v in (a, b))
    return found


def plain_fixed_point(game, actions, rounds):
    """Under margin noise, for equally likely actions in which no flip gains outright."""
    actions, (n, r) = np.array(actions), game.rho.shape
    planned = np.array([rivals(game, a) for a in actions])
    promised = np.zeros(actions.shape)
    for k, i in np.ndindex(len(actions), n):
        promised[k, i] = planned[(actions[:, i] == actions[k, i]).all(axis=1), i].mean(axis=0)
    beliefs, history = np.zeros((n, r, 2)), []
    for _ in range(rounds):
        rates, excess = np.zeros((len(actions), n)), np.zeros(actions.shape)
        for k, told in enumerate(actions):
            believed = promised[k] + np.where(told, beliefs[..., 1], beliefs[..., 0])
            losses = np.where(told, -1, 1) * (game.conflict_cost * believed - game.rho) + game.fine
            assert losses.min() > 0
            rates[k] = norm.sf(losses.min(axis=1) / game.sigma)
            for deviates in itertools.product([0, 1], repeat=n):
                played = told.copy()
                played[range(n), losses.argmin(axis=1)] ^= deviates
                chance = np.where(deviates, rates[k], 1 - rates[k]).prod()
                excess[k] += chance * (rivals(game, played) - planned[k])
        for i, v, case in np.ndindex(beliefs.shape):
            if (when := actions[:, i, v] == case).any():
                beliefs[i, v, case] += (excess[when, i, v].mean() - beliefs[i, v, case]) / 2
        history.append(rates.mean(axis=0))
    return history[0], history[-1]


def pair_rates(fine):
    """While vertiport 0 has the turn: how often it leaves, and how often vertiport 1 intrudes."""
    leaves = intrudes = 0.0
    for _ in range(300):
        leaves = norm.sf((4 + fine - 10 * intrudes) / 2)
        intrudes = norm.sf((10 * (1 - leaves) - 6 + fine) / 2)
    return leaves, intrudes


def test_a_crossing_gives_rivals_where_every_corridor_holds_everybody():
    game = PAIR.replace(capacity=2)
    settled = settle(Plan.from_joint(game, TURNS), game, Noise())
    assert settled.by_situation[:, 0] == pytest.approx(pair_rates(0), abs=1e-7)
    assert settled.worst.min() > 1.2 * norm.sf(2)


@pytest.mark.slow
@pytest.mark.parametrize("capacity", [1, [1, 2, 1], [2, 3, 1]])
def test_rates_match_a_plain_fixed_point(capacity):
    game, actions = PATH.replace(capacity=capacity), ON_PATH
    predicted, settled = plain_fixed_point(game, actions, 80)
    report = evaluate(game, coordinator=Listed(actions, None), epochs=100)
    assert np.abs(settled - predicted).max() > 1e-3
    assert [v.predicted for v in report.vertiports] == pytest.approx(predicted, abs=1e-9)
    assert [v.settled for v in report.vertiports] == pytest.approx(settled, abs=1e-6)


@pytest.mark.slow
def test_conflicts_idleness_and_regret_match_their_closed_forms():
    epochs = 200_000
    report = evaluate(PAIR, coordinator=Listed(TURNS), epochs=epochs, seed=1)
    # In each turn, the owner leaves as often as the other intrudes.
    flips = norm.sf([2, 3])
    error = 4 * np.sqrt(flips.mean() / epochs)
    assert report.verdict == "holds"
    assert report.conflict_rate == pytest.approx((flips * (1 - flips)).mean(), abs=error)
    assert report.idle_rate == pytest.approx(0.5, abs=error)
    assert report.places_used == pytest.approx(((1 - flips) ** 2 + flips**2).mean() / 2, abs=error)

    # Among the obedient, a best response saves E[max(noise - margin, 0)], for margins of 4 and 6.
    obedient = evaluate(PAIR, coordinator=Listed(TURNS), agents="obedient", epochs=epochs)
    saving = (2 * (norm.pdf([2, 3]) - [2, 3] * flips)).mean()
    assert [v.regret for v in obedient.vertiports] == pytest.approx([saving] * 2, abs=1.2e-3)


@pytest.mark.slow
def test_the_least_fine_matches_the_root_of_the_plain_fixed_point():
    report = evaluate(PAIR, coordinator=Listed(TURNS, 0.975), epochs=100)
    least = brentq(lambda fine: max(pair_rates(fine)) - 0.025, 0, 2)
    assert report.least_fine == pytest.approx(least, rel=1e-3)


@pytest.mark.slow
def test_strategic_agents_reach_the_settled_rates_and_only_rivals_are_blamed():
    # A third vertiport flips often, on a corridor that crosses nothing and that a fourth may use.
    access = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 1]]
    game = Game([4, 6, 5, 5], 3, sigma=[2, 2, 4, 0], access=access, crossings=[(0, 1)])
    actions = np.zeros((2, 4, 3), int)
    actions[0, [0, 2], [0, 2]] = actions[1, [1, 3], [1, 2]] = 1
    report = evaluate(
        game, coordinator=Listed(actions, 0.975), agents="strategic", warmup=5000, epochs=320_000
    )
    for vertiport in report.vertiports[:2]:
        for row in vertiport.roles:
            error = 5 * np.sqrt(row.settled / row.epochs)
            assert row.rate == pytest.approx(row.settled, abs=error)
    assert report.verdict == "violated"
    names = game.names
    (note,) = (x for x in report.notes if x.startswith(f"{names[0]}'s margin"))
    assert note.endswith(f"because of {names[1]} occupying when told to yield.")


@pytest.mark.slow
@pytest.mark.parametrize("noise", ["margin", "corridor"])
def test_strategic_agents_settle_as_forecast_on_crossing_corridors_of_equal_cost(noise):
    game = Game([4.4, 5.6], 2, sigma=2, crossings=[(0, 1)])
    actions = [[[1, 1], [0, 0]], [[0, 0], [1, 1]]]
    options = {"agents": "strategic", "warmup": 8000, "epochs": 320_000, "noise": noise}
    report = evaluate(game, coordinator=Listed(actions), **options)
    for vertiport in report.vertiports:
        error = 5 * np.sqrt(vertiport.settled / vertiport.epochs)
        assert vertiport.rate == pytest.approx(vertiport.settled, abs=error)
