"""The recommendations of plans whose corridors are independent, enumerated or sampled.

In a class of m corridors, the number that a vertiport is told to occupy is binomial, with its
share as the probability. Its situation is one such count for each class. If there are few
situations we enumerate them, and otherwise we take a Latin hypercube sample with a fixed seed.

What depends on several vertiports at once needs the joint recommendations: the Cartesian product,
over the corridors, of the possible sets of occupants. Only small plans have those enumerated.

The letters in shapes are those of situations.py. The limits are heuristic budgets of time and
memory, in cells, which are entries of an array.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from corridor_env.model.game import Game
from corridor_env.model.plans.distribution import IndependentCorridors
from corridor_env.support.arrays import Bools, Floats, Ints

MAX_SITUATIONS = 4096
MAX_ENUMERATED_CELLS = 2**21
_SAMPLED_CELLS, _MIN_SAMPLE_SIZE = 2**19, 256
_MAX_JOINT_CELLS = 2**17


class JointRecommendations(NamedTuple):
    """C joint recommendations of B plans."""

    told: Bools
    """(n, r, C, B)"""
    probability: Floats
    """(C, B), some of them zero."""
    situation: Ints
    """(n, C, B) which of its situations each vertiport is then in."""


def situation_count(class_sizes: Ints) -> int:
    return math.prod((class_sizes + 1).tolist())


def can_enumerate_situations(class_sizes: Ints, vertiports: int) -> bool:
    affordable = MAX_ENUMERATED_CELLS // (vertiports * len(class_sizes))
    return situation_count(class_sizes) <= min(MAX_SITUATIONS, affordable)


def occupied_counts(class_sizes: Ints, shares: Floats) -> tuple[Ints, Floats]:
    """The situations of plans with these (n, G, B) shares.

    Returns how many corridors of each class a vertiport is told to occupy, (n or 1, G, S, B or 1),
    and the probability of each situation, (n, S, B).
    """
    pmfs = [_binomial_pmf(size, shares[:, g]) for g, size in enumerate(class_sizes)]
    if not can_enumerate_situations(class_sizes, len(shares)):
        return _latin_hypercube(pmfs)
    counts = np.array(list(itertools.product(*map(range, class_sizes + 1)))).T
    by_class = [pmf[:, count] for pmf, count in zip(pmfs, counts, strict=True)]
    return counts[None, ..., None], np.prod(by_class, axis=0)


def can_enumerate_joint(game: Game, lotteries: int) -> bool:
    # Systematic sampling draws one of at most n sets of occupants from a lottery.
    recommendations = (lotteries * game.vertiports) ** game.corridors
    return bool(game.rho.size * recommendations <= _MAX_JOINT_CELLS)


def enumerate_joint(plans: IndependentCorridors, class_of: Ints) -> JointRecommendations:
    """`class_of` is (r,). Situations are numbered as `occupied_counts` enumerates them."""
    by_corridor = [plans.occupant_sets(v) for v in range(len(class_of))]
    possible = [np.flatnonzero(chances.any(axis=1)) for _, chances in by_corridor]
    product = [grid.ravel() for grid in np.meshgrid(*possible, indexing="ij")]
    columns, factors = [], []
    for (occupants, chances), which in zip(by_corridor, product, strict=True):
        columns.append(occupants[:, which])
        factors.append(chances[which])
    told = np.stack(columns, axis=1)

    class_sizes = np.bincount(class_of)
    counts = [told[:, class_of == g].sum(axis=1) for g in range(len(class_sizes))]
    situation = np.asarray(np.ravel_multi_index(counts, class_sizes + 1))
    return JointRecommendations(told, np.prod(factors, axis=0), situation)


def _latin_hypercube(pmfs: list[Floats]) -> tuple[Ints, Floats]:
    """Each count takes evenly spaced quantiles of its distribution, in a random order."""
    classes, (n, _, plans) = len(pmfs), pmfs[0].shape
    size = min(max(_SAMPLED_CELLS // (n * classes), _MIN_SAMPLE_SIZE), MAX_SITUATIONS)
    rng, quantiles = np.random.default_rng(0), (np.arange(size) + 0.5) / size
    counts = np.empty((n, classes, size, plans), int)
    for g, i in np.ndindex(classes, n):
        shuffled, cdf = rng.permutation(quantiles), pmfs[g][i].cumsum(axis=0)
        for b in range(plans):
            counts[i, g, :, b] = np.searchsorted(cdf[:, b], shuffled)
    return counts, np.full((n, size, plans), 1 / size)


def _binomial_pmf(trials: int, probability: Floats) -> Floats:
    """(n, trials + 1, B) from (n, B)"""
    from scipy.special import gammaln, xlog1py, xlogy

    k, p = np.arange(trials + 1)[:, None], probability.clip(0, 1)[:, None]
    log_choose = gammaln(trials + 1) - gammaln(k + 1) - gammaln(trials - k + 1)
    return np.asarray(np.exp(log_choose + xlogy(k, p) + xlog1py(trials - k, -p)))
