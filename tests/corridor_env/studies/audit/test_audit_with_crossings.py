import json

import pytest

from coordinators import Restricted
from corridor_env import Game, InputError, Plan, audit
from corridor_env.studies.audit.games import drawn
from corridor_env.studies.audit.result import Audit
from corridor_env.studies.audit.shrinking import simplest

PATH = [(0, 1), (1, 2)]


class FillsAll:
    def solve(self, game):
        shares = Restricted().solve(game.replace(crossings=None)).occupancy
        return Plan.from_shares(game, shares, alpha=0.95)


def test_drawn_games_have_the_crossings_and_few_enough_actions_for_full():
    for batch in drawn(100, 0, 0.95, "constraint", crossings=[(0, 3)]):
        assert batch.base.crossings == ((0, 3),)
        assert batch.access.sum(axis=(0, 1)).max() <= 8


def test_shrinking_renumbers_the_crossing_that_it_keeps():
    def shows(game):
        return any({*game.rho[0, list(pair)]} == {3, 4} for pair in game.crossings)

    small = simplest([Game([[1, 2, 3, 4]], crossings=[(0, 1), (1, 2), (2, 3)])], shows)
    assert small == Game([[3, 4]], crossings=[(0, 1)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crossings": "1-1"}, "crossing itself"),
        ({"crossings": "0-9"}, "at most 6 corridors"),
        ({"crossings": "0-1", "capacity": 4}, "capacity at most 3"),
        ({"crossings": "0-2", "capacity": [1, 2]}, "corridor 2"),
    ],
)
def test_bad_crossings_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        audit(games=1, **options)


@pytest.mark.slow
def test_a_coordinator_that_ignores_crossings_gets_a_small_counterexample(capsys):
    assert audit(FillsAll, games=40).kept
    found = audit(FillsAll, games=40, crossings=PATH)
    assert found.counterexample.rho.shape == (2, 2)
    assert found.counterexample.crossings == ((0, 1),)
    assert "0-1 and 1-2" in " ".join(str(found).split())
    exec(found.breach.python, {"coordinator": FillsAll})
    assert capsys.readouterr().out == "violated\n"

    stored = json.loads(json.dumps(found.to_dict()))
    assert Audit.from_dict(stored).crossings == (tuple(PATH),)
    del stored["crossings"]
    assert Audit.from_dict(stored).crossings == ((),)


@pytest.mark.slow
@pytest.mark.parametrize("guarantee", ["constraint", "fleet"])
def test_restricted_keeps_its_promise_and_full_is_solved_in_every_game(guarantee):
    found = audit("restricted", games=100, crossings=PATH, guarantee=guarantee)
    assert found.kept
    assert (found.crash, found.disagreements, found.notes) == (None, 0, ())
    assert found.gap.games > 10
    assert found.gap.mean >= 0
