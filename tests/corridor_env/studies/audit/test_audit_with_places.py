"""The audit where corridors hold several flights, and deviations are fined."""

import json
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest
import reference

from coordinators import Full, Restricted
from corridor_env import Audit, Game, GameBatch, InputError, Plan, audit
from corridor_env.model.defaults import GUARANTEES
from corridor_env.studies.audit.games import drawn
from corridor_env.studies.audit.shrinking import simplest

NORMAL = NormalDist()
Z = NORMAL.inv_cdf(0.95)


class IgnoresCapacity:
    def solve(self, game):
        return Restricted().solve(game.replace(capacity=1))


class Overfills:
    def solve(self, game):
        return Restricted().solve(game.replace(capacity=game.capacity + 1))


class FirstCapacityForAll:
    def solve(self, game):
        return Restricted().solve(game.replace(capacity=game.capacity[0]))


class FineAddsToRho:
    """Right for those who occupy. For those who yield the sign is wrong, which is only timid."""

    def solve(self, game):
        rho = game.rho + game.fine
        return Restricted().solve(game.replace(rho=rho, fine=0))


class DoublesTheFine:
    def solve(self, game):
        return Restricted().solve(game.replace(fine=2 * game.fine))


class FineRewardsTakingAPlace:
    """It leaves a corridor empty if rho - fine, and not fine - rho, is margin enough."""

    def solve(self, game):
        if game.fine and (game.rho.T - game.fine >= Z * game.sigma).all():
            return Plan.from_joint(game, [0 * game.access], alpha=0.95)
        return Restricted().solve(game)


class IgnoresTheFine:
    def solve(self, game):
        return Full().solve(game.replace(fine=0))


class ForgetfulInBulk:
    def solve(self, game):
        return Restricted().solve(game)

    def solve_batch(self, games):
        plain = (games.game(k).replace(capacity=1, fine=0) for k in range(len(games)))
        return Restricted().solve_batch(GameBatch.of(*plain))


class Tiring:
    """Overfills, but not in the first games that it sees."""

    asked = 0

    def solve(self, game):
        self.asked += 1
        return (Overfills() if self.asked > 20 and game.fine else Restricted()).solve(game)


def said(result):
    return " ".join(str(result).split())


def assert_line_shows_it(result, capsys):
    capsys.readouterr()
    exec(result.breach.python, dict(globals()))
    assert capsys.readouterr().out == "violated\n"


def literal_rate(game, plan, witness):
    """The recommendations are those seen in a sample. Each of ours leaves nothing to chance."""
    i, told = game.names.index(witness.vertiport), witness.recommendation
    seen = [x for x in np.unique(plan.sample(0, 200), axis=0).tolist() if tuple(x[i]) == told]
    others = [x for x in reference.own_actions(game, i) if x != told]
    [gain] = {round(max(reference.gain(game, x, i, y) for y in others), 9) for x in seen}
    return NORMAL.cdf(gain / game.sigma[i])


@pytest.mark.parametrize("guarantee", GUARANTEES)
@pytest.mark.parametrize(("capacity", "fine"), [(2, 0), (1, 2), ([1, 3], 0.5)])
@pytest.mark.parametrize(
    "name", ["full", "restricted", "rr_f", "rr_x", "self-consistent", "adaptive"]
)
@pytest.mark.quick_cases(12)
def test_every_built_in_keeps_its_promise(name, capacity, fine, guarantee):
    result = audit(name, guarantee=guarantee, games=60, capacity=capacity, fine=fine)
    assert (result.kept, result.guarantee) == (True, guarantee)
    assert not result.crash and not result.disagreements and "Full failed" not in said(result)
    assert result.gap.mean >= 0


@pytest.mark.parametrize(
    ("kind", "rules", "vertiports", "capacity", "fined"),
    [
        (IgnoresCapacity, {"capacity": 4, "fine": 0.5}, 2, [2], False),
        (Overfills, {"capacity": [3, 2], "fine": 0.5}, 2, [1], False),
        (FirstCapacityForAll, {"capacity": [2, 3, 2]}, 2, [1, 2], False),
        (DoublesTheFine, {"capacity": 2, "fine": 0.75}, 1, [1], True),
        (FineRewardsTakingAPlace, {"fine": 0.75}, 1, [1], True),
    ],
)
def test_a_fault_has_a_small_true_witness(kind, rules, vertiports, capacity, fined, capsys):
    result = audit(kind, games=100, **rules)
    game, breach = result.counterexample, result.breach
    assert (game.vertiports, game.capacity.tolist(), game.fine > 0) == (vertiports, capacity, fined)
    assert (game.conflict_cost, round(game.fine, 1)) == (10, game.fine)
    rate = literal_rate(game, kind().solve(game), breach.witness)
    assert breach.rate == pytest.approx(rate, abs=1e-5) and rate > 0.05
    assert "because it was simplified" in said(result)
    assert_line_shows_it(result, capsys)


def test_a_coordinator_for_the_papers_model_passes_by_default():
    result = audit(IgnoresCapacity, games=100)
    assert (result.kept, result.capacities, result.fines) == (True, ((1,),), (0,))
    assert "capacity 1, with no fine" in said(result)


@pytest.mark.parametrize("kind", [IgnoresTheFine, FineAddsToRho])
def test_a_fine_that_goes_unused_shows_as_refusals(kind):
    result = audit(kind, games=100, fine=1)
    assert result.kept and result.promised_share < 1
    # Those who yield have a margin of 10 - 7 + fine, and need 2 Z.
    for fine, share in ((2 * Z - 3.001, None), (2 * Z - 2.999, 0)):
        game = Game([7, 7], 1, fine=fine)
        plan = reference.optimum(game, 0.95, 3, reference.joint_actions(game))
        assert (plan is None) == (share is None)
        assert audit(kind, games=[game]).promised_share == share


