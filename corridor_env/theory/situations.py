"""Plans reduced to each vertiport's situations, the form in which cascade.py iterates on them.

A vertiport can be given 2^r recommendations. But corridors with the same costs and capacity, which
the plan also treats alike, are interchangeable, and form a class. The vertiport's best response
depends only on its situation: how many corridors of each class it is told to occupy. A plan that
lists its joint actions is not reduced. Each corridor is a class, and each action a situation.

From the chance of each flip in each situation, this file finds how many more rivals vertiport i
meets on a corridor than it was promised, given what it is told there:

    excess_i = E[sum over j != i of (j takes it) - (j leaves it) | told_i] + more spare capacity.

The last term is zero at capacity 1; see spare_capacity.py. Every other occupant of a crossing
corridor is a rival, so each such corridor adds a sum like the first, whatever the capacities. A
plan with crossings always lists its joint actions.

Shapes use n vertiports, G classes, 2 for told to yield or to occupy, S situations and B plans.
A cell is an entry of such an array. The constants are heuristic choices.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Annotated, NamedTuple, TypeVar

import numpy as np

from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.distribution import IndependentCorridors
from corridor_env.model.plans.factored import Factored
from corridor_env.model.plans.plan import Plan
from corridor_env.support.arrays import Array, Floats, Ints, group_equal_rows, ratio
from corridor_env.support.kernels import kernel
from corridor_env.theory import recommendations, spare_capacity
from corridor_env.theory.recommendations import JointRecommendations
from corridor_env.theory.spare_capacity import SpareCapacity

# The most vertiports times classes that a plan may have.
MAX_PAIRS = 10_000
# Plans are worked through together up to this many cells, which stay in the processor's cache.
_BATCH_CELLS = 2**16
# Up to this many corridors, using more classes than a plan needs costs less than splitting a batch.
_FEW_CORRIDORS = 4
# Where a vertiport is indifferent between two classes, splitting its deviations evenly is an
# unstable fixed point, which learners leave. A perturbation of this size breaks the symmetry.
_PERTURBATION = 0.01

T = TypeVar("T")


class Classes(NamedTuple):
    class_of: Ints
    """(r,) each corridor's class."""
    representatives: Ints
    """(G,) one corridor of each class."""


