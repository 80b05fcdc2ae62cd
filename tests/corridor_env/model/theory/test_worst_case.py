"""The audit against every joint action, worked through in plain loops."""

import itertools

import numpy as np
import pytest
import reference
from scipy.stats import norm

from coordinators import Full
from corridor_env import Game, GameBatch, InfeasibleError, Plan, PlanBatch
from corridor_env.model.theory.worst_case import audit_plans

GUARANTEES = ("constraint", "vertiport", "fleet", "cantelli")


def audited(plan):
    return audit_plans(PlanBatch.from_plans(GameBatch.of(plan.game), [plan]))


def literal_rate(game, support, guarantee):
    """The worst over a dictionary from joint actions to probabilities."""

    def rate(i, told):
        given = {x: p for x, p in support.items() if x[i] == told}
        losses = {
            other: -sum(p * reference.gain(game, x, i, other) for x, p in given.items())
            / sum(given.values())
            / game.sigma[i]
            for other in reference.own_actions(game, i)
            if other != told
        }
        if guarantee in ("vertiport", "fleet"):
            flips = [m for x, m in losses.items() if np.not_equal(x, told).sum() == 1]
            return 1 - norm.cdf(flips).prod()
        if not losses:
            return 0
        margin = min(losses.values())
        return norm.sf(margin) if guarantee == "constraint" else 1 / (1 + max(margin, 0) ** 2)

    rates = np.array([[rate(i, told) for i, told in enumerate(x)] for x in support])
    return (1 - (1 - rates).prod(axis=1)).max() if guarantee == "fleet" else rates.max()


def random_game(rng):
    access = rng.random((3, 2)) < 0.85
    return Game(rng.uniform(1, 13, (3, 2)), sigma=rng.uniform(0.5, 2, 3), access=access)


@pytest.mark.parametrize("guarantee", GUARANTEES)
@pytest.mark.parametrize("seed", range(6))
def test_shares_and_joint_plans(seed, guarantee):
    rng = np.random.default_rng(seed)
    game, promise = random_game(rng), {"alpha": 0.9, "guarantee": guarantee}
    shares = Plan.from_shares(game, rng.random((3, 2)) ** 3, **promise)
    chances = {
        x: np.where(x, shares.occupancy, 1).prod() for x in reference.joint_actions(game, True)
    }
    assert audited(shares).rate == pytest.approx(literal_rate(game, chances, guarantee))
    every = reference.joint_actions(game)
    picked = dict(
        zip([every[k] for k in rng.permutation(len(every))], [0.5, 0.3, 0.2], strict=False)
    )
    joint = Plan.from_joint(game, list(picked), list(picked.values()), **promise)
    assert audited(joint).rate == pytest.approx(literal_rate(game, picked, guarantee))


@pytest.mark.parametrize("guarantee", GUARANTEES)
def test_plans_with_conflicts(guarantee):
    game = Game([11, 12, 9.5], corridors=2, sigma=0.4)
    plan = Full(0.8, 0, guarantee=guarantee).solve(game)
    assert plan.conflict_probability.any()
    each = [
        zip(told.T, chance, strict=True) for told, chance in map(plan.distribution.lineups, (0, 1))
    ]
    support = {}
    for (a, p), (b, q) in itertools.product(*each):
        if p * q > 1e-9:
            x = tuple(zip(a.astype(int).tolist(), b.astype(int).tolist(), strict=True))
            support[x] = support.get(x, 0) + p * q
    assert audited(plan).rate == pytest.approx(literal_rate(game, support, guarantee))


@pytest.mark.parametrize("guarantee", GUARANTEES)
def test_full_passes_in_every_regime(guarantee):
    for seed in range(40):
        game, alpha, delta = reference.random_case(seed)
        try:
            plan = Full(alpha, delta, guarantee=guarantee).solve(game)
        except InfeasibleError:
            continue
        assert audited(plan).rate <= 1 - alpha + 1e-6


@pytest.mark.parametrize(("share", "rate"), [(1e-7, norm.sf(2.5)), (1e-5, norm.sf(0.5))])
def test_only_rounding_is_ignored(share, rate):
    plan = Plan.from_shares(Game([1, 5], corridors=1), [share, 1], alpha=0.95)
    assert audited(plan).rate == pytest.approx(rate)
