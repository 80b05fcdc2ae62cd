from statistics import median

import pytest

from coordinators import Restricted, restricted_is_feasible
from corridor_env import Reproduction, reproduce
from corridor_env.studies.paper import experiment as module
from corridor_env.studies.paper.claims import claims
from corridor_env.studies.paper.results import Trial


@pytest.fixture
def small(monkeypatch):
    monkeypatch.setattr(module, "PAPERS_SIZES", (2, 3))
    monkeypatch.setattr(module, "LARGER_SIZES", (50,))


@pytest.mark.parametrize(("n", "cost"), [(3, 6.2), (5, 7.6), (8, 8.7)])
def test_medians_are_the_literal_programs(n, cost):
    games = [game for game in module.papers_instances(n, 600) if restricted_is_feasible(game)]
    plans = [Restricted().solve(game) for game in games]
    # Costs have a deviation of about 2, so a median of 600 has an error of 0.1, and the
    # reference, a median of 100, one of 0.25.
    assert median(plan.average_cost for plan in plans) == pytest.approx(cost, abs=0.55)
    assert median(plan.gini for plan in plans) == pytest.approx(0.12, abs=0.03)


def test_all_formulations_meet_the_same_instances(small, tmp_path):
    result = reproduce(instances=6)
    frame = result.to_frame()
    costs = frame.pivot(
        index=["vertiports", "instance"], columns=["coordinator", "method"], values="average_cost"
    ).loc[[2, 3]]
    assert costs.shape == (12, 6)
    assert (costs.max(axis=1) - costs.min(axis=1)).max() < 1e-6
    feasible = [restricted_is_feasible(g) for n in (2, 3) for g in module.papers_instances(n, 6)]
    assert not all(feasible)
    assert costs.notna().all(axis=1).tolist() == feasible
    assert len(result.played) == sum(feasible)
    assert set(frame.dropna(subset="search_seconds").coordinator) == {"rr_f", "rr_x"}
    result.save(tmp_path / "result.json")
    assert Reproduction.load(tmp_path / "result.json") == result


def test_nothing_larger_is_tried_past_the_cutoff(small, monkeypatch, corridor):
    monkeypatch.setattr(module, "_QUICK", (3, 0.0, 100))
    assert {(t.vertiports, t.instance) for t in reproduce(quick=True).trials} == {(2, 0)}
    status, out, _ = corridor("reproduce --quick --seed 1 --plot figure.png")
    assert (status, "not reached" in out) == (0, True)


def test_claims_report_what_was_measured():
    trials = [
        Trial(5, 0, "full", "enumerate", 8.0, None, 7.0, 0.1),
        Trial(5, 0, "restricted", "enumerate", 0.5, None, 7.3, 0.1),
        Trial(5, 0, "restricted", "compact", 0.1, None, 7.0, 0.1),
        Trial(5, 0, "full", "compact", 0.2, None, 7.0, None),
    ]
    measured = [claim.measured.split(" (")[0] for claim in claims(trials)]
    assert measured == ["16x", "not reached", "within 3e-01", "1 differ in feasibility", "40x"]
