"""The paper's definitions in plain loops, sharing no code with the product."""

import itertools

import numpy as np
from scipy.optimize import linprog
from scipy.special import ndtr
from scipy.stats import binom, norm

from corridor_env import Game, InfeasibleError

EXAMPLE = Game(rho=[3.3, 4, 5.5, 2.5], corridors=3)
KAPPA = 2 * norm.ppf(0.95)


def cost(game, x, i):
    total = 0.0
    for v in range(game.corridors):
        if x[i][v]:
            total += game.conflict_cost * max(sum(row[v] for row in x) - game.capacity[v], 0)
        elif game.access[i, v]:
            total += game.rho[i, v]
    return total


def own_actions(game, i):
    return list(itertools.product(*[(0, 1) if a else (0,) for a in game.access[i]]))


def joint_actions(game, exact_one=False):
    every = itertools.product(*[own_actions(game, i) for i in range(game.vertiports)])
    wanted = np.minimum(game.access.sum(axis=0), game.capacity)
    return [x for x in every if not exact_one or (np.sum(x, axis=0) == wanted).all()]


def gain(game, x, i, deviation):
    fines = game.fine * sum(a != b for a, b in zip(x[i], deviation, strict=True))
    return cost(game, x, i) - cost(game, (*x[:i], deviation, *x[i + 1 :]), i) - fines


def is_equilibrium(game, x, alpha):
    return all(
        gain(game, x, i, other) + game.sigma[i] * norm.ppf(alpha) <= 1e-9
        for i in range(game.vertiports)
        for other in own_actions(game, i)
        if other != x[i]
    )


def constraint_rows(game, actions, alpha):
    return np.array(
        [
            [(gain(game, x, i, other) + kappa) * (x[i] == told) for x in actions]
            for i, kappa in enumerate(game.sigma * norm.ppf(alpha))
            for told, other in itertools.permutations(own_actions(game, i), 2)
        ]
    ).reshape(-1, len(actions))


def optimum(game, alpha, delta, actions):
    """(objective, total cost) of the literal program over these joint actions, or None."""
    players = np.flatnonzero(game.access.any(axis=1))
    if not actions:
        return None
    k, n = len(actions), len(players)
    costs = np.array([[cost(game, x, i) for x in actions] for i in players])
    rows = constraint_rows(game, actions, alpha)
    one, none = np.ones((n, 1)), np.zeros((n, 1))
    # Variables: z, then u_i >= max(C_i + delta, T), then T >= each C_i.
    upper = np.block(
        [
            [rows, np.zeros((len(rows), n + 1))],
            [costs, -np.eye(n), none],
            [0 * costs, -np.eye(n), one],
            [costs, 0 * np.eye(n), -one],
        ]
    )
    limits = np.r_[np.zeros(len(rows)), np.full(n, -delta), np.zeros(2 * n)]
    simplex = {"A_eq": [np.r_[np.ones(k), np.zeros(n + 1)]], "b_eq": [1]}
    goal = np.r_[np.zeros(k), np.ones(n), 0]
    first = linprog(goal, upper, limits, **simplex)
    if first.status == 2:
        return None
    total = np.r_[costs.sum(axis=0), np.zeros(n + 1)]
    second = linprog(total, np.vstack([upper, goal]), np.r_[limits, first.fun + 1e-9], **simplex)
    return first.fun - n * delta, second.fun


REGIMES = ("paper", "dear", "above c", "no noise", "binding", "ties", "closed", "by corridor")


def random_case(seed, sizes=((1, 2), (2, 1), (3, 1), (5, 1), (2, 2), (3, 2), (2, 3))):
    """(game, alpha, delta), going through the regimes by seed."""
    rng = np.random.default_rng(seed)
    regime = REGIMES[seed % len(REGIMES)]
    n, r = sizes[rng.integers(len(sizes))]
    alpha, delta = rng.choice([0.5, 0.8, 0.95]), rng.choice([0, 1, 3, 100])
    sigma, access = rng.uniform(0.2, 2.2, n), None
    rho = rng.uniform(1, {"paper": 6, "above c": 25}.get(regime, 10), n)
    if regime == "dear":
        rho = rng.uniform(6, 10, n)
    if regime == "no noise":
        sigma, rho = 0, rng.choice([2, 5, 10, 12, 20], n)
    if regime == "binding":
        alpha = 0.95
        kappa = sigma * norm.ppf(alpha)
        rho = np.choose(rng.integers(3, size=n), [kappa, 10 - kappa, rho])
    if regime == "ties":
        sigma, rho = 1.5, rng.choice([4, 6, 8.5], n)
    if regime in ("closed", "by corridor"):
        rho = rng.uniform(1, 11, (n, r)) if rng.random() < 0.7 else rho
    if regime == "closed":
        access = rng.random((n, r)) < 0.65
        access[0, 0] = True
    return Game(rho, r, 10, sigma, access), float(alpha), float(delta)


def wide_case(seed, sizes=((1, 2), (3, 1), (4, 1), (6, 1), (3, 2), (4, 2), (2, 3))):
    """`random_case` with capacities, and with a fine that may be nothing, binding or huge."""
    game, alpha, delta = random_case(seed, sizes)
    rng = np.random.default_rng([seed, 1])
    capacity = rng.integers(1, max(game.vertiports, 3), game.corridors)
    net = game.sigma[0] * norm.ppf(alpha) + np.array([-1, 1, 1]) * game.rho[0, 0] - [0, 10, 0]
    fine = rng.choice([0, rng.uniform(0, 2), rng.uniform(0, 15), max(rng.choice(net), 0)])
    return game.replace(capacity=capacity if seed % 3 else capacity[0], fine=fine), alpha, delta


def outcome(coordinator, game):
    try:
        plan = coordinator.solve(game)
    except InfeasibleError:
        return None
    return plan.objective, plan.expected_costs.sum()


def assert_binomial(events, trials, probability, level=1e-6):
    """Fail unless the count lies within its central 1 - level range."""
    low, high = binom.interval(1 - level, trials, probability)
    assert low <= events <= high, f"{events} of {trials} is unlikely at p={probability}"


def assert_rates_as_predicted(report):
    for vertiport in report.vertiports:
        for row in vertiport.roles:
            assert_binomial(row.deviations, row.epochs, row.predicted)


def role(report, vertiport, name):
    return next(row for row in report.vertiports[vertiport].roles if row.role == name)


def settled_on_one_corridor(rho, shares, sigma=2, c=10):
    """h and y, iterated in plain loops."""
    n = len(rho)
    h, y = np.zeros(n), np.zeros(n)
    for _ in range(1500):
        intruders = [y.sum() - y[i] for i in range(n)]
        occupants = [
            sum(shares[j] * (1 - h[j] + y.sum() - y[i] - y[j]) for j in range(n) if j != i)
            / max(1 - shares[i], 1e-300)
            for i in range(n)
        ]
        h += 0.2 * (ndtr((c * np.array(intruders) - rho) / sigma) - h)
        y += 0.2 * (ndtr((rho - c * np.array(occupants)) / sigma) - y)
    return h, y
