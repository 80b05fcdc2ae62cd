"""The auction, against critical bids found by bisection, and against a search for lies."""

import itertools

import numpy as np
import pytest

from coordinators import Auction
from corridor_env import (
    Game,
    GameBatch,
    InfeasibleError,
    InputError,
    Plan,
    evaluate,
    required_margins,
)
from corridor_env.model.plans.fallback import fallback_plan

# At alpha = 0.95 and sigma = 2. With c = 10, a vertiport may own from 3.29 and yield up to 6.71.
KAPPA = 2 * 1.6448536269514722


def wide_games(seed, count):
    """Games of one shape with ties, closed corridors, and some who must or may not own."""
    rng = np.random.default_rng(seed)
    n, r = [(3, 1), (4, 2), (5, 3), (2, 2)][seed % 4]
    capacity = rng.integers(1, 4, r)
    # So that somebody has to pay.
    capacity[0] = min(capacity[0], n - 1)
    shared = {"capacity": capacity, "fine": [0, 0.7, 2][seed % 3]}
    games = []
    for k in range(count):
        rho = rng.uniform(1.5, 8.5, (n, r))
        rho = rho.round() if k % 2 else rho
        sigma, access = rng.uniform(0, 3.2, n), rng.random((n, r)) < 0.85
        games.append(Game(rho, sigma=sigma, access=access, **shared))
    return games


def covered_game(seed):
    """More contenders than places on every corridor, and all may own and may yield."""
    rng = np.random.default_rng(seed)
    n, r = rng.integers(2, 6), rng.integers(1, 4)
    capacity, fine = rng.integers(1, n, r), rng.choice([0, 0.7, 2])
    sigma = rng.uniform(0, 3, n)
    kappa = sigma[:, None] * KAPPA / 2
    rho = rng.uniform(np.maximum(kappa - fine, 0.1), 10 + fine - kappa, (n, r))
    if seed % 3 == 0:
        rho[rng.random((n, r)) < 0.6] = 5
    access = rng.random((n, r)) < 0.7
    for v in range(r):
        access[rng.permutation(n)[: capacity[v] + 1], v] = True
    return Game(rho, sigma=sigma, access=access, capacity=capacity, fine=fine)


def reporting(game, i, report):
    rho = game.rho.copy()
    rho[i] = report
    return game.replace(rho=rho)


def lies(game, i, rng):
    """Reports just beside every threshold, multiples of the truth, and a lie for each corridor."""
    kappa = required_margins(game)[i]
    thresholds = [*np.unique(game.rho), kappa - game.fine, game.conflict_cost + game.fine - kappa]
    levels = np.add.outer(thresholds, [-1e-4, 0, 1e-4]).ravel()
    levels = [0.01, 30, *levels[levels > 0.01]]
    multiples = [factor * game.rho[i] for factor in (0.1, 0.5, 0.8, 1.2, 1.5, 3)]
    return [*levels, *multiples, *rng.choice(levels, (10, game.corridors))]


def cost_plus_payment(game, i, report):
    """At i's true costs if all obey. A report that leaves no plan gets the fallback, for free."""
    reported = reporting(game, i, report)
    try:
        plan = Auction().solve(reported)
        payment = plan.payments[i]
    except InfeasibleError:
        plan, payment = fallback_plan(reported), 0
    assert not plan.conflict_probability.any()
    return (game.rho[i] * game.access[i]) @ (1 - plan.occupancy[i]) + payment


def gain(game, i, report):
    return cost_plus_payment(game, i, game.rho[i]) - cost_plus_payment(game, i, report)


def has_plan(game):
    return not Auction().solve_batch(GameBatch.of(game)).infeasible[0]


def chance_by_listing(game, i, v, bid, kappa):
    """i's chance on v, from all the sets of owners that leave everybody its margin."""
    bids, contenders = game.rho[:, v].copy(), np.flatnonzero(game.access[:, v])
    bids[i] = bid
    totals = {}
    for owners in itertools.combinations(contenders, min(len(contenders), game.capacity[v])):
        losses = [bids[j] if j in owners else game.conflict_cost - bids[j] for j in contenders]
        if (np.array(losses) + game.fine >= kappa[contenders]).all():
            totals[owners] = bids[list(owners)].sum()
    best = [owners for owners in totals if totals[owners] >= max(totals.values()) - 1e-12]
    return np.mean([i in owners for owners in best]) if best else 0


def critical_bid(game, i, v, kappa):
    loses, wins = 0, game.rho[i, v]
    while wins - loses > 1e-8:
        middle = (loses + wins) / 2
        if chance_by_listing(game, i, v, middle, kappa) > 0:
            wins = middle
        else:
            loses = middle
    return wins


