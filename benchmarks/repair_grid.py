"""A grid search over shares, as a yardstick for the self-consistent coordinator."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from coordinators import Restricted
from coordinators.self_consistent.search import SettledSearch
from corridor_env import Game, GameBatch, InfeasibleError
from corridor_env.model import promise
from corridor_env.model.claims import claims_in
from corridor_env.model.objective import Objective
from corridor_env.support.arrays import Bools, Floats, Ints

ALPHA, BOUND = 0.95, 0.05 * (1 + 1e-6)
MOST_POINTS, FINEST, _AT_ONCE = 3000, 60, 500


def games_in_need(count: int, seed: int) -> Iterator[tuple[Game, float]]:
    """Small games, each with a delta, in which Restricted's plan settles above the bound."""
    rng = np.random.default_rng(seed)
    sizes = itertools.cycle(itertools.product((2, 3, 4), (1, 2, 3)))
    for n, r in itertools.islice(sizes, count):
        while True:
            rho = rng.uniform(3.3, 6.7, (n, rng.choice([1, r]))).round(2)
            sigma = rng.uniform(1.2, 2.6, n).round(2) if rng.random() < 0.6 else 2
            game = Game(np.broadcast_to(rho, (n, r)), sigma=sigma)
            delta = float(rng.choice([0, 0, 1, 3]))
            try:
                shares = Restricted(ALPHA, delta).solve(game).occupancy
            except InfeasibleError:
                continue
            if not _keep_the_bound(game, shares[..., None])[0]:
                yield game, delta
                break


def best_on_grid(game: Game, delta: float) -> tuple[float, Floats | None]:
    """The lowest objective that keeps the bound, and its shares. Infinity and None if none does.

    One grid gives identical corridors the same shares. A coarser one lets them differ.
    """
    games = GameBatch.of(game)
    kappa = promise.required_margins(games, ALPHA, "constraint")
    owners = claims_in(games, kappa[:, None]).may[..., 0]
    label, first = game.corridor_groups
    shares = _grid(owners[:, first])[:, label]
    if len(first) < game.corridors:
        shares = np.dstack([shares, _grid(owners)])
    costs = (game.rho[..., None] * (1 - shares)).sum(axis=1)
    values = np.maximum(costs, costs.max(axis=0) - delta).sum(axis=0)
    for part in np.split(values.argsort(), range(_AT_ONCE, len(values), _AT_ONCE)):
        if (kept := part[_keep_the_bound(game, shares[..., part])]).size:
            return float(values[kept[0]]), shares[..., kept[0]]
    return math.inf, None


def _keep_the_bound(game: Game, shares: Floats) -> Bools:
    search = SettledSearch(ALPHA, "constraint", Objective("total", 0))
    rates, _ = search.settled_rates(GameBatch.of(game).take([0] * shares.shape[-1]), shares)
    return np.asarray(rates.max(axis=0) <= BOUND)


def _grid(owners: Bools) -> Floats:
    """(n, r, K) every plan in the finest steps that give at most MOST_POINTS plans."""
    steps = max(
        m
        for m in range(1, FINEST + 1)
        if math.prod(math.comb(m + k - 1, m) for k in owners.sum(axis=0).tolist()) <= MOST_POINTS
    )
    columns = [_splits(column, steps) for column in owners.T]
    return np.array(list(itertools.product(*columns))).T / steps


def _splits(owners: Bools, steps: int) -> list[Ints]:
    choices = itertools.combinations_with_replacement(np.flatnonzero(owners), steps)
    return [np.bincount(choice, minlength=len(owners)) for choice in choices]
