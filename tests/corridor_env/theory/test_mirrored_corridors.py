"""A hub that values two corridors equally does not go on splitting its deviations between them."""

import itertools
import re

import numpy as np
import pytest
from reference import role
from scipy.special import ndtr

from coordinators import Restricted
from corridor_env import Game, Plan, evaluate
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.noise.distribution import Noise
from corridor_env.theory import cascade, situations

SPOKES = Game([3.6, 6, 6, 6], access=[[1, 1, 1], [1, 0, 0], [0, 1, 0], [0, 0, 1]])
PAIRS = Game([3.4, 6, 6, 6, 6], access=[[1, 1], [1, 0], [1, 0], [0, 1], [0, 1]], capacity=2)
PLAN = {"coordinator": "restricted", "delta": 0}


def tips(report):
    return any("more than one way" in note for note in report.notes)


@pytest.mark.parametrize("game", [SPOKES, PAIRS])
@pytest.mark.quick_cases(1)
def test_strategic_agents_reach_the_hubs_settled_rate(game):
    report = evaluate(game, **PLAN, agents="strategic", warmup=20_000, epochs=192_000)
    row = role(report, 0, "occupy")
    assert 0.05 < row.low <= row.settled <= row.high
    assert tips(report)


def test_it_is_the_limit_of_games_without_a_tie():
    nearly = SPOKES.rho.copy()
    nearly[0] += [0, 1e-4, 2e-4]
    tied, untied = (evaluate(x, **PLAN, epochs=64) for x in (SPOKES, SPOKES.replace(rho=nearly)))
    rates = [role(x, 0, "occupy").settled for x in (tied, untied)]
    assert rates[0] == pytest.approx(rates[1], abs=2e-5)
    assert tied.least_fine == pytest.approx(untied.least_fine, abs=5e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"rho": [3.6, 6, 6], "corridors": 3},
        {"rho": [3.6, 6, 5], "access": [[1, 1], [1, 0], [0, 1]]},
        {"rho": SPOKES.rho, "access": SPOKES.access, "noise": "corridor"},
    ],
)
def test_one_way_to_settle_needs_no_note(options):
    report = evaluate(**options, **PLAN, epochs=64)
    assert report.vertiports[0].settled is not None and not tips(report)


def percents_in_note(report, words):
    (note,) = (x for x in report.notes if words in x)
    return [float(x) for x in re.findall(r"([\d.]+)%", note)]


def hub(rho, sigma, fine=0):
    spokes = len(rho) - 1
    access = np.vstack([np.ones(spokes), np.eye(spokes)]).astype(bool)
    return Game(rho, access=access, sigma=sigma, fine=fine)


def percent_with_one_spoke(game, spoke):
    """If the hub's deviations gather on one corridor, play is that of the two who share it."""
    both = [0, spoke]
    pair = Game(game.rho[both, 0], corridors=1, sigma=game.sigma[both], fine=game.fine)
    shares = Restricted(delta=0).solve(game).occupancy[both, spoke - 1]
    return 100 * cascade.settle(Plan.from_shares(pair, shares), pair, Noise()).worst.max()


@pytest.mark.parametrize(
    "game",
    [
        hub([3.6, 6, 7.9], [2, 2, 1]),
        hub([3.6, 6, 7.96], [2, 2, 1], fine=0.063612),
        hub([3.6, 6, 7.98], [2, 2, 1]),
        hub([3.6, 7.76, 5.71, 5.92], [2, 1, 2, 2]),
        hub([3.5, 7.87, 5.74, 6.09], [2, 1, 2, 2]),
    ],
)
def test_the_note_gives_the_worst_way_to_settle(game):
    told = percents_in_note(evaluate(game, **PLAN, epochs=64), "more than one way")
    ways = [percent_with_one_spoke(game, spoke) for spoke in range(1, game.vertiports)]
    assert max(told) == pytest.approx(max(ways), abs=0.01)
    assert max(told) > min(told) + 1
    assert all(min(abs(rate - way) for way in ways) < 0.01 for rate in told)


