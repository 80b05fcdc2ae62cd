"""The recommendations a plan can give each vertiport, in a form that stays small.

Shapes use G classes of corridors that the plan treats alike, 2 for told to yield or to occupy,
S situations and B plans. A situation says how many corridors of each class it is told to occupy.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.factored import Factored
from corridor_env.model.plans.plan import Plan
from corridor_env.support.arrays import Array, Floats, Ints, group_equal_rows, ratio
from corridor_env.theory import spare_capacity
from corridor_env.theory.recommendations import (
    MAX_CELLS,
    MOST_SITUATIONS,
    Listing,
    are_few,
    can_list,
    combinations,
    listing_of,
    told_counts,
)

MAX_PAIRS = 10_000
# Plans are worked through together up to this many cells, which stay in the processor's cache.
_BATCH_CELLS = 2**16
# Up to this many corridors, telling alike ones apart costs less than splitting a batch.
_FEW_CORRIDORS = 4
# An even split between unlike corridors is a knife edge that play falls off, so it starts uneven.
_LEAN = 0.01

Classes = tuple[Ints, Ints]
T = TypeVar("T")


class Situations(ABC):
    _scenes: spare_capacity.Scenes | None = None
    exact_scenes = True
    """False if a vertiport's flips on one corridor are taken for independent of the others."""

    def __init__(
        self, games: GameBatch, classes: Classes, counts: Array, weight: Floats, others: Floats
    ) -> None:
        self.label, self.first = classes
        """(r,) each corridor's class, and (G,) a corridor of each class."""
        self.counts = counts
        """(n, G, 2, S, B) how many open corridors of each class it is told to yield and occupy."""
        self.weight = weight
        """(n, S, B)"""
        self.others = others
        """(n, G, 2 or 1, S or 1, B) how many rivals it expects there, if they obey."""
        self.rho = games.rho[:, self.first, None, None]
        self.lean = _LEAN * _ranks(games, self.first)
        """(G, B) the share of the first round's flips that is left out, so that ties tip."""
        self.sigma, self.conflict_cost = games.sigma.copy(), games.conflict_cost
        self.fine: float | Floats = games.fine
        self._contested = games.base.capacity[self.first] < games.base.vertiports
        self.absent = np.where(counts > 0, 0, np.inf)
        """Added to a loss, it rules out the flips that a situation does not offer."""
        weighted = counts * weight[:, None, None]
        self._given = ratio(weighted, weighted.sum(axis=3, keepdims=True))
        self.occurs = self._given.any(axis=3)
        """(n, G, 2, B) whether it is ever told so."""

    def mean(self, value: Floats) -> Floats:
        """(n, G, 2, B) the mean over situations, given what it is told on such a corridor."""
        return np.asarray(np.add.reduce(self._given * value, 3))

    @property
    def cells(self) -> int:
        """A measure of one plan's work in a round."""
        return int(self.counts[..., 0].size + (self._scenes.cells if self._scenes else 0))

    def take(self, which: Ints) -> "Situations":
        """For some of the plans."""
        part = _taken(self, which)
        part._scenes = self._scenes and _taken(self._scenes, which)
        return part

    def pushed(self, most: int) -> "Situations":
        """Copies of one plan that lean far: to each side, and then to each corridor alone."""
        ranks = self.lean / _LEAN
        sides = np.hstack([ranks, 1 - ranks])
        # The other corridors keep a little, unevenly, so that ties between them still tip.
        rest = 1 - _LEAN * (1 - self.lean)
        alone = np.where(ranks == np.unique(ranks)[:most], 0, rest)
        lean = np.hstack([sides, alone])[:, :most]
        copies = self.take(np.zeros(lean.shape[1], int))
        copies.lean = lean
        return copies

    def excess(self, flips: Floats) -> Floats:
        """(n, G, 2, B) how many more rivals it meets than promised, if they flip so often."""
        mean = self.mean(flips)
        more = self._more_others(flips, mean)
        if self._scenes:
            more += self._scenes.change(flips, mean)
        return more if self._contested.all() else more * self._contested[:, None, None]

    @abstractmethod
    def listing(self) -> Listing | None:
        """None if the joint recommendations are too many."""

    @abstractmethod
    def _more_others(self, flips: Floats, mean: Floats) -> Floats: ...


def _ranks(games: GameBatch, corridors: Ints) -> Floats:
    """(G, B) from 0 to 1, and equal only on identical corridors."""
    if len(corridors) == 1:
        return np.zeros((1, len(games)))
    # Irrational weights tell apart corridors that differ only in who has which cost.
    weights = np.sqrt(np.arange(len(games.rho)) + np.pi)[:, None, None]
    keys = (weights * games.open_rho[:, corridors] / games.conflict_cost).sum(axis=0)
    keys += games.base.capacity[corridors, None]
    order, ranks = keys.argsort(axis=0), np.zeros(keys.shape)
    rises = np.diff(np.take_along_axis(keys, order, 0), axis=0) > 0
    np.put_along_axis(ranks, order[1:], rises.cumsum(axis=0), 0)
    return ratio(ranks, ranks.max(axis=0))


def _taken(whole: T, which: Ints) -> T:
    part = copy.copy(whole)
    for name, value in vars(whole).items():
        if isinstance(value, np.ndarray) and value.ndim > 1:
            setattr(part, name, value.take(which, axis=-1))
    return part


