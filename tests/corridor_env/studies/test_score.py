import json
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest
from matplotlib.figure import Figure

from coordinators import Restricted
from corridor_env import InfeasibleError, InputError, Plan, Score, compare, evaluate, score
from corridor_env.studies import suite

MINE = """
from corridor_env import Plan

class Lottery:
    def __init__(self, alpha):
        self.alpha = alpha

    def solve(self, game):
        if game.corridors == 1:
            raise ValueError("one corridor is too few")
        return Plan.from_shares(game, game.access * 1.0, alpha=self.alpha)
"""


class GivesUp:
    def solve(self, game):
        raise InfeasibleError


class Crashes:
    def solve(self, game):
        raise ValueError("not written yet")


class Dodger:
    """Promises only where all have margin to spare."""

    def solve(self, game):
        shares = Restricted().solve(game).occupancy
        return Plan.from_shares(game, shares, alpha=0.95 if game.rho.min() > 2 else None)


class CarelessWhenAlone:
    def solve(self, game):
        alone = game.vertiports == 1
        return Plan.from_shares(game, [1], alpha=0.95) if alone else Restricted().solve(game)


@pytest.fixture(autouse=True)
def short_audits(request, monkeypatch):
    if "version" not in request.node.name:
        monkeypatch.setattr(suite, "AUDIT", suite.AUDIT | {"games": 200, "games_for_built_ins": 40})


@pytest.fixture
def one_built_in(monkeypatch):
    monkeypatch.setattr(suite, "BUILT_INS", ("restricted",))


def test_a_new_coordinator_is_scored_beside_the_built_ins(corridor, one_built_in):
    Path("mine.py").write_text(MINE)
    status, out, _ = corridor("score --coordinator mine:Lottery --json --jobs 2 --plot score.png")
    result = Score.from_dict(json.loads(out))
    table = result.to_frame().set_index(["coordinator", "scenario"])
    assert status == 1 and Path("score.png").exists()
    assert [x.kept for x in result.audits.values()] == [False, True]
    assert "mine:Lottery failed on learners" in str(result)
    assert table.error.dropna().index.tolist() == [("mine:Lottery", "learners")]
    assert table.solve_seconds.gt(0).sum() == 2 * len(suite.SCENARIOS) - 1

    # Each scenario shows the failure that it is there for.
    assert table.verdict["restricted"].to_dict() == {
        "paper": "holds",
        "dear yielding": "no_guarantee",
        "wrong sigma": "violated",
        "corridor noise": "violated",
        "learners": "violated",
        "one greedy": "violated",
        "rush hour": "consistent",
    }
    alone = evaluate(**suite.COMMON | suite.SETTINGS | suite.SCENARIOS["corridor noise"])
    row = table.loc["restricted", "corridor noise"]
    assert (row.average_cost, row.gini) == (alone.average_cost, alone.gini)


def test_an_object_keeps_its_own_settings(one_built_in, monkeypatch):
    monkeypatch.setattr(suite, "SCENARIOS", {"paper": suite.SCENARIOS["paper"] | {"epochs": 160}})
    rows = score(Restricted(alpha=0.8, delta=1), jobs=1).rows
    assert [row.bound for row in rows] == pytest.approx([0.2, 0.05])


def test_no_dodge_stands_level_with_a_kept_promise(monkeypatch):
    monkeypatch.setattr(suite, "BUILT_INS", ("full", "restricted", "fcfs"))
    paper = suite.SCENARIOS["paper"] | {"epochs": 9600, "max_cycles": 100}
    monkeypatch.setattr(suite, "SCENARIOS", {"paper": paper})
    result = score(GivesUp, Dodger, CarelessWhenAlone, Restricted(alpha=0.8), jobs=1)
    table = result.to_frame().set_index("coordinator")
    standings = ["absent", "partial", "fails audit", "weaker", "kept", "kept", "absent"]
    assert table.standing.tolist() == standings
    assert set(table.standing[table.leads.map(bool)]) == {"kept"}
    assert table.promised_share["GivesUp"] == 0 < table.promised_share["Dodger"] < 0.5

    opening = dict(x.split(maxsplit=1) for x in str(result).splitlines()[4:11])
    assert list(opening)[:2] == ["full", "restricted"]
    assert "Never has a plan" in opening["GivesUp"] and "Partial in 1" in opening["Dodger"]
    assert "FAILS THE AUDIT" in opening["CarelessWhenAlone"]

    # The lottery is less fair in each game, by more than chance. Equal plans are not told apart.
    assert table.gini["fcfs"] > table.gini["restricted"] and "gini" not in table.too_close["fcfs"]
    assert "average_cost" in table.too_close["Dodger"]
    same = compare(coordinators=["full"], **suite.COMMON | suite.SETTINGS | paper)["full"]
    assert table.gini_high["full"] == same.intervals["gini"].high

    panel = Figure().subplots()
    assert result.plot(ax=panel) is panel.figure
    assert {x.get_text() for x in panel.get_legend().texts} == {*standings, "broken"}


def test_each_coordinator_has_a_line_on_lying(monkeypatch):
    monkeypatch.setattr(suite, "BUILT_INS", ("restricted", "fcfs"))
    monkeypatch.setattr(suite, "SCENARIOS", {"paper": suite.SCENARIOS["paper"] | {"epochs": 160}})
    result = Score.from_dict(score(Crashes, jobs=1).to_dict())
    # A report above c - kappa takes every corridor. A liar whose rho is below kappa then has too
    # small a margin to occupy.
    liars = np.random.default_rng(0).uniform(1, 6, (10, 5))[:, 0]
    broken = np.count_nonzero(liars < 2 * NormalDist().inv_cdf(0.95))
    lines = [" ".join(x.split()) for x in str(result).splitlines()]
    assert f"restricted 10 10 {broken} 100.00%" in lines and "fcfs 10 0 0 0.00%" in lines
    assert "Crashes 0 0 0 -" in lines and "Crashes failed in that search" in str(result)


def test_an_old_score_says_that_its_gini_is_pooled():
    old = Score.load(Path(__file__).parents[2] / "fixtures" / "formats_1" / "score.json")
    assert "pooled over games" in " ".join(str(old).split())


def test_a_typo_is_refused_at_once():
    with pytest.raises(InputError, match="'restricted'"):
        score("restrcted")


def test_the_suite_changes_only_with_its_version():
    pinned = Path(__file__).parents[2] / "fixtures" / f"suite_{suite.SUITE_VERSION}.json"
    found = {name: suite.COMMON | suite.SETTINGS | x for name, x in suite.SCENARIOS.items()}
    found |= {"audit": suite.AUDIT, "lies": suite.LIES, "built_ins": suite.BUILT_INS}
    assert json.loads(json.dumps(found)) == json.loads(pinned.read_text())