@pytest.mark.parametrize("seed", range(12))
def test_a_winner_pays_its_critical_bid_and_the_promise_is_kept(seed):
    auction = Auction(0.9, guarantee=["constraint", "constraint", "vertiport"][seed // 4])
    games = wide_games(seed, 16)
    plans = auction.solve_batch(GameBatch.of(*games))
    assert plans.payments.any()
    for k, game in enumerate(games):
        if plans.infeasible[k]:
            assert not plans.payments[:, k].any()
            with pytest.raises(InfeasibleError):
                auction.solve(game)
            continue
        kappa = required_margins(game, auction.alpha, auction.guarantee)
        chances, payments = np.zeros(game.rho.shape), np.zeros(game.vertiports)
        for i, v in np.argwhere(game.access):
            chances[i, v] = chance_by_listing(game, i, v, game.rho[i, v], kappa)
            if chances[i, v] and game.access[:, v].sum() > game.capacity[v]:
                payments[i] += chances[i, v] * critical_bid(game, i, v, kappa)
        plan = auction.solve(game)
        np.testing.assert_allclose(plan.occupancy, chances, atol=1e-12)
        np.testing.assert_allclose(plan.payments, payments, atol=1e-7)
        np.testing.assert_allclose(plans.occupancy[..., k], plan.occupancy, atol=1e-12)
        np.testing.assert_array_equal(plans.payments[:, k], plan.payments)
        assert (plan.alpha, plan.guarantee) == (0.9, auction.guarantee)
        margins = np.where(plan.cases.probability > 0, plan.losses(game), np.inf).min(axis=(1, 2))
        assert (margins >= kappa - 1e-9).all()


@pytest.mark.parametrize(
    ("rho", "rules", "payments"),
    [
        pytest.param([3.5, 4.5, 5.5], {}, [0, 0, 4.5], id="second price"),
        pytest.param([3.5, 4.5, 5.5], {"capacity": 2}, [0, 3.5, 3.5], id="two places"),
        pytest.param([4, 5, 5], {}, [0, 2.5, 2.5], id="tie"),
        pytest.param([2, 5], {"fine": 1}, [0, KAPPA - 1], id="reserve"),
        pytest.param([4, 5], {"sigma": [1, 4], "conflict_cost": 20}, [KAPPA / 2, 0], id="may not"),
        pytest.param([7, 8], {"sigma": [2, 0.5]}, [10 - KAPPA, 0], id="must own"),
        pytest.param([4, 5], {"capacity": 2}, [0, 0], id="room for all"),
        pytest.param([4, 5], {"access": [[1], [0]]}, [0, 0], id="alone"),
    ],
)
def test_prices(rho, rules, payments):
    plan = Auction().solve(Game(rho, corridors=1, **rules))
    np.testing.assert_allclose(plan.payments, payments, atol=1e-12)


@pytest.mark.quick_cases(4)
@pytest.mark.parametrize("seed", range(60))
def test_no_lie_gains_where_places_are_scarce_and_all_may_own_and_yield(seed):
    game, rng = covered_game(seed), np.random.default_rng(seed)
    for i in range(game.vertiports):
        truthful = cost_plus_payment(game, i, game.rho[i])
        # Taking part is never worse than yielding everywhere.
        assert truthful <= game.rho[i] @ game.access[i] + 1e-9
        for report in lies(game, i, rng):
            assert cost_plus_payment(game, i, report) >= truthful - 1e-9


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("seed", range(24))
def test_in_any_game_no_lie_gains_if_it_leaves_a_plan(seed):
    rng = np.random.default_rng(seed)
    games = [game for game in wide_games(seed, 16) if has_plan(game)][:3]
    assert games
    for game in games:
        for i in range(game.vertiports):
            truthful = cost_plus_payment(game, i, game.rho[i])
            for report in lies(game, i, rng):
                if has_plan(reporting(game, i, report)):
                    assert cost_plus_payment(game, i, report) >= truthful - 1e-8


def test_the_lie_that_wins_a_corridor_costs_more_than_it_saves():
    game = Game([3.5, 4.5, 5.5], corridors=1)
    assert Plan.from_priorities(reporting(game, 0, 7), [7, 4.5, 5.5]).occupancy[0, 0] == 1
    assert gain(game, 0, 7) == pytest.approx(3.5 - 5.5)


def test_where_yielding_is_dear_a_loser_gains_by_leaving_no_plan():
    game = Game([4, 7], corridors=1)
    assert has_plan(game)
    assert not has_plan(reporting(game, 0, 8))
    assert gain(game, 0, 8) == pytest.approx(4)


def test_the_only_one_who_may_own_gains_by_bidding_below_its_reserve():
    game = Game([5, 2], corridors=1)
    assert not has_plan(reporting(game, 0, 3))
    assert gain(game, 0, 3) == pytest.approx(KAPPA)


def test_no_lie_gains_where_every_corridor_has_room_for_all():
    game = Game([4, 5], corridors=2, capacity=2)
    assert not has_plan(reporting(game, 0, 1))
    for report in lies(game, 0, np.random.default_rng(0)):
        assert gain(game, 0, report) == 0


def test_one_corridor_with_room_for_all_lets_a_winner_escape_its_price_on_another():
    game = Game([[4, 6], [4, 5]], capacity=[2, 1])
    assert not has_plan(reporting(game, 0, [1, 6]))
    assert gain(game, 0, [1, 6]) == pytest.approx(5)


def test_where_the_truth_has_no_plan_the_fallback_rewards_a_lie():
    game = Game([7, 8], corridors=1)
    assert not has_plan(game)
    assert gain(game, 0, 9) == pytest.approx(7)


def test_a_loser_can_lower_the_winners_price_at_no_cost_to_itself():
    game = Game([4.5, 5.5], corridors=1)
    assert gain(game, 0, 3.5) == 0
    assert Auction().solve(reporting(game, 0, 3.5)).payments[1] == 3.5


def test_by_name_it_gives_every_epoch_to_the_highest_bid():
    settings = {"rho": [3.5, 4.5, 5.5], "corridors": 1, "agents": "obedient"}
    report = evaluate(**settings, coordinator="auction", epochs=20, replicas=2, seed=0)
    assert report.average_cost == pytest.approx((3.5 + 4.5) / 3)


def test_an_empty_batch_has_no_payments_to_make():
    games = GameBatch.of(Game([4, 5])).take(np.zeros(0, int))
    assert Auction().solve_batch(games).payments.shape == (2, 0)


def test_crossings_are_refused_by_name():
    game = Game([4, 5], corridors=2, crossings=[(0, 1)])
    with pytest.raises(InputError, match="'auction' does not support crossings"):
        Auction().solve(game)
    with pytest.raises(InputError, match="'auction' does not support crossings"):
        Auction().solve_batch(GameBatch.of(game, game))
