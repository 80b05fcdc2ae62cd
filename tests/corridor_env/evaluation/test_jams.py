"""Jams, against agents that block a replica at a known time, and against backlogs that clear."""

import numpy as np
import pandas as pd
import pytest

from corridor_env import Comparison, Report, evaluate
from corridor_env.evaluation.comparison import headline
from corridor_env.evaluation.report import DELAY_MEASURES
from corridor_env.studies.score_rows import ranked

# A day has 144 epochs, and the corridor carries 6 flights an hour.
ORDERLY = {"corridors": 1, "coordinator": "fcfs", "epoch_seconds": 600, "replicas": 32}
STEADY = ORDERLY | {"arrival_rate": [1.5, 1.5], "epochs": 32 * 720}
TIMETABLE = pd.DataFrame({"origin": ["A", "B"] * 180, "time_s": np.arange(180).repeat(2) * 2400})
DEMANDS = {
    "steady": STEADY,
    "daily": STEADY | {"daily_profile": [0, 1, 3, 1]},
    "timetable": ORDERLY | {"timetable": TIMETABLE},
}


class Blocking:
    """Obeys, but always occupies in the given replicas between their two epochs."""

    def __init__(self, spells):
        self.spells, self.epoch = spells, 0

    def act_batch(self, seen, rng):
        actions = np.array(seen.recommendation)
        for replica, (start, end) in self.spells.items():
            if start <= self.epoch < end:
                actions[..., replica] = seen.access[..., replica]
        self.epoch += 1
        return actions


@pytest.mark.parametrize("demand", DEMANDS)
def test_jammed_replicas_are_counted_and_dated(demand):
    report = evaluate(**DEMANDS[demand], agents=Blocking({3: (230, np.inf), 20: (375, np.inf)}))
    assert (report.overloaded, report.jammed_replicas) == (True, 2)
    # It takes a few flights to fill the queues, and a rush may have filled them already.
    assert report.jammed_at_s == pytest.approx([230 * 600, 375 * 600], abs=4 * 3600)
    assert any(x.startswith("Warning") and "2 of 32 replicas jammed" in x for x in report.notes)
    assert not report.intervals.keys() & set(DELAY_MEASURES)
    assert Report.from_dict(report.to_dict()) == report


@pytest.mark.parametrize("demand", DEMANDS)
def test_a_blockage_that_clears_is_no_jam(demand):
    report = evaluate(**DEMANDS[demand], agents=Blocking({3: (100, 200)}))
    assert (report.overloaded, report.jammed_replicas, report.jammed_at_s) == (False, 0, ())


@pytest.mark.parametrize("closure", ["all,20:00,40:00", "all,90:00,110:00", "all,100:00,130:00"])
@pytest.mark.parametrize("demand", DEMANDS)
def test_a_closure_is_no_jam(demand, closure):
    report = evaluate(**DEMANDS[demand], agents="obedient", closures=closure)
    assert report.jammed_replicas == 0 and not report.overloaded


def test_a_run_that_ends_in_a_rush_has_no_jam():
    report = evaluate(**STEADY | {"daily_profile": [0, 0, 0, 1]}, agents="obedient")
    assert report.flights.queued > 20
    assert (report.overloaded, report.jammed_replicas) == (False, 0)


def test_a_jam_too_young_to_tell_is_not_called_stable():
    report = evaluate(**STEADY, agents=Blocking({3: (100, 200), 4: (620, np.inf)}))
    assert (report.overloaded, report.jammed_replicas) == (None, 0)
    assert "1 of 32 replicas ended in what may be a jam" in report.notes[0]


def test_an_overloaded_delay_is_not_ranked():
    calm = evaluate(**STEADY, agents="obedient")
    jammed = evaluate(**STEADY, agents=Blocking({3: (230, np.inf)}))
    comparison = Comparison({"calm": calm, "jammed": jammed})
    differences = comparison.differences().set_index("measure")
    assert differences.loc[["mean_delay_s", "delay_gini"], ["low", "high"]].isna().all(axis=None)
    assert np.isnan([headline(jammed)[f"{x}_low"] for x in DELAY_MEASURES]).all()
    assert "yes, 1 of 32 jammed" in str(comparison)
    audits = dict.fromkeys(comparison)
    [alone] = ranked("rush", {"jammed": jammed}, audits).values()
    assert alone.overloaded and "mean_delay_s" not in alone.leads + alone.too_close
    assert "mean_delay_s" in ranked("rush", comparison.reports, audits)["calm"].leads


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "jammed"), [(0, 0), (3, 1)])
def test_rational_vertiports_jam_below_the_corridors_capacity(seed, jammed):
    """51 flights an hour arrive, and 45 leave once all eight queues are long."""
    options = {"vertiports": 8, "corridors": 1, "arrival_rate": 6.375, "coordinator": "fcfs"}
    report = evaluate(**options, epochs=320_000, replicas=16, seed=seed)
    assert (report.overloaded, report.jammed_replicas) == (bool(jammed), jammed)
    assert ("mean_delay_s" in report.intervals) != bool(jammed)
