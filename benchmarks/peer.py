"""OpenSpiel's maximum-welfare correlated equilibrium, which is Full at alpha = 0.5."""

import itertools
import time
from collections.abc import Iterator

import numpy as np
from open_spiel.python.algorithms import jpsro

from benchmarks.measure import Row, seconds
from coordinators import Full
from corridor_env import Game


def run() -> Iterator[Row]:
    rho = np.array([3.3, 4.0, 5.5, 2.5, 4.8])
    joint = np.array(list(itertools.product((0, 1), repeat=15))).reshape(-1, 5, 3)
    others = joint.sum(axis=1, keepdims=True) - joint
    costs = (10 * joint * others + rho[:, None] * (1 - joint)).sum(axis=2).T.reshape(5, *[8] * 5)
    start = time.perf_counter()
    distribution, _ = jpsro._mwce(-costs, [np.ones(8)] * 5)
    theirs, their_optimum = time.perf_counter() - start, (distribution * costs).sum()

    coordinator = Full(alpha=0.5, objective="total")
    ours = seconds(lambda: coordinator.solve(Game(rho)))
    optimum = coordinator.solve(Game(rho)).objective or 0
    yield Row("OpenSpiel against Full, n=5, r=3", f"{theirs:.3g} s against {1000 * ours:.2g} ms")
    agree = abs(optimum - their_optimum) <= 1e-5 * optimum
    yield Row("Their optima", f"{their_optimum:.5f} and {optimum:.5f}", "equal to 1e-5", agree)
