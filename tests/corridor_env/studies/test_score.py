import json
from pathlib import Path

import pytest

from coordinators import Restricted
from corridor_env import InputError, Score, evaluate, score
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


@pytest.fixture
def one_built_in(monkeypatch):
    monkeypatch.setattr(suite, "BUILT_INS", ("restricted",))


def test_a_new_coordinator_is_scored_beside_the_built_ins(corridor, one_built_in):
    Path("mine.py").write_text(MINE)
    status, out, _ = corridor("score --coordinator mine:Lottery --json --jobs 2")
    result = Score.from_dict(json.loads(out))
    table = result.to_frame().set_index(["coordinator", "scenario"])
    assert status == 1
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


def test_a_typo_is_refused_at_once():
    with pytest.raises(InputError, match="'restricted'"):
        score("restrcted")


def test_the_suite_changes_only_with_its_version():
    pinned = Path(__file__).parents[2] / "fixtures" / f"suite_{suite.SUITE_VERSION}.json"
    found = {name: suite.COMMON | suite.SETTINGS | x for name, x in suite.SCENARIOS.items()}
    assert json.loads(json.dumps(found)) == json.loads(pinned.read_text())
