"""Each cell of the docs' table of guarantees is played here."""

import re
from pathlib import Path

import numpy as np
import pytest
import reference
from reference import assert_binomial
from scipy.stats import norm

from coordinators import RRF, RRX, Full, Restricted
from corridor_env import Game, InfeasibleError, Plan, evaluate

PAGE = Path(__file__).parents[2] / "docs" / "guarantees.md"
GUARANTEES = ("constraint", "vertiport", "fleet", "cantelli")
# One rare large value, just past the margin, is the worst shape for a Gaussian margin.
SPIKE = [0] * 15 + [1]
CONDITIONS = {
    "The paper's noise": {},
    "Noise of any shape": {"noise_samples": SPIKE},
    "Persistent noise, in a fixed game": {"noise_persistence": 0.9},
    "Correlated noise": {"noise_correlation": -0.5},
    "Gaussian noise on each corridor": {"noise": "corridor"},
    "Noise of any shape on each corridor": {"noise": "corridor", "noise_samples": [1] * 24 + [-1]},
    "Noise larger than believed": {"noise_scale": 3},
    "Quantal or greedy agents": {"agents": "quantal", "temperature": 3},
}


def z_of(guarantee, n, r, alpha=0.95):
    levels = {"constraint": alpha, "vertiport": alpha ** (1 / r), "fleet": 1 - (1 - alpha) / n / r}
    return norm.ppf(levels[guarantee]) if guarantee in levels else (alpha / (1 - alpha)) ** 0.5


def documented(row):
    line = re.search(rf"^\| {row} \|(.*)\|$", PAGE.read_text(encoding="utf-8"), re.MULTILINE)
    return dict(zip(GUARANTEES, (cell.strip() for cell in line[1].split("|")), strict=True))


def binding(guarantee, n, r):
    """Every margin, for owning and for yielding, is exactly what the guarantee asks."""
    return Game([5] * n, r, sigma=5 / z_of(guarantee, n, r))


@pytest.mark.parametrize("guarantee", GUARANTEES)
@pytest.mark.parametrize("condition", CONDITIONS)
@pytest.mark.quick_cases(8)
def test_the_table(condition, guarantee):
    options = CONDITIONS[condition] | {"guarantee": guarantee, "epochs": 200_000}
    verdicts = [evaluate(binding(guarantee, *size), **options).verdict for size in ((3, 3), (3, 1))]
    assert "no_guarantee" not in verdicts
    assert documented(condition)[guarantee] == ("no" if "violated" in verdicts else "yes")


@pytest.mark.parametrize("guarantee", GUARANTEES)
@pytest.mark.parametrize(
    ("coordinator", "row"),
    [
        ("restricted", "Strategic agents"),
        ("self-consistent", "Strategic agents, under `self-consistent`"),
    ],
)
@pytest.mark.quick_cases(2)
def test_the_table_for_strategic_agents(coordinator, row, guarantee):
    options = {"rho": [3.3, 20], "conflict_cost": 23.3, "sigma": 3.3 / z_of(guarantee, 2, 1)}
    if guarantee == "cantelli":
        # Its margin has room to spare for Gaussian noise, so take a shape that uses it up.
        shape = np.repeat([4.6, 3.1, -0.25], [35, 25, 940])
        options = {"rho": [4.36, 60], "conflict_cost": 64.36, "sigma": 1, "noise_samples": shape}
        options |= {"epochs": 500_000, "replicas": 200}
    options |= {"corridors": 1, "delta": 0, "agents": "strategic", "warmup": 6000}
    verdict = evaluate(coordinator=coordinator, guarantee=guarantee, **options).verdict
    assert verdict == {"yes": "holds", "no": "violated"}[documented(row)[guarantee]]


@pytest.mark.parametrize("guarantee", GUARANTEES)
def test_the_table_for_lasting_noise_with_queues(guarantee):
    """Each has its own corridor. Margins bind, under `fleet` while two have a flight."""
    options = {"arrival_rate": [1] * 6, "corridors": 6, "access": np.eye(6), "rho_base": 5}
    options |= {"rho_step": 0, "sigma": 4.9999 / z_of(guarantee, 2, 1), "noise_persistence": 1}
    if guarantee == "cantelli":
        options["noise_samples"] = [0] * 20 + [1]
    report = evaluate(guarantee=guarantee, epochs=80_000, replicas=400, **options)
    assert report.audit.kept
    said = documented("Persistent noise, with queues")[guarantee]
    assert said == ("no" if report.verdict == "violated" else "yes")


@pytest.mark.parametrize("guarantee", GUARANTEES[1:])
@pytest.mark.parametrize("kind", [Full, Restricted, RRF, RRX])
@pytest.mark.parametrize("seed", range(8))
def test_a_guarantee_is_the_papers_program_with_wider_margins(seed, kind, guarantee):
    game, alpha, delta = reference.random_case(seed)
    game = game.replace(sigma=game.sigma / 2)
    each, pairs = game.access.sum(axis=1).clip(1), game.access.sum()
    z = np.array([z_of(guarantee, pairs / r, r, alpha) for r in each])
    widened = game.replace(sigma=game.sigma * z / norm.ppf(0.9))

    def objective(coordinator, game):
        try:
            return coordinator.solve(game).objective
        except InfeasibleError:
            return None

    expected = objective(kind(0.9, delta, method="enumerate"), widened)
    assert objective(kind(alpha, delta, guarantee=guarantee), game) == pytest.approx(expected)


def test_the_fleet_is_judged_on_anybody_deviating():
    report = evaluate(binding("fleet", 3, 3), guarantee="fleet", noise="corridor")
    assert (report.guarantee, report.fleet.rate) == ("fleet", report.any_deviation_rate)
    assert report.fleet.predicted == pytest.approx(1 - (1 - 0.05 / 9) ** 9, rel=1e-5)
    assert_binomial(report.fleet.deviations, report.epochs, report.fleet.predicted)
    assert "anybody" in str(report)

    class Boastful:
        def solve(self, game):
            return Plan.from_shares(game, [1, 1, 0.2], alpha=0.95, guarantee="fleet")

    report = evaluate(rho=[3.6, 3.6, 6.4], corridors=1, coordinator=Boastful())
    assert report.verdict == "violated"
    assert all(row.high < 0.05 for vertiport in report.vertiports for row in vertiport.roles)


def test_guarantees_hold_in_batches_of_redrawn_games():
    report = evaluate(redraw="epoch", sigma=1, guarantee="fleet", noise="corridor")
    assert (report.verdict, report.fleet.epochs) == ("holds", 100_000 - report.fallback_epochs)
    assert_binomial(report.fleet.deviations, report.fleet.epochs, report.fleet.predicted)
