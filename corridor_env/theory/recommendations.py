"""How many corridors of each class a vertiport is told to occupy: all cases, or a sample."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from corridor_env.model.game import Game
from corridor_env.model.plans.factored import Factored
from corridor_env.support.arrays import Bools, Floats, Ints

MAX_CELLS, _SAMPLED_CELLS = 2**21, 2**19
MOST_SITUATIONS, _FEWEST_SAMPLES = 4096, 256
_MOST_CELLS = 2**17


def combinations(sizes: Ints) -> int:
    return math.prod((sizes + 1).tolist())


def are_few(sizes: Ints, vertiports: int) -> bool:
    return combinations(sizes) <= min(MOST_SITUATIONS, MAX_CELLS // (vertiports * len(sizes)))


def told_counts(sizes: Ints, share: Floats) -> tuple[Ints, Floats]:
    """(n or 1, G, S, B or 1) how many of each class it is told to occupy, and (n, S, B) weights."""
    n, classes, plans = share.shape
    chances = [_binomial(m, share[:, g]) for g, m in enumerate(sizes)]
    if are_few(sizes, n):
        told = np.array(list(itertools.product(*map(range, sizes + 1)))).T
        weight = np.prod([p[:, k] for p, k in zip(chances, told, strict=True)], axis=0)
        return told[None, ..., None], weight
    size = min(max(_SAMPLED_CELLS // (n * classes), _FEWEST_SAMPLES), MOST_SITUATIONS)
    rng, grid = np.random.default_rng(0), (np.arange(size) + 0.5) / size
    told = np.empty((n, classes, size, plans), int)
    for g, i in np.ndindex(classes, n):
        points = rng.permutation(grid)
        told[i, g].T[:] = [np.searchsorted(x, points) for x in chances[g][i].cumsum(axis=0).T]
    return told, np.full((n, size, plans), 1 / size)


def _binomial(trials: int, probability: Floats) -> Floats:
    """(n, trials + 1, B) from (n, B)"""
    from scipy.special import gammaln, xlog1py, xlogy

    k, p = np.arange(trials + 1)[:, None], probability.clip(0, 1)[:, None]
    ways = gammaln(trials + 1) - gammaln(k + 1) - gammaln(trials - k + 1)
    return np.asarray(np.exp(ways + xlogy(k, p) + xlog1py(trials - k, -p)))


class Listing(NamedTuple):
    """C joint recommendations of B plans."""

    told: Bools
    """(n, r, C, B)"""
    chance: Floats
    """(C, B), some of them zero."""
    situation: Ints
    """(n, C, B) which of its situations each vertiport is then in."""


def can_list(game: Game, lotteries: int) -> bool:
    return bool(game.rho.size * (lotteries * game.vertiports) ** game.corridors <= _MOST_CELLS)


def listing_of(plans: Factored, label: Ints) -> Listing:
    """Situations are numbered by how many corridors of each class, `label`, one is told to take."""
    lineups = [plans.lineups(v) for v in range(len(label))]
    drawn = [np.flatnonzero(chance.any(axis=1)) for _, chance in lineups]
    picks = [x.ravel() for x in np.meshgrid(*drawn, indexing="ij")]
    told = np.stack([x[:, pick] for (x, _), pick in zip(lineups, picks, strict=True)], axis=1)
    chance = np.prod([x[pick] for (_, x), pick in zip(lineups, picks, strict=True)], axis=0)
    counts = [told[:, label == g].sum(axis=1) for g in range(label.max() + 1)]
    return Listing(told, chance, np.asarray(np.ravel_multi_index(counts, np.bincount(label) + 1)))
