from pathlib import Path

import numpy as np
import pytest
from reference import EXAMPLE
from scipy.stats import binom, norm

from corridor_env import Comparison, Game, InputError, Plan, compare, load_sweep, sweep
from corridor_env.studies import suite

STORED = Path(__file__).parents[2] / "fixtures" / "formats_1"
COLUMNS = ["coordinator", "measure", "difference", "low", "high"]


class Shares:
    def __init__(self, *shares, alpha=None):
        self.shares, self.alpha = shares, alpha

    def solve(self, game):
        return Plan.from_shares(game, self.shares, alpha=self.alpha)


@pytest.mark.slow
def test_differences_cover_the_exact_ones_and_are_no_wider_than_they_need_be():
    # Obedient vertiports pay rho whenever the other owns: [3, 2.5] against [4.2, 1.5].
    rivals = {"even": Shares(0.5, 0.5), "uneven": Shares(0.3, 0.7)}
    truth = {"average_cost": 2.85 - 2.75, "gini": 2.7 / 11.4 - 0.5 / 11}
    seeds, options = 200, {"agents": "obedient", "epochs": 1600, "replicas": 16}
    frames = [
        compare(Game([6, 5], corridors=1), rivals, seed=seed, **options).differences()
        for seed in range(seeds)
    ]
    for measure, exact in truth.items():
        value, low, high = np.array([x.set_index("measure").loc[measure][1:] for x in frames]).T
        assert ((low <= exact) & (exact <= high)).sum() >= binom.ppf(0.001, seeds, 0.95)
        # Student's t is 2.13, and a deviation over 200 seeds has an error of 5%.
        assert np.mean(high - low) / 2 < 2.13 * np.std(value) * (1 + 3 * 0.05)


@pytest.mark.slow
def test_the_rush_hour_has_no_winner_on_delay():
    options = suite.COMMON | suite.SETTINGS | suite.SCENARIOS["rush hour"]
    found = compare(None, ["restricted", "fcfs"], **options | {"replicas": 256, "epochs": 46_080})
    delay = found.differences().set_index("measure").loc["mean_delay_s"]
    assert delay.difference == found["fcfs"].mean_delay_s - found["restricted"].mean_delay_s
    assert delay.low < 0 < delay.high
    alone = found.to_frame().iloc[0]
    assert delay.high - delay.low < (alone.mean_delay_s_high - alone.mean_delay_s_low) / 2


def test_differences_survive_storage_and_leave_out_a_pooled_gini(tmp_path):
    found = compare(None, ["restricted", "nominal"], redraw="epoch", epochs=2000)
    found.save(tmp_path / "both.json")
    frame = Comparison.load(tmp_path / "both.json").differences()
    assert frame.equals(found.differences()) and list(frame) == COLUMNS
    assert frame.measure.tolist() == ["average_cost", "planned_average_cost", "planned_gini"]
    assert set(frame.coordinator) == {"nominal"} and frame.notna().all(axis=None)


def test_a_solvers_last_digits_are_no_difference():
    frame = compare(EXAMPLE, ["restricted", "rr_x", "full"], epochs=500).differences()
    planned = frame[frame.measure == "planned_average_cost"]
    assert planned.difference.tolist() == [0, 0]
    assert (planned.low <= 0).all() and (planned.high >= 0).all()


def test_without_intervals_there_are_differences_but_no_limits():
    lone = compare(EXAMPLE, ["restricted", "none"], epochs=50, replicas=1)
    for found in (lone, Comparison.load(STORED / "comparison.json")):
        frame = found.differences()
        assert frame.difference[0] == found["none"].average_cost - found["restricted"].average_cost
        assert frame[["low", "high"]].isna().all(axis=None)
    empty = compare(EXAMPLE, ["restricted"], epochs=50).differences()
    assert (list(empty), len(empty)) == (COLUMNS, 0)


def test_the_bound_is_the_worst_rows_own():
    class TwoLevels:
        def solve(self, game):
            if game.rho[0, 0] < 1.5:
                return Plan.from_shares(game, [1, 0], alpha=0.95)
            return Plan.from_shares(game, [1, 0], alpha=0.6)

    found = compare(None, [TwoLevels()], vertiports=2, corridors=1, redraw="epoch", epochs=2000)
    row = found.to_frame().iloc[0]
    assert (found["TwoLevels"].bound, row.bound) == (0.4, 0.05)
    assert norm.sf(1.5 / 2) < row.worst_predicted < norm.sf(1 / 2)


@pytest.mark.slow
def test_a_sweep_carries_the_audit_the_intervals_and_the_warnings(tmp_path):
    grid = {"coordinator": ["restricted", Shares(1, 0, alpha=0.95)]}
    options = {"rho": [1, 5], "corridors": 1, "agents": "obedient", "epochs": 20_000}
    sweep(grid=grid, out=tmp_path, jobs=1, **options)
    frame = load_sweep(tmp_path)
    assert frame.audit_kept.tolist() == [True, False]
    assert frame.audit_worst_rate[1] == pytest.approx(norm.sf(0.5))
    assert frame.promised_share.tolist() == [1, 1]
    assert frame.average_cost_high.tolist() == pytest.approx([0.5, 2.5], abs=0.05)
    assert frame.highest_regret[1] == pytest.approx(2 * norm.pdf(0.5) - norm.sf(0.5), abs=0.03)
    assert "The audit proves" in frame.reason[1]
    warned = sweep(grid={"agents": ["q-learning", "rational"]}, epochs=64, jobs=1).warnings
    assert "agents explored" in warned[0] and warned.isna()[1]


@pytest.mark.parametrize("reports", [{}, {"a": 3}, []])
def test_a_comparison_needs_labelled_reports(reports):
    with pytest.raises(InputError, match="reports by label"):
        Comparison(reports)
