"""The audit against every joint action, worked through in plain loops."""

import itertools
import math

import numpy as np
import pytest
import reference
from scipy.stats import norm

from coordinators import Full
from corridor_env import Game, GameBatch, InfeasibleError, Plan, PlanBatch
from corridor_env.scenarios.options import Options
from corridor_env.scenarios.plugins.coordinators import load_coordinator
from corridor_env.theory.worst_case import audit_plans

GUARANTEES = ("constraint", "vertiport", "fleet", "cantelli")


def audited(plan):
    return audit_plans(PlanBatch.from_plans(GameBatch.of(plan.game), [plan]))


def literal_rates(game, support, guarantee):
    """From (vertiport, recommendation) to its rate, for a dictionary of joint actions."""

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

    return {case: rate(*case) for case in {case for x in support for case in enumerate(x)}}


def literal_rate(game, support, guarantee):
    each = literal_rates(game, support, guarantee)
    rates = np.array([[each[case] for case in enumerate(x)] for x in support])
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
        zip(told.T, chance, strict=True)
        for told, chance in map(plan.distribution.occupant_sets, (0, 1))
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


RULES = [(2, 0), (1, 1.5), (2, 4), ([1, 2], 0), ([3, 2], 1.5), ([5, 1], 6)]
SIZE = 3


def games_with(rng, capacity, fine, alike=False):
    """The noise is large, so that no rate is so near 0 or 1 that a wrong one would pass."""
    shape = (4, 1 if alike else 2)
    parts = [(rng.uniform(1, 13, shape), rng.random(shape) < 0.85) for _ in range(SIZE)]
    return [
        Game(
            np.broadcast_to(rho, (4, 2)),
            sigma=rng.uniform(5, 12, 4),
            access=np.broadcast_to(access, (4, 2)),
            capacity=capacity,
            fine=fine,
        )
        for rho, access in parts
    ]


def lineups(chances):
    """Systematic sampling: lay the chances end to end, and pick at u, u + 1, ..."""
    ends = [0, *itertools.accumulate(chances)]
    cuts = sorted({0, 1, *(x % 1 for x in ends)})
    for low, high in itertools.pairwise(cuts):
        if high - low > 1e-9:
            passed = [math.floor(x - (low + high) / 2) for x in ends]
            yield tuple(b - a for a, b in itertools.pairwise(passed)), high - low


def support_of(weights, occupancy):
    """Of (K, r) weights and (K, n, r) chances, with the corridors drawn independently."""
    corridors = [
        [
            (lineup, weight[v] * p)
            for weight, chances in zip(weights, occupancy, strict=True)
            for lineup, p in lineups(chances[:, v])
        ]
        for v in range(occupancy.shape[2])
    ]
    support = {}
    for drawn in itertools.product(*corridors):
        x = tuple(zip(*(lineup for lineup, _ in drawn), strict=True))
        support[x] = support.get(x, 0) + math.prod(p for _, p in drawn)
    return support


def by_shares(rng, games, width, promise):
    shares = rng.uniform(0.05, 1, (4, width, SIZE)) ** 2
    plans = PlanBatch.from_shares(games, shares[:, 0] if width == 1 else shares, **promise)
    filled = np.minimum(games.access.sum(axis=0), games.capacity)
    assert plans.occupancy.sum(axis=0) == pytest.approx(filled)
    return plans, [support_of([[1, 1]], plans.occupancy[None, ..., k]) for k in range(SIZE)]