@pytest.mark.parametrize(("rho", "fine"), [(7.9, 0), (7.96, 0.063612), (7.98, 0)])
def test_a_nearby_way_that_unravels_is_told(rho, fine):
    report = evaluate(hub([3.6, 6, rho], [2, 2, 1], fine), **PLAN, epochs=64)
    low, high = sorted(percents_in_note(report, "more than one way"))
    assert low < 6 and high > 99


def fleet_percent(game, shares, spoke, scale):
    """Two spokes. The hub's deviations start on this spoke's corridor. In plain loops."""
    rho, c, fine = game.rho.max(axis=1), game.conflict_cost, game.fine
    lineups = list(itertools.product([True, False], repeat=2))  # where the hub owns
    chance = {x: np.prod(np.where(x, shares[0], 1 - shares[0])) for x in lineups}

    def rate(i, others, told):
        loss = (rho[i] - c * others) * (1 if told else -1) + fine
        return ndtr(-loss / (scale * game.sigma[i]))

    # By corridor, and by whether the hub owns it: how often its spoke, and the hub, disobey there.
    spokes, hubs = np.zeros((2, 2, 2))
    spokes[spoke - 1, 1] = 0.01
    for _ in range(2000):
        flips, anybody = np.zeros((2, 2)), []
        for x in lineups:
            own = [int(owns) for owns in x]
            met = [spokes[v, 1] if x[v] else 1 - spokes[v, 0] for v in range(2)]
            hub_rate, v = max((rate(0, met[v], x[v]), v) for v in range(2))
            flips[v, own[v]] += hub_rate * chance[x] / (shares[0, v] if x[v] else 1 - shares[0, v])
            anybody.append(1 - (1 - hub_rate) * (1 - spokes[0, own[0]]) * (1 - spokes[1, own[1]]))
        hubs += 0.05 * (flips - hubs)
        for v in range(2):
            wish = [rate(v + 1, hubs[v, 0], True), rate(v + 1, 1 - hubs[v, 1], False)]
            spokes[v] += 0.05 * (wish - spokes[v])
    return 100 * max(anybody)


def test_under_a_fleet_guarantee_the_note_gives_anybodys_rate():
    game = hub([4.8, 4.8, 5.3], [2, 2, 1.8])
    options = {"guarantee": "fleet", "noise_scale": 1.3, "epochs": 64}
    fined = game.replace(fine=evaluate(game, **PLAN, **options).least_fine)
    shares = Restricted(delta=0, guarantee="fleet").solve(game).occupancy

    class Same:
        def solve(self, game):
            return Plan.from_shares(game, shares, alpha=0.95, guarantee="fleet")

    report = evaluate(fined, coordinator=Same(), noise_scale=1.3, epochs=64)
    told = percents_in_note(report, "the fleet's rate")
    ways = sorted(fleet_percent(fined, shares, spoke, 1.3) for spoke in (1, 2))
    assert told == pytest.approx(ways, abs=0.01)
    assert told[0] == 5 < told[1]


def test_a_game_tips_in_a_batch_as_it_does_alone():
    games = [SPOKES.replace(access=np.ones((4, 3), bool)), SPOKES]
    plans = [Restricted(delta=0).solve(game) for game in games]
    shares = np.dstack([plan.occupancy for plan in plans])
    ((_, found),) = situations.situations_of_shares(GameBatch.of(*games), shares)
    alone = np.array([cascade.settle(plan, plan.game, Noise()).worst for plan in plans]).T
    assert cascade.settle_batch(found, Noise()).worst == pytest.approx(alone, abs=1e-7)


def test_the_self_consistent_plan_is_kept_by_learners():
    play = {"agents": "strategic", "warmup": 20_000, "epochs": 192_000}
    report = evaluate(SPOKES, coordinator="self-consistent", delta=0, **play)
    assert report.promised_epochs and report.verdict != "violated"
