"""How many corridors of each class a vertiport is told to occupy: all cases, or a sample."""

import itertools
import math

import numpy as np

from corridor_env.support.arrays import Floats, Ints

MAX_CELLS, _SAMPLED_CELLS = 2**21, 2**19
MOST_SITUATIONS, _FEWEST_SAMPLES = 4096, 256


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