def by_mixture(rng, games, width, promise):
    """Lotteries of any number of occupants, so corridors are left empty and overfilled too."""
    weights = rng.dirichlet([3, 3], (width, SIZE)).transpose(2, 0, 1)
    occupancy = np.zeros((2, 4, width, SIZE))
    for lottery, v, k in np.ndindex(2, width, SIZE):
        able = np.flatnonzero(games.access[:, v, k])
        crowd = rng.integers(len(able) + 1)
        for part in rng.dirichlet([3, 3]):
            occupancy[lottery, rng.permutation(able)[:crowd], v, k] += part
    plans = PlanBatch.from_mixture(games, weights, occupancy, **promise)
    weights, occupancy = weights.repeat(2 // width, 1), occupancy.repeat(2 // width, 2)
    return plans, [support_of(weights[..., k], occupancy[..., k]) for k in range(SIZE)]


def of_each_kind(rng, games, width, promise):
    """Single plans in one batch: joint ones on either side of one by shares."""
    plans, supports = [], []
    for k, game in enumerate(map(games.game, range(SIZE))):
        if k == 1:
            plans.append(Plan.from_shares(game, rng.uniform(0.05, 1, (4, 2)), **promise))
            supports.append(support_of([[1, 1]], plans[-1].occupancy[None]))
            continue
        every = reference.joint_actions(game)
        picked = [every[j] for j in rng.permutation(len(every))[:6]]
        chances = rng.dirichlet([3] * len(picked))
        plans.append(Plan.from_joint(game, picked, chances, **promise))
        supports.append(dict(zip(picked, chances, strict=True)))
    return plans, supports


def assert_literal(plans, games, supports, guarantee):
    """The rate is the worst, and the vertiport and recommendation named are at fault."""
    worst = audit_plans(plans)
    for k, (game, support) in enumerate(zip(games, supports, strict=True)):
        assert worst.rate[k] == pytest.approx(literal_rate(game, support, guarantee), rel=1e-4)
        rates = literal_rates(game, support, guarantee)
        named = (worst.vertiport[k], tuple(worst.told[:, k].astype(int)))
        found = rates[named]
        if guarantee == "fleet":
            around = (x for x in support if x[named[0]] == named[1])
            found = max(1 - math.prod(1 - rates[case] for case in enumerate(x)) for x in around)
        assert worst.rate[k] == pytest.approx(found, rel=1e-4)


@pytest.mark.parametrize("guarantee", GUARANTEES)
@pytest.mark.parametrize("alike", [False, True])
@pytest.mark.parametrize("make", [by_shares, by_mixture, of_each_kind])
def test_capacity_and_fines(make, alike, guarantee):
    rng, promise = np.random.default_rng(alike), {"alpha": 0.9, "guarantee": guarantee}
    for rules in RULES:
        games = games_with(rng, *rules, alike)
        plans, supports = make(rng, batch := GameBatch.of(*games), 2 - alike, promise)
        if isinstance(plans, list):
            plans = PlanBatch.from_plans(batch, plans)
        assert_literal(plans, games, supports, guarantee)


@pytest.mark.parametrize("guarantee", GUARANTEES)
@pytest.mark.parametrize("believed", [(1, 0), (3, 9), ([2, 1], 0)])
@pytest.mark.parametrize("make", [by_shares, by_mixture, of_each_kind])
def test_a_plan_for_other_rules_is_judged_in_the_true_game(make, believed, guarantee):
    rng, promise = np.random.default_rng(2), {"alpha": 0.9, "guarantee": guarantee}

    class Mistaken:
        def solve(self, game):
            return plans[games.index(game)]

    class MistakenInBulk(Mistaken):
        def solve_batch(self, games):
            return plans

    for number, rules in enumerate(RULES):
        games = games_with(rng, *rules, alike := number % 2)
        copies = GameBatch.of(*(x.replace(capacity=believed[0], fine=believed[1]) for x in games))
        plans, supports = make(rng, copies, 2 - alike, promise)
        if isinstance(plans, list):
            one_by_one = load_coordinator(Options(coordinator=Mistaken()))
            assert_literal(one_by_one.solve_batch(GameBatch.of(*games)), games, supports, guarantee)
            plans = PlanBatch.from_plans(copies, plans)
        in_bulk = load_coordinator(Options(coordinator=MistakenInBulk()))
        assert_literal(in_bulk.solve_batch(GameBatch.of(*games)), games, supports, guarantee)
