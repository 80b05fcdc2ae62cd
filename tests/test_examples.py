"""The examples that need no trainer. The others are tested in trainers/."""

import runpy
from pathlib import Path

import pytest

from corridor_env import compare, evaluate

EXAMPLE = Path(__file__).parents[1] / "examples/learn_coordinator.py"


def cut_in_delay(epochs, **search):
    """The learned coordinator's mean delay minus Restricted's, and Restricted's."""
    example = runpy.run_path(str(EXAMPLE))
    both = {"restricted": "restricted", "learned": example["train"](**search)}
    result = compare(example["SCENARIO"], both, epochs=epochs, replicas=64, seed=1)
    (row,) = result.differences().query("measure == 'mean_delay_s'").itertuples()
    assert result["learned"].verdict != "violated"
    return row, result["restricted"].mean_delay_s


def test_a_short_search_beats_restricted():
    difference, _ = cut_in_delay(9600, generations=1, candidates=4)
    assert difference.high < 0


@pytest.mark.slow
def test_the_whole_search_cuts_the_delay_by_5_percent():
    difference, delay = cut_in_delay(128_000)
    assert difference.high < -0.05 * delay


def test_the_crossing_city_has_no_conflict_among_obedient_vertiports():
    city = EXAMPLE.with_name("crossing_city.toml")
    report = evaluate(city, agents="obedient", epochs=400, replicas=4, warmup=0)
    assert report.flights.departed > 100
    assert report.conflict_rate == 0