class Situations(ABC):
    """The situations of B plans that share their classes."""

    is_exact = True
    """False if the spare capacity ignores how a vertiport's flips depend on other corridors."""
    _spare_capacity: SpareCapacity | None = None

    def __init__(
        self,
        games: GameBatch,
        classes: Classes,
        counts: Array,
        probability: Floats,
        promised_rivals: Floats,
    ) -> None:
        self.class_of, self._corridors = classes
        self.counts = counts
        """(n, G, 2, S, B) how many open corridors of each class it is told to yield and occupy."""
        self.probability = probability
        """(n, S, B)"""
        self.promised_rivals = promised_rivals
        """(n, G, 2 or 1, S or 1, B) how many rivals it expects there, if the others obey."""
        self.rho = games.rho[:, self._corridors, None, None]
        self.sigma, self.conflict_cost = games.sigma.copy(), games.conflict_cost
        self.fine: float | Floats = games.fine
        self.perturbation = _PERTURBATION * _ranks(games, self._corridors)
        """(G, B) the share of the first round's flips that is left out in each class."""
        self.infinite_if_absent = np.where(counts > 0, 0, np.inf)
        """Added to the losses, it rules out the flips that a situation does not offer."""

        weights = counts * probability[:, None, None]
        self._given_told = ratio(weights, weights.sum(axis=3, keepdims=True))
        self.occurs = self._given_told.any(axis=3)
        """(n, G, 2, B) whether it is ever told so."""
        self._can_overfill = games.base.capacity[self._corridors] < games.base.vertiports

    @property
    def cells(self) -> int:
        """A measure of one plan's work in a round."""
        extra = self._spare_capacity.cells if self._spare_capacity else 0
        return int(self.counts[..., 0].size + extra)

    def conditional_mean(self, values: Floats) -> Floats:
        """(n, G, 2, B) the mean over situations, given what it is told on a corridor of a class."""
        return np.asarray((self._given_told * values).sum(axis=3))

    def excess_rivals(self, flips: Floats) -> Floats:
        """(n, G, 2, B) from the chance of each flip, which is (n, G, 2, S or 1, B)."""
        mean_flips = self.conditional_mean(flips)
        excess, on_crossing_corridors = self._excess_occupants(flips, mean_flips)
        if self._spare_capacity:
            excess += self._spare_capacity.change(flips, mean_flips)
        return np.asarray(excess * self._can_overfill[:, None, None] + on_crossing_corridors)

    def take(self, which: Ints) -> "Situations":
        """For some of the plans."""
        part = _take_plans(self, which)
        if self._spare_capacity:
            part._spare_capacity = _take_plans(self._spare_capacity, which)
        return part

    def perturbed_starts(self, most: int) -> "Situations":
        """Copies of one plan with large perturbations, to look for other fixed points.

        The first two favour the classes of low and of high rank. Each other favours one class.
        """
        ranks = self.perturbation / _PERTURBATION
        # The other classes keep a few flips, unevenly, so that ties between them are broken too.
        nearly_all = 1 - _PERTURBATION * (1 - self.perturbation)
        one_class = np.where(ranks == np.unique(ranks)[:most], 0, nearly_all)
        perturbations = np.hstack([ranks, 1 - ranks, one_class])[:, :most]
        copies = self.take(np.zeros(perturbations.shape[1], int))
        copies.perturbation = perturbations
        return copies

    @abstractmethod
    def joint_recommendations(self) -> JointRecommendations | None:
        """None if they are too many."""

    @abstractmethod
    def _excess_occupants(self, flips: Floats, mean_flips: Floats) -> tuple[Floats, Floats | int]:
        """(n, G, 2, B) how many more of the others occupy than are told to.

        The first is on the corridor itself, and the second on those that cross it.
        """


def situations_of(plan: Plan, game: Game) -> Situations | None:
    """As a batch of one. None if the plan is too large."""
    games, independent = GameBatch.of(game), plan.distribution.independent_corridors
    if independent is None:
        cells = plan.cases.told.size * (spare_capacity.room_for_others(game).max() + 1)
        fits = cells <= recommendations.MAX_ENUMERATED_CELLS
        return _JointSituations(games, plan) if fits else None
    traits = np.vstack([game.open_rho, game.capacity, independent.corridor_traits()])
    classes = Classes(*group_equal_rows(traits.T))
    if _is_too_large(game, independent.lotteries, classes):
        return None
    return _IndependentSituations(games, independent.select(None), classes)


