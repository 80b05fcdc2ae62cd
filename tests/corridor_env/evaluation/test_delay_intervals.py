"""The Gini index of delays, the interval of the 95th percentile, and the range of every limit."""

import itertools

import numpy as np
import pytest
from scipy.stats import binom, norm

from corridor_env import Report, compare, evaluate
from corridor_env.evaluation.statistics.quantiles import percentile

BUSY = {"arrival_rate": [25, 10, 5], "corridors": 1}


@pytest.mark.parametrize("step", [0.001, 0.25])
@pytest.mark.parametrize("replicas", [8, 32])
def test_woodruffs_interval_covers_a_known_percentile(replicas, step):
    """Standard normal values, rounded up. A replica's share a tenth of their variance."""
    rng, runs, truth = np.random.default_rng(0), 150, np.ceil(norm.ppf(0.95) / step)
    groups, missed, widths = np.arange(replicas).repeat(100), 0, []
    for _ in range(runs):
        shared, own = rng.normal(size=replicas)[groups], rng.normal(size=len(groups))
        values = np.ceil((0.1**0.5 * shared + 0.9**0.5 * own) / step)
        order = values.argsort()
        value, limits = percentile(values[order], groups[order], np.ones_like(groups), replicas, 95)
        assert value == np.percentile(values, 95, method="inverted_cdf")
        if limits:
            missed += not limits.low <= truth <= limits.high
            widths.append((limits.high - limits.low) * step)
    assert missed <= binom.isf(1e-3, len(widths), 0.05)
    if replicas == 32:
        assert len(widths) > 0.9 * runs and np.median(widths) < 0.6


@pytest.mark.slow
def test_the_intervals_of_queues_cover_a_long_runs_figures():
    options = BUSY | {"warmup": 100, "replicas": 32}
    truth = evaluate(**options | {"replicas": 512}, epochs=1_000_000, seed=1000)
    reports = [evaluate(**options, epochs=16_000, seed=seed) for seed in range(60)]
    for measure in ("p95_delay_s", "delay_gini"):
        limits = [report.intervals[measure] for report in reports]
        missed = sum(not x.low <= getattr(truth, measure) <= x.high for x in limits)
        assert missed <= binom.isf(1e-3, len(reports), 0.05)


def test_the_gini_index_is_of_the_vertiports_that_had_flights():
    report = evaluate(arrival_rate=[25, 10, 5, 0], corridors=1, epochs=6400)
    delays = [x.mean_delay_s for x in report.vertiports[:3]]
    gaps = sum(abs(a - b) for a, b in itertools.product(delays, repeat=2))
    assert report.delay_gini == pytest.approx(gaps / (2 * 3 * sum(delays)))
    assert report.intervals["delay_gini"].low < report.delay_gini
    words = " ".join(str(report.details()).split())  # A line may end between the two words.
    assert words.index("delay Gini") < words.index("realised cost")


@pytest.mark.parametrize("replicas", [2, 3])
def test_no_limit_is_impossible(replicas):
    """So few replicas give very wide intervals."""
    comparison = compare(**BUSY, coordinators=["fcfs", "restricted"], epochs=200, replicas=replicas)
    most = {"places_used": 1} | dict.fromkeys(["gini", "planned_gini", "delay_gini"], 2 / 3 + 1e-9)
    for report in comparison.reports.values():
        assert "mean_delay_s" in report.intervals
        for name, limits in report.intervals.items():
            assert 0 <= limits.low <= getattr(report, name) <= limits.high <= most.get(name, np.inf)
    differences = comparison.differences().set_index("measure")
    assert "p95_delay_s" not in differences.index
    assert (differences.filter(like="gini", axis=0)[["low", "high"]].abs() <= most["gini"]).all(
        axis=None
    )


def test_an_old_report_loses_its_impossible_limits():
    old = evaluate(**BUSY, epochs=640).to_dict() | {"format_version": 2}
    old["intervals"]["mean_delay_s"]["low"] = -475.0
    assert Report.from_dict(old).intervals["mean_delay_s"].low == 0
    assert "mean_delay_s" not in Report.from_dict(old | {"overloaded": True}).intervals


@pytest.mark.parametrize(("warmup", "warned"), [(0, True), (1000, False)])
def test_a_short_run_from_empty_queues_says_that_its_delay_is_too_low(warmup, warned):
    options = {"vertiports": 8, "corridors": 1, "coordinator": "fcfs", "agents": "obedient"}
    report = evaluate(arrival_rate=51 / 8, epochs=3200, warmup=warmup, **options)
    assert any("starts with empty queues" in x for x in report.notes) == warned
    # The M/D/1 queue's delay is 30 u / (1 - u) seconds at a utilisation of u.
    assert (
        warned or report.intervals["mean_delay_s"].low < 170 < report.intervals["mean_delay_s"].high
    )
