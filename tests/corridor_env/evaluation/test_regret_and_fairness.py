import itertools

import numpy as np
import pytest
from reference import EXAMPLE
from scipy.stats import norm

from coordinators import FCFS, Restricted
from corridor_env import Game, evaluate


def forgone(margin, sigma=2):
    return sigma * norm.pdf(margin / sigma) - margin * norm.sf(margin / sigma)


def assert_regret(vertiport, expected):
    """Within twice the 95% interval, which is four standard errors."""
    assert abs(vertiport.regret - expected) <= 2 * (vertiport.regret_high - vertiport.regret)


@pytest.mark.parametrize("extra", [{}, {"noise": "corridor"}, {"noise_persistence": 0.5}])
def test_an_obedient_vertiports_regret(extra):
    report = evaluate(rho=[3.3, 6], corridors=1, delta=0, agents="obedient", **extra)
    shares = Restricted(delta=0).solve(Game([3.3, 6], 1)).occupancy[:, 0]
    for v, rho, share in zip(report.vertiports, (3.3, 6), shares, strict=True):
        assert_regret(v, share * forgone(rho) + (1 - share) * forgone(10 - rho))


@pytest.mark.parametrize(
    "options",
    [
        {"game": EXAMPLE},
        {"game": EXAMPLE, "noise": "corridor"},
        {"rho": [7, 7, 7, 7], "coordinator": "full"},
        {"vertiports": 4, "redraw": "epoch"},
        {"arrival_rate": [20] * 4, "coordinator": "fcfs"},
    ],
)
def test_a_rational_vertiport_among_obedient_ones_has_none(options):
    report = evaluate(agents=["rational", *["obedient"] * 3], epochs=3200, **options)
    assert report.vertiports[0].regret_high < 1e-6 < report.vertiports[1].regret


def test_regret_is_against_what_the_others_really_do():
    # Told to occupy half the time, it meets the greedy one at 10, where yielding costs 5.
    report = evaluate(rho=[5, 5], corridors=1, delta=0, agents=["obedient", "greedy"], epochs=5000)
    assert_regret(report.vertiports[0], (forgone(-5) + forgone(5)) / 2)


def pairwise_gini(costs):
    return sum(abs(a - b) for a, b in itertools.product(costs, costs)) / (
        2 * len(costs) * sum(costs)
    )


@pytest.mark.parametrize(("redraw", "length"), [("episode", 120), ("episode", 7), ("epoch", 1)])
def test_gini_is_the_mean_over_games(redraw, length):
    options = {"redraw": redraw, "max_cycles": length, "epochs": 3 * 360, "replicas": 3}
    report = evaluate(coordinator="fcfs", vertiports=3, warmup=length, trace=True, **options)
    games = [x for _, x in report.trace.groupby(["replica", report.trace.epoch // length])]
    planned = [FCFS().solve(Game(x.rho_0[:3])).gini for x in games]
    assert report.planned_gini == pytest.approx(np.average(planned, weights=list(map(len, games))))
    each = games if length >= 100 else [report.trace]
    realised = [pairwise_gini(x.groupby("vertiport", observed=True).cost.mean()) for x in each]
    assert report.gini == pytest.approx(np.mean(realised))
    assert report.gini_over == ("games" if length >= 100 else "pooled")
    assert ("pooled" in str(report.details())) == (length < 100)


def test_a_lottery_is_less_fair_than_restricted():
    fair, lottery = (
        evaluate(redraw="episode", coordinator=x, epochs=20_000) for x in ("restricted", "fcfs")
    )
    assert fair.intervals["gini"].high < lottery.intervals["gini"].low


def test_regret_beside_a_catastrophic_conflict():
    report = evaluate(
        rho=[1, 1], corridors=1, conflict_cost=1e9, coordinator="fcfs", agents="obedient"
    )
    assert_regret(report.vertiports[0], forgone(1) / 2)