def situations_of(plan: Plan, game: Game) -> Situations | None:
    """As a batch of one. None if the plan is too large."""
    games = GameBatch.of(game)
    if not isinstance(factored := plan.distribution, Factored):
        cells = plan.cases.told.size * (spare_capacity.free_places(game).max() + 1)
        return _Listed(games, plan) if cells <= MAX_CELLS else None
    traits = np.vstack([game.open_rho, game.capacity, factored.corridor_traits()])
    classes = group_equal_rows(traits.T)
    if _is_too_large(game, len(factored.weights), classes):
        return None
    return _Factored(games, factored.select(None), classes)


def owner_situations(games: GameBatch, shares: Floats) -> Iterator[tuple[Ints, Situations | None]]:
    """The exact fills with these (n, r, B) shares, in parts: which games, and their situations.

    A part that is too large has None.
    """
    capacity = np.broadcast_to(games.capacity, shares[:1].shape)
    for among, classes in _by_classes(np.concatenate([games.open_rho, capacity, shares])):
        pairs, too_large = len(shares) * len(classes[1]), _is_too_large(games.base, 1, classes)
        cells = 2 * pairs * min(combinations(np.bincount(classes[0])), MOST_SITUATIONS)
        cells += spare_capacity.scene_cells(games.base, 1, len(classes[1]))
        step = max(_BATCH_CELLS // cells, 1)
        for part in np.split(among, range(step, len(among), step)):
            plans = Factored.of_shares(shares.take(part, axis=-1), games.airspace)
            yield part, None if too_large else _Factored(games.take(part), plans, classes)


def _is_too_large(game: Game, lotteries: int, classes: Classes) -> bool:
    scenes = spare_capacity.scene_cells(game, lotteries, len(classes[1]))
    return game.vertiports * len(classes[1]) > MAX_PAIRS or scenes > spare_capacity.MAX_CELLS


def _by_classes(traits: Floats) -> list[tuple[Ints, Classes]]:
    """Games that can share classes, with no effect on what is sampled or how long is waited."""
    height, r, size = traits.shape
    shared = group_equal_rows(traits.swapaxes(0, 1))
    is_small = r <= _FEW_CORRIDORS and height * r * 2**r <= _BATCH_CELLS
    if is_small or len(shared[1]) == 1:
        return [(np.arange(size), shared)]
    own = [group_equal_rows(x) for x in traits.T]
    kind, examples = group_equal_rows(np.array([label for label, _ in own]))
    return [(np.flatnonzero(kind == k), own[example]) for k, example in enumerate(examples)]


class _Listed(Situations):
    """The situations are one plan's joint actions."""

    def __init__(self, games: GameBatch, plan: Plan) -> None:
        told, others, probability = plan.cases
        told, others, probability = told[..., None], others[..., None], probability[..., None]
        counts = np.stack([~told & games.access[:, :, None], told], axis=2) * 1.0
        each = np.arange(games.base.corridors)
        super().__init__(games, (each, each), counts, probability[:, 0], others[:, :, None])
        own = np.broadcast_to(np.arange(told.shape[2])[:, None], self.weight.shape)
        self._listing = Listing(told, self.weight[0], own)
        if spare_capacity.free_places(games.base).any():
            self._scenes = spare_capacity.Scenes.of_listing(games, each, self._listing)

    def listing(self) -> Listing:
        return self._listing

    def _more_others(self, flips: Floats, mean: Floats) -> Floats:
        flipped = self.counts * flips
        change = flipped[:, :, 0] - flipped[:, :, 1]
        return self.mean((change.sum(axis=0) - change)[:, :, None])


class _Factored(Situations):
    """Every combination of counts if they are few, and otherwise a seeded, stratified sample."""

    def __init__(self, games: GameBatch, plans: Factored, classes: Classes) -> None:
        label, first = classes
        share, *others = (np.broadcast_to(x, games.rho.shape)[:, first] for x in plans.moments)
        sizes = np.bincount(label)
        told, weight = told_counts(sizes, share)
        counts = np.stack([sizes[:, None, None] - told, told], axis=2) * 1.0
        counts = counts * games.access[:, first, None, None]
        super().__init__(games, classes, counts, weight, np.stack(others, axis=2)[:, :, :, None])
        self._share, self._told = share, np.stack([1 - share, share], axis=2)
        self._told[self._told <= 0] = np.inf
        self._plans = plans
        self._can_list = are_few(sizes, len(share)) and can_list(games.base, len(plans.weights))
        if not spare_capacity.free_places(games.base).any():
            return
        if joint := self.listing():
            self._scenes = spare_capacity.Scenes.of_listing(games, first, joint)
        else:
            self._scenes = spare_capacity.Scenes.by_corridor(games, first, plans)
            self.exact_scenes = len(label) == 1

    def listing(self) -> Listing | None:
        return listing_of(self._plans, self.label) if self._can_list else None

    def take(self, which: Ints) -> Situations:
        part = super().take(which)
        vars(part)["_plans"] = self._plans.select(which)
        return part

    def _more_others(self, flips: Floats, mean: Floats) -> Floats:
        # Another vertiport adds `takes`, less `takes + leaves` if it is told to occupy.
        takes, lost = mean[:, :, 0], mean[:, :, 0] + mean[:, :, 1]
        own, missing = self._share * lost, np.zeros(mean.shape)
        missing[:, :, 0] = np.add.reduce(own, 0) - own
        if not self._plans.exact_one:
            missing[:, :, 1] = self._plans.together(lost, self.first)
            missing[:, :, 0] -= missing[:, :, 1]
        return np.asarray((np.add.reduce(takes, 0) - takes)[:, :, None] - missing / self._told)
