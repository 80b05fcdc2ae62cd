"""The recommendations a plan can give each vertiport, in a form that stays small.

Shapes use G classes of corridors that the plan treats alike, 2 for told to yield or to occupy,
and S situations. A situation says how many corridors of each class it is told to occupy.
"""

import itertools
import math
from abc import ABC, abstractmethod

import numpy as np

from corridor_env.model.game import Game
from corridor_env.model.plans.factored import Factored
from corridor_env.model.plans.plan import Plan
from corridor_env.support.arrays import Array, Floats, Ints, group_equal_rows, ratio

MAX_PAIRS = 10_000
_MAX_CELLS, _SAMPLED_CELLS = 2**21, 2**19
_MOST_SITUATIONS, _FEWEST_SAMPLES = 4096, 256


class Situations(ABC):
    label: Ints
    """(r,) each corridor's class."""
    first: Ints
    """(G,) a corridor of each class."""
    counts: Array
    """(n, G, 2, S) how many open corridors of each class it is told to yield and to occupy."""
    weight: Floats
    """(n, S)"""
    others: Floats
    """(n, G, 2, S or 1) how many others it expects there, if they obey."""

    def mean(self, value: Floats) -> Floats:
        """(n, G, 2) the mean of (n, G, 2, S) values, given what it is told on such a corridor."""
        weighted = self.counts * self.weight[:, None, None]
        return ratio((weighted * value).sum(axis=3), weighted.sum(axis=3))

    @abstractmethod
    def excess(self, flips: Floats) -> Floats:
        """(n, G, 2) how many more others it meets than promised, if they flip so often."""


def situations_of(plan: Plan, game: Game) -> Situations | None:
    """None if the plan is too large."""
    if not isinstance(factored := plan.distribution, Factored):
        return _Listed(plan, game) if plan.cases.told.size <= _MAX_CELLS else None
    traits = np.vstack([game.open_rho, factored.corridor_traits()])
    label, first = group_equal_rows(traits.T)
    return (
        _Factored(factored, game, label, first)
        if game.vertiports * len(first) <= MAX_PAIRS
        else None
    )


class _Listed(Situations):
    """The situations are the plan's joint actions."""

    def __init__(self, plan: Plan, game: Game) -> None:
        told, others, probability = plan.cases
        self.label = self.first = np.arange(game.corridors)
        self.counts = np.stack([~told & game.access[..., None], told], axis=2) * 1.0
        self.weight, self.others = probability[:, 0], others[:, :, None]

    def excess(self, flips: Floats) -> Floats:
        flipped = self.counts * flips
        change = flipped[:, :, 0] - flipped[:, :, 1]
        return self.mean((change.sum(axis=0) - change)[:, :, None])


class _Factored(Situations):
    """Every combination of counts if they are few, and otherwise a seeded, stratified sample."""

    def __init__(self, plan: Factored, game: Game, label: Ints, first: Ints) -> None:
        self._plan, self.label, self.first = plan, label, first
        self._occupancy = plan.cases.probability[:, first, 1]
        self.others = plan.cases.others[:, first, :, None]
        sizes, pairs = np.bincount(label), self._occupancy.size
        chances = [_binomial(m, p) for m, p in zip(sizes, self._occupancy.T, strict=True)]
        if math.prod(sizes.astype(object) + 1) <= min(_MOST_SITUATIONS, _MAX_CELLS // pairs):
            told = np.array(list(itertools.product(*map(range, sizes + 1)))).T[None]
            self.weight = np.prod([p[:, k] for p, k in zip(chances, told[0], strict=True)], axis=0)
        else:
            size = min(max(_SAMPLED_CELLS // pairs, _FEWEST_SAMPLES), _MOST_SITUATIONS)
            rng, grid = np.random.default_rng(0), (np.arange(size) + 0.5) / size
            told = np.array(
                [
                    [np.searchsorted(row, rng.permutation(grid)) for row in p.cumsum(axis=1)]
                    for p in chances
                ]
            ).transpose(1, 0, 2)
            self.weight = np.full((game.vertiports, size), 1 / size)
        is_open = game.access[:, first, None, None]
        self.counts = np.stack([sizes[:, None] - told, told], axis=2) * is_open * 1.0

    def excess(self, flips: Floats) -> Floats:
        takes, leaves = np.moveaxis(self.mean(flips), 2, 0)
        # Another vertiport adds `takes`, less `takes + leaves` if it is told to occupy.
        lost, share = takes + leaves, self._occupancy
        together = self._plan.together(lost, self.first)
        apart = (share * lost).sum(axis=0) - share * lost - together
        told_others = np.stack([ratio(apart, 1 - share), ratio(together, share)], axis=2)
        return np.asarray((takes.sum(axis=0) - takes)[..., None] - told_others)


def _binomial(trials: int, probability: Floats) -> Floats:
    """(n, trials + 1)"""
    from scipy.special import gammaln, xlog1py, xlogy

    k, p = np.arange(trials + 1), probability.clip(0, 1)[:, None]
    ways = gammaln(trials + 1) - gammaln(k + 1) - gammaln(trials - k + 1)
    return np.asarray(np.exp(ways + xlogy(k, p) + xlog1py(trials - k, -p)))
