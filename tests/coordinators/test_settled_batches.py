"""The self-consistent coordinator on many games at once."""

import numpy as np
import pytest

from coordinators import Restricted, SelfConsistent
from coordinators.equilibria import one_by_one
from coordinators.self_consistent.rate_bound import rate_bounds
from corridor_env import Game, GameBatch, Plan, PlanBatch
from corridor_env.model.noise.distribution import COVERED, Noise
from corridor_env.model.promise import required_margins
from corridor_env.theory import cascade, situations


def mixed_games(count, corridors=3, sigma=2.0):
    """Alike and differing corridors, closures, ties and unequal sigmas."""
    rng = np.random.default_rng(corridors)
    games = []
    for k in range(count):
        rho = rng.uniform(3.2, 6.2, (3, 2)).round(1)[:, rng.integers(1 + k % 2, size=corridors)]
        access = rng.random(rho.shape) < (0.8 if k % 3 == 0 else 1)
        games.append(Game(rho, access=access, sigma=sigma * rng.choice([0, 0.9, 1, 1, 1.05], 3)))
    return GameBatch.of(*games)


@pytest.mark.parametrize(
    ("guarantee", "sigma", "corridors"),
    [("constraint", 2, 3), ("constraint", 2, 5), ("vertiport", 1.6, 2), ("cantelli", 0.76, 3)],
)
def test_a_plan_does_not_depend_on_its_batch(guarantee, sigma, corridors):
    # With every margin binding, the last game needs a repair under any guarantee.
    tight = Game([5, 5, 5], corridors, sigma=sigma)
    kappa = required_margins(tight, guarantee=guarantee)[0]
    tight = tight.replace(rho=[kappa, 10 - kappa, 10 - kappa])
    games = GameBatch.of(*map(mixed_games(24, corridors, sigma).game, range(24)), tight)
    coordinator = SelfConsistent(delta=0, guarantee=guarantee)
    together, apart = coordinator.solve_batch(games), one_by_one(coordinator, games)
    assert together.infeasible.tolist() == apart.infeasible.tolist()
    assert together.occupancy == pytest.approx(apart.occupancy, abs=1e-9)
    unrepaired = Restricted(delta=0, guarantee=guarantee).solve_batch(games)
    assert together.occupancy != pytest.approx(unrepaired.occupancy, abs=1e-3)


@pytest.mark.parametrize(
    ("guarantee", "sigma", "corridors"),
    [("fleet", 1.88, 1), ("fleet", 1.67, 2), ("constraint", 2, 2)],
)
def test_tuned_plans_keep_the_bound_whatever_the_batch(guarantee, sigma, corridors):
    rng = np.random.default_rng(0)
    kappa = required_margins(Game([5, 5, 5], corridors, sigma=sigma), guarantee=guarantee)[0]
    games = []
    for k in range(12):
        # Margins that nearly bind, on alike and on differing corridors.
        spare = rng.uniform(0, 0.05 if guarantee == "fleet" else 0.7, (3, 1 + k % corridors))
        rho = np.array([kappa + spare[0], *(10 - kappa - spare[1:])])
        games.append(Game(np.broadcast_to(rho, (3, corridors)), sigma=sigma))
    games = GameBatch.of(*games)
    coordinator = SelfConsistent(delta=0, guarantee=guarantee)
    apart = one_by_one(coordinator, games)
    for which in (np.arange(12), np.array([10, 3, 3, 8, 0])):
        together = coordinator.solve_batch(games.take(which))
        assert together.infeasible.tolist() == apart.infeasible[which].tolist()
        assert together.occupancy == pytest.approx(apart.occupancy[..., which], abs=1e-9)
    unrepaired = Restricted(delta=0, guarantee=guarantee).solve_batch(games)
    assert apart.occupancy != pytest.approx(unrepaired.occupancy, abs=1e-3)
    for noise in COVERED[guarantee]:
        for _, found in situations.situations_of_shares(games, apart.occupancy):
            rates = cascade.settle_batch(found, noise).worst
            assert (rates.sum(axis=0) if guarantee == "fleet" else rates).max() <= 0.05 + 1e-7


@pytest.mark.parametrize("corridors", [3, 5])
def test_each_plan_of_a_batch_stops_where_it_would_alone(corridors):
    games = mixed_games(10, corridors)
    plans = [Plan.from_shares(games.game(k), games.rho[..., k]) for k in range(len(games))]
    shares = np.stack([plan.occupancy for plan in plans], axis=-1)
    alone = np.array([cascade.settle(plan, plan.game, Noise()).worst for plan in plans]).T
    together = np.full(alone.shape, np.nan)
    for part, found in situations.situations_of_shares(games, shares):
        together[:, part] = cascade.settle_batch(found, Noise()).worst
    assert together == pytest.approx(alone, abs=1e-12)


@pytest.mark.parametrize("noise", [*COVERED["fleet"], *COVERED["cantelli"]])
def test_no_plan_settles_above_its_bound(noise):
    games = mixed_games(120, sigma=1.5 if noise in COVERED["fleet"] else 0.7)
    shares = Restricted(alpha=0.6, delta=0).solve_batch(games).occupancy
    bounds = rate_bounds(games, shares, noise)
    assert (bounds < 0.1).all(axis=0).mean() > 0.5
    for part, found in situations.situations_of_shares(games, shares):
        assert (cascade.settle_batch(found, noise).worst <= bounds[:, part] + 1e-12).all()


@pytest.mark.parametrize("noise", [*COVERED["fleet"], *COVERED["cantelli"]])
@pytest.mark.parametrize("capacity", [2, [3, 1]])
def test_the_bound_holds_on_wide_corridors(noise, capacity):
    rng = np.random.default_rng(0)
    sigma = 1.7 if noise in COVERED["fleet"] else 0.5
    games = [
        Game(rho, access=rng.random((5, 2)) < 0.8, sigma=sigma, capacity=capacity)
        for rho in rng.uniform(3, 5.5, (40, 5, 2))
    ]
    games = GameBatch.of(*games)
    shares = PlanBatch.from_shares(games, rng.random((5, 2, 40)) ** 3).occupancy
    bounds = rate_bounds(games, shares, noise)
    assert (bounds < 0.15).all(axis=0).mean() > 0.5
    for part, found in situations.situations_of_shares(games, shares):
        assert (cascade.settle_batch(found, noise).worst <= bounds[:, part] + 1e-12).all()


def test_a_share_near_one_does_not_spoil_the_bound():
    # When vertiport 0 yields, only two others own, however rarely that happens.
    games = GameBatch.of(Game([3.5] * 4, corridors=1, capacity=2))
    shares = np.array([0.98, 0.9, 0.06, 0.06])[:, None, None]
    assert rate_bounds(games, shares, Noise()).max() < 0.05


def test_a_subclass_that_changes_solve_gets_its_own_plans():
    class Even(SelfConsistent):
        def solve(self, game):
            return Plan.from_shares(game, [1, 1])

    assert (Even().solve_batch(GameBatch.of(Game([4, 6]), Game([5, 3]))).occupancy == 0.5).all()
