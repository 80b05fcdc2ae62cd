"""A quick part of the calibration benchmark."""

import numpy as np
import pytest
from scipy.stats import binom

from benchmarks.calibration import CASES, misses
from corridor_env import evaluate
from corridor_env.evaluation.statistics.intervals import half_width, leave_out


@pytest.mark.parametrize(
    ("name", "seeds"),
    [
        ("Equal costs, obedient agents", 60),
        ("Independent epochs", 60),
        ("Persistence 0.99", 100),
        ("Persistence 1, 200 flights", 30),
        ("Your own lasting noise", 60),
        ("A game an episode", 30),
        ("Strategic agents", 20),
        ("Queues", 15),
    ],
)
@pytest.mark.quick_cases(3)
def test_limits_and_intervals_rarely_miss(name, seeds):
    missed, tried = misses(CASES[name]._replace(larger=CASES[name].larger // 8), seeds)
    assert tried["low"] == tried["high"] == seeds
    for key, runs in tried.items():
        assert missed[key] <= binom.isf(0.001, runs, 0.01 if key in ("low", "high") else 0.05), key


def test_a_wrong_truth_is_seen_to_be_missed():
    wrong = {(0, "occupy"): 0.5, (0, "yield"): -1, "gini": 0.9}
    missed, _ = misses(CASES["Independent epochs"]._replace(known=wrong, larger=1), 3)
    assert missed["low"] == missed["high"] == missed["gini"] == 3


@pytest.mark.parametrize("groups", [8, 32])
def test_intervals_cover_the_mean_of_skewed_replicas(groups):
    drawn = np.random.default_rng(0).exponential(size=(20_000, groups))
    outside = np.abs(drawn.mean(axis=1) - 1) > half_width(leave_out(drawn) / (groups - 1))
    assert outside.sum() <= binom.isf(0.001, len(drawn), 0.05)


def test_too_few_draws_of_lasting_noise_give_no_intervals():
    options = {"rho": [4, 5], "noise_persistence": 1, "epochs": 640}
    few, enough = evaluate(**options, replicas=8), evaluate(**options, replicas=32)
    assert (few.intervals, "average_cost" in enough.intervals) == ({}, True)
    assert any("replicas=32" in note for note in few.notes)
