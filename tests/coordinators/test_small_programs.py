import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import reference

from coordinators import RRX, Full, Restricted
from coordinators.solvers import highs, program, simplex
from corridor_env import Game, GameBatch, InfeasibleError


def queue_games(seed, count, n=5, r=3, busy=0.55):
    """Short queues, closed corridors and unequal sigmas. Some games have no plan."""
    rng = np.random.default_rng(seed)
    rho = 3 + 0.5 * rng.geometric(0.6, (count, n, r))
    access = (rng.random((count, n, r)) < busy) & (rng.random((count, 1, r)) < 0.9)
    access[:, 0, 0] = True
    sigma = rng.choice([1, 2, 2.3, 3.2], (count, n), p=[0.3, 0.5, 0.15, 0.05])
    return [Game(x, r, 10, s, a) for x, s, a in zip(rho, sigma, access, strict=True)]


def dear_games(seed, count, n=5, r=3):
    rng = np.random.default_rng(seed)
    games = []
    for k in range(count):
        rho = rng.uniform(1, [9, 9, 25][k % 3], n) if k % 4 else rng.choice([2, 4, 7, 8.5, 10], n)
        access = np.repeat(rng.random((n, 1)) < 0.9, r, axis=1)
        access[0] = True
        games.append(Game(rho, r, 10, rng.choice([0, 1, 2], n) if k % 2 else 2, access))
    return games


def solved(coordinator, game):
    try:
        return coordinator.solve(game)
    except InfeasibleError:
        return None


def outcomes(coordinator, games):
    """(B, 2) the objective and the total cost, or NaN."""
    plans = coordinator.solve_batch(GameBatch.of(*games))
    pairs = zip(plans.expected_costs.T, games, strict=True)
    found = np.array([(coordinator._goal.value(x[game.active]), x.sum()) for x, game in pairs])
    found[plans.infeasible] = np.nan
    return found


def unlike_games(seed, count, n=5):
    """Dear yielding on corridors that differ in capacity, and some in cost or access."""
    rng = np.random.default_rng(seed)
    return [
        Game(
            rng.uniform(1, 11, (n, 3) if k % 2 else n),
            sigma=rng.choice([0.5, 2, 3]),
            access=rng.random((n, 3)) < (1 if k % 3 else 0.7),
            capacity=[2, 1, 2],
            fine=0.5,
        )
        for k in range(count)
    ]


CASES = {
    "queues": lambda: (Restricted(), queue_games(0, 2000)),
    "worst": lambda: (Restricted(objective="worst"), queue_games(1, 150)),
    "total": lambda: (Restricted(objective="total"), queue_games(2, 150)),
    "fleet": lambda: (Restricted(0.6, 1, guarantee="fleet"), queue_games(3, 150)),
    "two by two": lambda: (RRX(), queue_games(4, 150, 2, 2, 0.8)),
    "a city": lambda: (Restricted(), queue_games(5, 100, 30, 10, 0.08)),
    "full queues": lambda: (Full(), queue_games(6, 60) + dear_games(6, 60)),
    "dear": lambda: (Full(), dear_games(7, 400)),
    "dear, worst": lambda: (Full(objective="worst"), dear_games(8, 100, 6, 1)),
    "dear, total": lambda: (Full(objective="total"), dear_games(9, 100, 3, 2)),
    "unlike": lambda: (Full(), unlike_games(13, 100)),
}


@pytest.mark.parametrize("case", CASES)
def test_optima_and_infeasibility_are_those_of_highs(case, monkeypatch):
    found = outcomes(*CASES[case]())
    monkeypatch.setattr(program, "MAX_SPREAD", 0)
    assert found == pytest.approx(outcomes(*CASES[case]()), abs=1e-6, nan_ok=True)
    assert not np.isnan(found).all()


