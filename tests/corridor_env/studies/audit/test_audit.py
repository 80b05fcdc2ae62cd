import json
import subprocess
import sys
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest

from coordinators import Full, Restricted
from corridor_env import Audit, Game, InfeasibleError, InputError, Plan, PlanBatch, audit
from corridor_env.model.defaults import GUARANTEES
from corridor_env.studies.audit.games import drawn

MINE = """
from coordinators import Restricted
from corridor_env import Plan, PlanBatch

class ByNeed:
    def __init__(self, alpha=0.95, guarantee="constraint"):
        self.alpha, self.guarantee = alpha, guarantee

    def solve(self, game):
        return Plan.from_shares(game, game.rho**2, alpha=self.alpha, guarantee=self.guarantee)

class Learner(ByNeed):
    def observe(self, feedback):
        return False

class Waiting(ByNeed):
    def solve(self, game, waits):
        return Plan.from_shares(game, 1 + waits, alpha=self.alpha)

class Optimist:
    def solve(self, game):
        return Restricted().solve(game.replace(sigma=game.sigma * 0.999))

class CarelessInBulk:
    def solve(self, game):
        return Restricted().solve(game)

    def solve_batch(self, games):
        return PlanBatch.from_shares(games, games.rho, alpha=0.95)

class Tiring(ByNeed):
    asked = 0

    def solve(self, game):
        self.asked += 1
        return super().solve(game) if self.asked > 30 else Restricted().solve(game)
"""


def counts(result):
    return result.to_frame().set_index("outcome")


def printed_by(line, capsys, **variables):
    capsys.readouterr()
    exec(line, variables)
    return capsys.readouterr().out


@pytest.fixture
def mine(corridor, monkeypatch):
    Path("mine.py").write_text(MINE)
    monkeypatch.syspath_prepend(".")
    sys.path_importer_cache.pop(".", None)
    yield __import__("mine")
    sys.modules.pop("mine", None)


@pytest.mark.parametrize("guarantee", GUARANTEES)
@pytest.mark.parametrize(
    "name", ["full", "restricted", "rr_f", "rr_x", "self-consistent", "adaptive"]
)
def test_every_built_in_keeps_its_promise(name, guarantee):
    result = audit(name, guarantee=guarantee, games=140)
    assert (result.kept, result.counterexample, result.guarantee) == (True, None, guarantee)
    assert not result.crash and not result.disagreements
    assert result.gap.mean >= 0


def test_the_games_cover_every_regime():
    games = [x.game(k) for x in drawn(2000, 0, 0.95, "constraint") for k in range(len(x))]
    z = NormalDist().inv_cdf(0.95)
    regimes = {
        "cheap": lambda g: (g.rho < g.conflict_cost / 2).all(),
        "dear": lambda g: (g.rho > g.conflict_cost / 2).all(),
        "above c": lambda g: (g.rho > g.conflict_cost).any(),
        "by corridor": lambda g: np.ptp(g.rho, axis=1).any(),
        "identical": lambda g: g.corridors > 1 and g.access.all() and not np.ptp(g.rho, 1).any(),
        "closed": lambda g: not g.access.all(),
        "unequal sigma": lambda g: np.ptp(g.sigma) > 0,
        "zero sigma": lambda g: not g.sigma.all(),
        "just occupies": lambda g: np.isclose(g.rho.T, z * g.sigma).any(),
        "just yields": lambda g: np.isclose(g.conflict_cost - g.rho.T, z * g.sigma).any(),
    }
    assert len(games) == 2000
    assert [name for name, has in regimes.items() if sum(map(has, games)) < 50] == []


@pytest.mark.slow
def test_the_command_prints_a_line_that_shows_the_counterexample(corridor, mine):
    status, out, _ = corridor("audit --coordinator mine:ByNeed --alpha 0.9 --games 100")
    [line] = (x for x in out.splitlines() if x.startswith("from corridor_env"))
    shown = subprocess.run([sys.executable, "-c", line], capture_output=True, text=True)
    assert (status, shown.stdout) == (0, "violated\n")

    content = json.loads(corridor("audit --coordinator mine:ByNeed --games 100 --json")[1])
    result = Audit.from_dict(content)
    game = result.counterexample
    assert (result.kept, Game(**content["counterexample"])) == (False, game)
    assert (game.rho.shape, game.conflict_cost, game.sigma[0]) == ((1, 1), 10, 2)
    assert game.rho[0, 0] in (1, 2, 3)
    assert result.breach.rate == pytest.approx(NormalDist().cdf(-game.rho[0, 0] / 2), abs=1e-5)
    assert "BROKEN" in result._repr_html_()