def situations_of_shares(
    games: GameBatch, shares: Floats
) -> Iterator[tuple[Ints, Situations | None]]:
    """The exact fills with these (n, r, B) shares, in parts: which games, and their situations.

    A part whose plans are too large has None.
    """
    capacity = np.broadcast_to(games.capacity, shares[:1].shape)
    traits = np.concatenate([games.open_rho, capacity.astype(float), shares])
    for members, classes in _group_by_classes(traits):
        if _is_too_large(games.base, 1, classes):
            yield members, None
            continue
        part_size = max(_BATCH_CELLS // _estimated_cells(games.base, classes), 1)
        for start in range(0, len(members), part_size):
            part = members[start : start + part_size]
            plans = Factored.of_shares(shares.take(part, axis=-1), games.airspace)
            yield part, _IndependentSituations(games.take(part), plans, classes)


class _JointSituations(Situations):
    """The situations are the joint actions of one plan."""

    def __init__(self, games: GameBatch, plan: Plan) -> None:
        cases = plan.cases
        told, rivals = cases.told[..., None], cases.others[..., None]
        probability = cases.probability[..., None]
        counts = np.stack([~told & games.access[:, :, None], told], axis=2).astype(float)
        corridors = np.arange(games.base.corridors)
        classes = Classes(corridors, corridors)
        super().__init__(games, classes, counts, probability[:, 0], rivals[:, :, None])
        situation = np.broadcast_to(np.arange(told.shape[2])[:, None], self.probability.shape)
        self._airspace = games.airspace
        self._joint = JointRecommendations(told, self.probability[0], situation)
        if spare_capacity.room_for_others(games.base).any():
            self._spare_capacity = SpareCapacity.exact(games, corridors, self._joint)

    def joint_recommendations(self) -> JointRecommendations:
        return self._joint

    def _excess_occupants(self, flips: Floats, mean_flips: Floats) -> tuple[Floats, Floats | int]:
        flipped = self.counts * flips
        change = _sum_over_others(flipped[:, :, 0] - flipped[:, :, 1])
        here = self.conditional_mean(change[:, :, None])
        if not self._airspace.crossings:
            return here, 0
        across = _sum_over_crossing(np.ascontiguousarray(change), self._airspace.crossing_pairs)
        return here, self.conditional_mean(across[:, :, None])


class _IndependentSituations(Situations):
    """The situations of plans that draw each corridor independently."""

    def __init__(self, games: GameBatch, plans: IndependentCorridors, classes: Classes) -> None:
        class_of, corridors = classes
        class_sizes = np.bincount(class_of)
        shape = (*games.rho.shape, 2)
        # Both are (n, G, 2, B).
        told_probability, rivals = (
            np.broadcast_to(array, shape)[:, corridors].swapaxes(2, 3).copy()
            for array in (plans.cases.probability, plans.cases.others)
        )
        self._plans, self._shares = plans, told_probability[:, :, 1]
        # Dividing by infinity gives zero for what a vertiport is never told.
        self._told_probability = np.where(told_probability > 0, told_probability, np.inf)

        occupied, probability = recommendations.occupied_counts(class_sizes, self._shares)
        counts = np.stack([class_sizes[:, None, None] - occupied, occupied], axis=2).astype(float)
        counts = counts * games.access[:, corridors, None, None]
        super().__init__(games, classes, counts, probability, rivals[:, :, :, None])

        is_enumerated = recommendations.can_enumerate_situations(class_sizes, len(counts))
        is_small = recommendations.can_enumerate_joint(games.base, plans.lotteries)
        self._can_enumerate_joint = is_enumerated and is_small
        if not spare_capacity.room_for_others(games.base).any():
            return
        if joint := self.joint_recommendations():
            self._spare_capacity = SpareCapacity.exact(games, corridors, joint)
        else:
            self._spare_capacity = SpareCapacity.by_corridor(games, corridors, plans)
            self.is_exact = len(class_of) == 1

    def joint_recommendations(self) -> JointRecommendations | None:
        if not self._can_enumerate_joint:
            return None
        return recommendations.enumerate_joint(self._plans, self.class_of)

    def take(self, which: Ints) -> Situations:
        part = super().take(which)
        vars(part)["_plans"] = self._plans.select(which)
        return part

    def _excess_occupants(self, flips: Floats, mean_flips: Floats) -> tuple[Floats, int]:
        # Another vertiport adds `takes` if it is told to yield, and `drop` less if told to occupy.
        takes, leaves = mean_flips[:, :, 0], mean_flips[:, :, 1]
        drop = takes + leaves
        # The sum over the others j of drop_j P(j is told to occupy, and i is told this).
        total_drop = np.zeros(mean_flips.shape)
        if not self._plans.exact_one:
            total_drop[:, :, 1] = self._plans.sum_over_co_occupants(drop, self._corridors)
        total_drop[:, :, 0] = _sum_over_others(self._shares * drop) - total_drop[:, :, 1]
        return _sum_over_others(takes)[:, :, None] - total_drop / self._told_probability, 0


def _sum_over_others(values: Floats) -> Floats:
    return np.asarray(values.sum(axis=0) - values)


@kernel
def _sum_over_crossing(
    values: Annotated[Floats, "n r S B"], crossings: Annotated[Ints, "m 2"]
) -> Floats:
    """For each corridor, the sum of the values on those that cross it."""
    n, _, situations, plans = values.shape
    total = np.zeros(values.shape)
    for i in range(n):
        for k in range(len(crossings)):
            v, w = crossings[k, 0], crossings[k, 1]
            for s in range(situations):
                for b in range(plans):
                    total[i, v, s, b] += values[i, w, s, b]
                    total[i, w, s, b] += values[i, v, s, b]
    return total


def _ranks(games: GameBatch, corridors: Ints) -> Floats:
    """(G, B) an arbitrary order of the classes, from 0 to 1. Only identical corridors tie."""
    if len(corridors) == 1:
        return np.zeros((1, len(games)))
    # Irrational weights tell apart corridors that differ only in who has which cost.
    weights = np.sqrt(np.arange(len(games.rho)) + np.pi)[:, None, None]
    keys = (weights * games.open_rho[:, corridors] / games.conflict_cost).sum(axis=0)
    keys += games.base.capacity[corridors, None]
    # A corridor that crosses another is identical to none, whatever its costs.
    crosses = np.isin(corridors, games.airspace.crossing_pairs)
    keys += (crosses * (corridors + 1) / np.e)[:, None]
    order = keys.argsort(axis=0)
    is_new_key = np.diff(np.take_along_axis(keys, order, axis=0), axis=0) > 0
    ranks = np.zeros(keys.shape)
    np.put_along_axis(ranks, order[1:], is_new_key.cumsum(axis=0), axis=0)
    return ratio(ranks, ranks.max(axis=0))


def _take_plans(whole: T, which: Ints) -> T:
    """A copy for some of the plans. Every array with several axes has the plans on its last."""
    part = copy.copy(whole)
    for name, value in vars(whole).items():
        if isinstance(value, np.ndarray) and value.ndim > 1:
            setattr(part, name, value.take(which, axis=-1))
    return part


def _estimated_cells(game: Game, classes: Classes) -> int:
    """For one exact fill."""
    class_sizes = np.bincount(classes.class_of)
    situations = min(recommendations.situation_count(class_sizes), recommendations.MAX_SITUATIONS)
    own = game.vertiports * len(class_sizes) * 2 * situations
    return own + spare_capacity.estimated_cells(game, 1, len(class_sizes))


def _is_too_large(game: Game, lotteries: int, classes: Classes) -> bool:
    count = len(classes.representatives)
    spare_cells = spare_capacity.estimated_cells(game, lotteries, count)
    return game.vertiports * count > MAX_PAIRS or spare_cells > spare_capacity.MAX_CELLS


def _group_by_classes(traits: Floats) -> list[tuple[Ints, Classes]]:
    """Which games can share which classes. Corridors of a class have equal (k, r, B) `traits`.

    Small games all share the classes that suit every one of them. In a larger game, extra classes
    could change what is sampled or how many rounds it gets, so it keeps its own.
    """
    height, r, size = traits.shape
    shared = Classes(*group_equal_rows(traits.swapaxes(0, 1)))
    is_small = r <= _FEW_CORRIDORS and height * r * 2**r <= _BATCH_CELLS
    if is_small or len(shared.representatives) == 1:
        return [(np.arange(size), shared)]
    own = [Classes(*group_equal_rows(of_game)) for of_game in traits.T]
    group_of, examples = group_equal_rows(np.array([classes.class_of for classes in own]))
    return [(np.flatnonzero(group_of == k), own[example]) for k, example in enumerate(examples)]