@pytest.mark.parametrize("case", CASES)
@pytest.mark.quick_cases(2)
def test_a_plan_is_that_of_solve_whatever_the_batch(case):
    coordinator, games = CASES[case]()
    whole = coordinator.solve_batch(GameBatch.of(*games))
    order = np.random.default_rng(0).permutation(len(games))
    for asked in (coordinator, copy.deepcopy(coordinator)):
        for part in np.array_split(order, len(games) // 20):
            again = asked.solve_batch(whole.games.take(part))
            assert again.occupancy == pytest.approx(whole.occupancy[..., part], rel=0, abs=1e-15)
    fresh = copy.deepcopy(coordinator)
    for k, game in enumerate(games):
        plan = solved(fresh, game)
        assert (plan is None) == whole.infeasible[k]
        assert plan is None or np.abs(plan.occupancy - whole.occupancy[..., k]).max() < 1e-15


@pytest.mark.parametrize(
    ("kind", "games"),
    [(Restricted, queue_games(10, 120, 4, 3)), (Full, dear_games(11, 60, 3, 2))],
)
@pytest.mark.quick_cases(1)
def test_optima_are_those_of_the_papers_program(kind, games):
    for game, found in zip(games, outcomes(kind(0.95, 3), games), strict=True):
        actions = reference.joint_actions(game, exact_one=kind is Restricted)
        expected = reference.optimum(game, 0.95, 3, actions) or (np.nan, np.nan)
        assert found == pytest.approx(expected, abs=1e-5, nan_ok=True)


@pytest.mark.parametrize("case", ["queues", "a city", "dear", "unlike"])
def test_ordinary_games_are_not_solved_one_by_one(case, monkeypatch):
    monkeypatch.setattr(highs.Highs, "minimise", lambda *_: pytest.fail("left to HiGHS"))
    assert 0 < np.isnan(outcomes(*CASES[case]())).mean() < 1


@pytest.mark.parametrize("case", ["fleet", "dear, total", "unlike"])
def test_a_search_that_is_cut_short_goes_to_highs(case, monkeypatch):
    found = outcomes(*CASES[case]())
    monkeypatch.setattr(simplex, "MAX_PIVOTS", 2)
    assert found == pytest.approx(outcomes(*CASES[case]()), abs=1e-6, nan_ok=True)


def test_identical_vertiports_and_corridors_are_treated_alike():
    rho = np.random.default_rng(0).choice([3.5, 4, 5], (100, 3, 2))[:, [0, 1, 2, 0]][..., [0, 1, 0]]
    shares = Restricted().solve_batch(GameBatch.of(*map(Game, rho))).occupancy
    assert np.array_equal(shares[0], shares[3])
    assert np.array_equal(shares[:, 0], shares[:, 2])
    shares = Full().solve_batch(GameBatch.of(*(Game(x[:, 0] + 3.5) for x in rho))).occupancy
    assert shares[0] == pytest.approx(shares[3], abs=1e-15)


def test_a_tie_does_not_favour_the_first_vertiports():
    rng, coordinator = np.random.default_rng(0), Restricted(objective="total")
    # Either of the first two could have corridor 0, and either of the last two corridor 1.
    rho = np.array([[6, 4, 3.5], [6, 5, 4], [4, 5, 4.5]])
    expected = coordinator.solve(Game(rho)).occupancy
    for _ in range(10):
        relabelled = np.ix_(rng.permutation(3), rng.permutation(3))
        found = coordinator.solve(Game(rho[relabelled])).occupancy
        assert np.array_equal(found, expected[relabelled])


def test_a_used_coordinator_is_unchanged_and_safe_under_threads():
    games, used = GameBatch.of(*queue_games(12, 400)), Restricted()
    expected = Restricted().solve_batch(games).occupancy
    parts = np.split(np.arange(400), 20) * 3
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda part: used.solve_batch(games.take(part)).occupancy, parts))
    assert np.array_equal(np.concatenate(found, axis=2), np.tile(expected, 3))
    assert (used, repr(used), hash(used)) == (Restricted(), repr(Restricted()), hash(Restricted()))
    for twin in (copy.deepcopy(used), pickle.loads(pickle.dumps(used))):
        assert np.array_equal(twin.solve_batch(games).occupancy, expected)