@pytest.mark.parametrize("name", ["Learner", "Waiting", "Optimist", "CarelessInBulk", "Tiring"])
def test_the_line_runs_whatever_the_cause(name, mine, capsys):
    result = audit(getattr(mine, name), games=100)
    assert printed_by(result.breach.python, capsys) == "violated\n"


def test_the_line_remakes_an_object_or_asks_for_it(mine, capsys):
    line = audit(mine.ByNeed(0.8, "fleet"), games=40).breach.python
    assert printed_by(line, capsys) == "violated\n"

    class Local(mine.ByNeed):
        pass

    line = audit(Local(), games=40).breach.python
    assert line.endswith("# with your own coordinator")
    assert printed_by(line, capsys, coordinator=Local()) == "violated\n"


def test_a_fault_of_one_regime_is_shrunk_to_that_regime():
    class FirstCorridorForAll:
        def solve(self, game):
            plan = Restricted().solve(game.replace(rho=game.rho[:, 0]))
            return Plan.from_shares(game, plan.occupancy, alpha=0.95)

    game = audit(FirstCorridorForAll(), games=200).counterexample
    assert game.rho.shape == (1, 2) and game.rho[0, 0] != game.rho[0, 1]
    assert (game.rho % 1 == 0).all() and game.sigma[0] == 2


def test_dodging_and_crashing_are_counted_beside_full():
    class Moody:
        def solve(self, game):
            if game.corridors == 1:
                raise InfeasibleError
            if game.corridors == 2:
                return Plan.from_shares(game, game.rho)
            return Restricted(0.6 if game.corridors == 4 else 0.95).solve(game)

    class Crashing(Moody):
        def solve(self, game):
            return 1 / 0 if game.vertiports > 2 else super().solve(game)

    games = [Game([4, 5], r) for r in (1, 2, 3, 3, 4)] + [Game([1, 1], 1), Game([4.25] * 4)]
    result = audit(Crashing(), games=games)
    assert counts(result).games.tolist() == [2, 1, 0, 1, 2, 1]
    assert counts(result).where_full_has_a_plan.tolist() == [2, 1, 0, 1, 1, 1]
    assert (result.kept, result.promised_share, result.lowest_alpha) == (True, 0.5, 0.6)
    assert Game(**result.crash.game) == Game([4, 4, 4], 1)
    assert "ZeroDivisionError" in str(result)


def test_never_promising_is_not_keeping():
    result = audit("round-robin", games=40)
    assert (result.kept, result.verdict, result.gap) == (None, "no_guarantee", None)
    assert "no promise was made" in str(result)


@pytest.mark.parametrize("objective", ["fairness", "total", "worst", lambda c: c[0] + 2 * c[1]])
def test_the_gap_is_that_of_the_plans_own_objectives(objective):
    settings, game = {"alpha": 0.9, "delta": 1, "objective": objective}, Game([8.5, 5, 4], 2)
    own, best = (kind(**settings).solve(game).objective for kind in (Restricted, Full))
    gap = audit(Restricted(**settings), games=[game]).gap
    assert gap.mean == pytest.approx(own / best - 1, abs=1e-5)
    assert gap.optimal == (own < best + 1e-4)


@pytest.mark.parametrize(
    ("bulk", "words"),
    [
        (lambda g: PlanBatch.from_shares(g, g.rho[:, 0], alpha=0.9), "occupies corridor"),
        (lambda g: PlanBatch.from_shares(g, g.rho, alpha=0.8), "alpha=0.8"),
        (lambda g: PlanBatch.from_shares(g, g.rho, alpha=0.9, guarantee="fleet"), "'fleet'"),
        (lambda g: PlanBatch.from_shares(g, g.rho, alpha=0.9, infeasible=True), "no plan"),
        (lambda g: 1 / 0, "ZeroDivisionError"),
        (lambda g: PlanBatch.from_shares(g, g.rho, alpha=0.9), None),
    ],
)
def test_solve_batch_is_held_to_solve(bulk, words):
    class Both:
        def solve(self, game):
            return Plan.from_shares(game, game.rho, alpha=0.9)

        def solve_batch(self, games):
            return bulk(games)

    result = audit(Both(), games=120)
    assert bool(result.disagreements) == bool(words)
    if words:
        assert words in result.disagreement.what and result.disagreement.alone


@pytest.mark.parametrize("games", [0, 10**9, [], [3], "many"])
def test_bad_games_are_refused(games):
    with pytest.raises(InputError, match="games"):
        audit(games=games)
