"""A hub that values two corridors equally does not go on splitting its deviations between them."""

import re

import numpy as np
import pytest
from reference import role

from coordinators import Restricted
from corridor_env import Game, Plan, evaluate
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.noise.distribution import Noise
from corridor_env.model.theory import cascade, situations

SPOKES = Game([3.6, 6, 6, 6], access=[[1, 1, 1], [1, 0, 0], [0, 1, 0], [0, 0, 1]])
PAIRS = Game([3.4, 6, 6, 6, 6], access=[[1, 1], [1, 0], [1, 0], [0, 1], [0, 1]], capacity=2)
PLAN = {"coordinator": "restricted", "delta": 0}


def tips(report):
    return any("more than one way" in note for note in report.notes)


@pytest.mark.parametrize("game", [SPOKES, PAIRS])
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


@pytest.mark.parametrize(("rho", "fine"), [(7.9, 0), (7.96, 0.063612), (7.98, 0)])
def test_a_nearby_way_that_unravels_is_told(rho, fine):
    game = Game([3.6, 6, rho], access=[[1, 1], [1, 0], [0, 1]], sigma=[2, 2, 1], fine=fine)
    (note,) = (x for x in evaluate(game, **PLAN, epochs=64).notes if "more than one way" in x)
    low, high = sorted(float(x) for x in re.findall(r"([\d.]+)%", note))
    # Each way is the game on that corridor alone.
    for rate, other in ((low, 1), (high, 2)):
        pair = Game(game.rho[[0, other], 0], corridors=1, sigma=game.sigma[[0, other]], fine=fine)
        shares = Restricted(delta=0).solve(game).occupancy[[0, other], other - 1]
        alone = cascade.settle(Plan.from_shares(pair, shares), pair, Noise()).worst.max()
        assert rate == pytest.approx(100 * alone, abs=0.01)
    assert low < 6 and high > 99


def test_a_game_tips_in_a_batch_as_it_does_alone():
    games = [SPOKES.replace(access=np.ones((4, 3), bool)), SPOKES]
    plans = [Restricted(delta=0).solve(game) for game in games]
    shares = np.dstack([plan.occupancy for plan in plans])
    ((_, found),) = situations.owner_situations(GameBatch.of(*games), shares)
    alone = np.array([cascade.settle(plan, plan.game, Noise()).worst for plan in plans]).T
    assert cascade.settle_batch(found, Noise()).worst == pytest.approx(alone, abs=1e-7)


def test_the_self_consistent_plan_is_kept_by_learners():
    play = {"agents": "strategic", "warmup": 20_000, "epochs": 192_000}
    report = evaluate(SPOKES, coordinator="self-consistent", delta=0, **play)
    assert report.promised_epochs and report.verdict != "violated"