def test_a_fine_that_goes_unused_shows_in_the_gap():
    game = Game([3, 4, 5, 6], 1, capacity=2, fine=1)
    own, best = (
        reference.optimum(x, 0.95, 0, reference.joint_actions(x))[0]
        for x in (game.replace(fine=0), game)
    )

    class Fair:
        def solve(self, game):
            return Full(delta=0).solve(game.replace(fine=0))

    gap = audit(Fair, games=[game], delta=0).gap
    assert (gap.optimal, gap.mean) == (0, pytest.approx(own / best - 1, abs=1e-5))


def test_solve_batch_is_held_to_the_capacity(capsys):
    result = audit(ForgetfulInBulk, games=60, capacity=3)
    game = result.counterexample
    assert (result.breach.method, game.rho.shape, game.capacity[0]) == ("solve_batch", (2, 1), 2)
    # It is told to yield beside a free place.
    rate = NORMAL.cdf(game.rho[game.names.index(result.breach.witness.vertiport), 0] / 2)
    assert result.breach.rate == pytest.approx(rate, abs=1e-5)
    assert Game(**result.disagreement.game).capacity.tolist() == [2]
    assert_line_shows_it(result, capsys)


def test_solve_batch_is_held_to_the_fine():
    result = audit(ForgetfulInBulk, games=60, fine=1)
    game = Game(**result.disagreement.game)
    assert (result.kept, game.rho.shape) == (True, (1, 1))
    assert game.rho[0, 0] < Z * game.sigma[0] <= game.rho[0, 0] + game.fine
    assert "solve_batch no plan" in result.disagreement.what


def test_a_line_that_needs_all_the_games_draws_the_same(capsys):
    result = audit(Tiring, games=40, capacity=[2, 1], fine=0.25)
    assert "games=40, seed=0, capacity=[2, 1], fine=0.25" in result.breach.python
    assert_line_shows_it(result, capsys)


@pytest.mark.parametrize("capacity", [2, [3, 1]])
def test_drawn_games_sit_on_the_edges(capacity):
    batches = drawn(2000, 0, 0.95, "constraint", capacity, 1.5)
    games = [x.game(k) for x in batches for k in range(len(x))]
    assert all((x.capacity == capacity).all() and x.fine == 1.5 for x in games)
    regimes = {
        "just occupies": lambda g: np.isclose(g.rho.T + 1.5, Z * g.sigma),
        "just yields": lambda g: np.isclose(g.conflict_cost - g.rho.T + 1.5, Z * g.sigma),
        "just overfills": lambda g: np.isclose(g.rho.T - g.conflict_cost + 1.5, Z * g.sigma),
        "just leaves empty": lambda g: np.isclose(1.5 - g.rho.T, Z * g.sigma) & (g.sigma > 0),
        "places to spare": lambda g: g.access.sum(axis=0) < g.capacity,
        "four too many": lambda g: g.access.sum(axis=0) == g.capacity.max() + 4,
    }
    assert [name for name, has in regimes.items() if sum(has(g).any() for g in games) < 30] == []


def test_given_games_keep_their_own_rules_unless_told():
    rules = [{}, {"capacity": 2}, {"capacity": 2, "fine": 1}, {"fine": 1}, {"capacity": [2, 1]}]
    games = [Game([7, 7, 7], 2, **x) for x in rules]
    result = audit(games=games)
    assert (result.capacities, result.fines) == (((1,), (2,), (2, 1)), (0, 1))
    assert "capacities 1, 2 and [2, 1], with fines of 0 and 1" in said(result)
    assert (result.outcomes[0].games, result.disagreements) == (2, 0)
    result = audit(games=games, capacity=1, fine=0.5)
    assert (result.capacities, result.fines, result.outcomes[0].games) == (((1,),), (0.5,), 5)


def test_shrinking_keeps_capacity_and_fine_in_step():
    def shows(game):
        has_both = any((game.capacity == 3) & (game.rho[0] == 0.7 * game.conflict_cost))
        return has_both and game.fine == game.conflict_cost / 4

    start = Game([[20, 70, 40]], conflict_cost=100, sigma=20, capacity=[2, 3, 1], fine=25)
    assert simplest([start], shows) == Game([7], 1, capacity=3, fine=2.5)


def test_the_command_and_what_it_stores(corridor):
    command = "audit --games 20 --capacity 1,2 --fine 0.5"
    assert "capacity [1, 2], with a fine of 0.5" in corridor(command)[1]
    result = Audit.from_dict(json.loads(corridor(f"{command} --json")[1]))
    assert result == audit(games=20, capacity=np.array([1, 2]), fine=0.5)
    old = Audit.load(Path(__file__).parents[3] / "fixtures" / "formats_1" / "audit.json")
    assert (old.capacities, old.fines) == (((1,),), (0,))


@pytest.mark.parametrize(
    ("name", "value", "games"),
    [
        *(("capacity", x, 20) for x in (0, 1.5, [], 21, [2] * 21)),
        *(("fine", x, 20) for x in (-1, float("nan"), [1, 2])),
        ("capacity", [1, 2], [Game([4, 5], 3)]),
    ],
)
def test_bad_rules_are_refused(name, value, games):
    with pytest.raises(InputError, match=name):
        audit(games=games, **{name: value})
