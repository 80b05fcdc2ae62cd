"""The compact solvers against L, the time to build and solve the literal Full program once."""

import itertools
import statistics
from collections.abc import Iterator
from functools import partial
from statistics import NormalDist

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from benchmarks.measure import Row, once, seconds
from coordinators import Full, Restricted, restricted_is_feasible
from coordinators.formulations import enumeration, literal
from corridor_env import Game, InfeasibleError, manipulation


def papers_games(count: int) -> list[Game]:
    rng = np.random.default_rng(0)
    games = [Game(rng.uniform(1, 6, 5)) for _ in range(2 * count)]
    return [game for game in games if restricted_is_feasible(game)][:count]


def city(vertiports: int, corridors: int, seed: int) -> Game:
    """Each corridor has two users, and four crossings on average."""
    rng = np.random.default_rng(seed)
    access = np.array([rng.permutation(vertiports) < 2 for _ in range(corridors)]).T
    pairs = rng.permutation(list(itertools.combinations(range(corridors), 2)))[: 2 * corridors]
    return Game(rng.uniform(3.4, 6.6, access.shape), access=access, crossings=pairs.tolist())


def literal_full(game: Game) -> float:
    """The fairness objective over all 2^15 joint actions, with scipy's HiGHS and no tie rule."""
    n, kappa = game.vertiports, game.sigma * NormalDist().inv_cdf(0.95)
    actions = np.concatenate(list(enumeration.joint_actions(game, exact_fill=False)), axis=2)
    costs = enumeration.joint_costs(game, actions)
    program, _, _ = literal.literal_program(costs, enumeration.players(game, kappa, actions), 1)
    counted, largest = program.add_variables(n), program.add_variables(1)
    for lesser, greater, gap in (
        (program.costs, counted, 0),
        (program.costs, largest, 0),
        (largest, counted, 3),
    ):
        rows = program.add_rows(n, gap)
        program.add(rows, lesser, 1)
        program.add(rows, greater, -1)
    matrix, equal = sparse.csr_array(program.matrix()), np.array(program.is_equality)
    limits, goal = np.array(program.limits), np.zeros(len(program.lower))
    goal[counted] = 1
    return float(linprog(goal, matrix[~equal], limits[~equal], matrix[equal], limits[equal]).fun)


def run() -> Iterator[Row]:
    games = papers_games(50)
    assert np.isclose(literal_full(games[0]), Full().solve(games[0]).objective or 0)
    baseline = statistics.median(once(partial(literal_full, game)) for game in games[:5])
    yield Row("L: literal Full, n=5, r=3", f"{baseline:.2f} s")

    def row(work: str, taken: float, allowed: float, target: str) -> Row:
        measured = f"{1000 * taken:.3g} ms = L / {baseline / taken:.3g}"
        return Row(work, measured.replace("e+03", "k"), target, taken <= allowed * baseline)

    for kind in (Full, Restricted):
        # A new Game each time, so that nothing it has cached helps.
        taken = seconds(lambda kind=kind: [kind().solve(Game(g.rho)) for g in games]) / len(games)
        yield row(f"{kind.__name__}, n=5, r=3", taken, 1 / 1000, "L / 1000")

    taken = max(seconds(partial(manipulation, game, progress=False), 3) for game in games[:5])
    yield row("`manipulation`, Restricted, n=5, r=3 (slowest of 5)", taken, 2, "2 L")

    rng = np.random.default_rng(0)
    dear = [
        Game(rng.uniform(1, 9, 100), 10, sigma=1.5 / NormalDist().inv_cdf(0.95)) for _ in range(5)
    ]
    for game in dear:
        try:
            Restricted().solve(game)
        except InfeasibleError:
            continue
        raise AssertionError("this game was meant to need Full")
    taken = max(seconds(partial(Full().solve, game), 3) for game in dear)
    yield row("Full, n=100, r=10, dear yielding (slowest of 5)", taken, 1, "L")
    rho = rng.uniform(1, 6, 1000)
    taken = seconds(lambda: Restricted().solve(Game(rho, 100)))
    yield row("Restricted, n=1000, r=100", taken, 1 / 10, "L / 10")
    rho = rng.uniform(1, 6, (200, 50))
    taken = seconds(lambda: Restricted().solve(Game(rho)), 3)
    yield row("Restricted, n=200, r=50, costs by corridor", taken, 2, "2 L")

    rho = rng.uniform(1, 6, 1000)
    taken = seconds(lambda: Restricted().solve(Game(rho, 100, capacity=5)))
    yield row("Restricted, n=1000, r=100, capacity 5", taken, 1 / 10, "L / 10")
    wide = [game.replace(capacity=3) for game in dear]
    assert not any(map(restricted_is_feasible, wide)), "these games were meant to need Full"
    taken = max(seconds(partial(Full().solve, game), 3) for game in wide)
    yield row("Full, n=100, r=10, dear yielding, capacity 3 (slowest of 5)", taken, 2, "2 L")

    for n, r, allowed, target in ((20, 40, 1, "L"), (50, 100, 5, "5 L")):
        cities = [city(n, r, seed) for seed in range(5)]
        taken = statistics.median(seconds(partial(Restricted().solve, x), 2) for x in cities)
        yield row(f"Restricted, n={n}, r={r}, crossings (median of 5)", taken, allowed, target)
