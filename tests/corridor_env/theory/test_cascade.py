import re

import numpy as np
import pytest
import reference
from reference import EXAMPLE, role
from scipy.special import ndtr
from scipy.stats import norm

from coordinators import Full, Restricted
from corridor_env import Game, InfeasibleError, Plan, evaluate
from corridor_env.model.noise.distribution import Noise
from corridor_env.theory import cascade, recommendations

ONE = {"corridors": 1, "delta": 0}


def test_known_values():
    row = role(evaluate(rho=[3.3, 6, 6], **ONE, epochs=1000), 0, "occupy")
    assert (row.predicted, row.settled) == pytest.approx((0.0495, 0.0802), abs=5e-5)
    unravelled = evaluate(rho=[3.3, 6.7], **ONE, epochs=1000)
    rates = role(unravelled, 0, "occupy").settled, role(unravelled, 1, "yield").settled
    assert rates == pytest.approx([0.9996] * 2, abs=5e-5)


@pytest.mark.parametrize("seed", range(6))
def test_one_corridor_against_the_two_equations(seed):
    rng = np.random.default_rng(seed)
    game = Game(rng.uniform(3.3, 6, 2 + seed % 3), corridors=1)
    plan = Plan.from_shares(game, rng.uniform(1, 2, game.vertiports))
    flips = cascade.settle(plan, game, Noise()).flips[:, 0]
    h, y = reference.settled_on_one_corridor(game.rho[:, 0], plan.occupancy[:, 0])
    assert flips == pytest.approx(np.array([y, h]).T, abs=1e-6)


def test_a_factored_plan_settles_as_its_list_of_joint_actions_does():
    plan = Restricted().solve(EXAMPLE)
    actions = np.array(reference.joint_actions(EXAMPLE, exact_one=True))
    chances = (actions * plan.occupancy).sum(axis=1).prod(axis=1)
    factored, listed = (
        cascade.settle(x, EXAMPLE, Noise())
        for x in (plan, Plan.from_joint(EXAMPLE, actions, chances))
    )
    assert factored.deviating == pytest.approx(listed.deviating, abs=1e-7)


def test_sampled_situations_come_close_to_all_of_them(monkeypatch):
    game = Game(np.random.default_rng(0).uniform(4, 5.5, (3, 9)))
    plan = Plan.from_shares(game, game.rho)
    exact = cascade.settle(plan, game, Noise()).deviating.sum(axis=0)
    monkeypatch.setattr(recommendations, "MAX_SITUATIONS", 500)
    sampled = cascade.settle(plan, game, Noise()).deviating.sum(axis=0)
    assert sampled != pytest.approx(exact, rel=1e-9)
    assert sampled == pytest.approx(exact, rel=500**-0.5)


@pytest.mark.parametrize("seed", range(16))
def test_play_settles_in_every_regime(seed):
    game, alpha, delta = reference.random_case(seed)
    try:
        plan = Full(alpha, delta).solve(game)
    except InfeasibleError:
        plan = Plan.from_shares(game, np.ones(game.vertiports))
    rest = cascade.settle(plan, game, Noise())
    assert rest.in_role.sum(axis=0) == pytest.approx(game.active * 1.0)
    assert ((rest.deviating >= 0) & (rest.deviating <= rest.in_role + 1e-12)).all()


@pytest.mark.parametrize(
    "settings",
    [{"rho": [3.3, 4, 5.5, 2.5]}, {"rho": [7, 7, 7], "corridors": 2, "coordinator": "full"}],
)
def test_strategic_agents_find_the_settled_rates(settings):
    report = evaluate(**settings, agents="strategic", warmup=4000, epochs=200_000, replicas=100)
    rows = [row for vertiport in report.vertiports for row in vertiport.roles]
    assert all(row.low <= row.settled <= row.high for row in rows)
    assert not all(row.low <= row.predicted <= row.high for row in rows)


def test_the_cascade_breaks_the_promise_and_is_explained():
    settings = {"rho": [3.3, 6, 6], **ONE, "warmup": 8000, "epochs": 200_000, "replicas": 64}
    report = evaluate(**settings, agents="strategic")
    row = role(report, 0, "occupy")
    assert report.verdict == "violated"
    assert row.low < 0.0802 < row.high
    eaten = re.match(r"vertiport_0's margin when told to occupy .* 3.3 to (.*?),", report.notes[0])
    # The margin that gives 8.02%. Intruders, at c = 10 each, come in 5% of epochs.
    error = 10 * (0.05 / row.epochs) ** 0.5
    assert float(eaten[1]) == pytest.approx(2 * norm.isf(0.0802), abs=5 * error)
    assert "because of vertiport_1 and vertiport_2 occupying when told to yield" in report.notes[0]
    assert evaluate(**settings, agents="rational").verdict != "violated"


def test_unravelling_shows_in_the_curves(tmp_path):
    report = evaluate(
        rho=[3.3, 6.7], **ONE, agents="strategic", forgetting=0.01, warmup=4000, epochs=3200
    )
    curve = report.curves.to_frame().query("vertiport == 0")
    assert curve["epoch"].iloc[-1] == 4100
    assert curve["rate_occupy"].iloc[0] < 0.1 < 0.9 < curve["rate_occupy"].iloc[-1]
    assert len(report.plot().axes) == 3
    report.save(tmp_path / "report.json")
    assert type(report).load(tmp_path / "report.json") == report


def test_no_convergence_is_said(monkeypatch):
    monkeypatch.setattr(cascade, "_MAX_ROUNDS", 12)
    monkeypatch.setattr(cascade, "_MAX_RATE_RANGE", 1e-9)
    report = evaluate(rho=[3.3, 6.7], **ONE, epochs=100)
    assert report.vertiports[0].settled is None
    assert "did not converge" in report.notes[0]


def test_gain_has_its_closed_form():
    # A lone owner gains eta - rho whenever that is positive.
    report, z = evaluate(rho=[3.3], corridors=1, epochs=400_000), 3.3 / 2
    expected = 2 * (norm.pdf(z) - z * norm.sf(z))
    assert report.vertiports[0].gain == pytest.approx(expected, abs=5 * 0.26 / 400_000**0.5)


@pytest.mark.parametrize("seed", range(3))
def test_many_vertiports_do_not_jump_past_their_fixed_point(seed):
    # If all believed that the others obey, intruders would be many. But they deter each other.
    rho = np.random.default_rng(seed).uniform(3.4, 6.5, 200)
    game = Game(rho, corridors=1)
    plan = Restricted().solve(game)
    shares = plan.occupancy[:, 0]
    intruders, met = np.zeros(200), np.ones(200)
    for _ in range(5000):
        leaves, takes = ndtr((10 * intruders - rho) / 2), ndtr((rho - 10 * met) / 2)
        away = shares * (leaves + takes)
        intruders += 0.005 * (takes.sum() - takes - intruders)
        met += 0.005 * (1 + takes.sum() - takes - (away.sum() - away) / (1 - shares) - met)
    found = cascade.settle(plan, game, Noise())
    assert found.converged
    assert found.worst == pytest.approx(np.maximum(leaves * (shares > 0), takes), abs=1e-6)
    assert found.worst.max() < 0.05
