"""Distributions that draw each corridor independently, so that no joint action is ever listed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from corridor_env.model.airspace import Airspace
from corridor_env.model.plans import sampling
from corridor_env.model.plans.distribution import Cases, Distribution
from corridor_env.model.plans.joint import Joints
from corridor_env.support.arrays import Bools, Floats, Ints, ratio, read_only
from corridor_env.support.errors import InputError

# Marks this close differ only by rounding.
_SLIVER = 1e-12
MAX_LISTED_CELLS = 5_000_000


class Moments(NamedTuple):
    """Each broadcasts to (n, r, ...)."""

    occupancy: Floats
    if_yielding: Floats
    """The rivals that it expects among the others, if it is told to yield."""
    if_occupying: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Factored(Distribution):
    """On each corridor, draws one of K lotteries, and from it the occupants by systematic sampling.

    Arrays may end in a batch of games. There, a corridor axis of length 1 serves all corridors.
    """

    weights: Floats
    """(K, r, ...) the probability of each lottery."""
    inclusion: Floats
    """(K, n, r, ...) P(i occupies | the lottery). Over i it adds up to a whole number."""
    airspace: Airspace
    exact_one: bool = False
    """Whether it is known to give each corridor's one place an owner, which is quicker to draw."""

    @classmethod
    def of_shares(cls, shares: Floats, airspace: Airspace) -> "Factored":
        """On each corridor, (n, r, ...) shares add up to a whole number that it can hold."""
        return cls(_certain(shares.shape[1:]), shares[None], airspace, airspace.single)

    @classmethod
    def joined(cls, parts: Sequence["Factored"]) -> "Factored":
        """Batches end to end."""
        shapes = {x.inclusion.shape[:-1] for x in parts}
        if len(shapes) > 1:
            parts = [x.widened(*np.max(list(shapes), axis=0)[::2]) for x in parts]
        weights = np.concatenate([x.weights for x in parts], axis=-1)
        inclusion = np.concatenate([x.inclusion for x in parts], axis=-1)
        return cls(weights, inclusion, parts[0].airspace, all(x.exact_one for x in parts))

    @classmethod
    def stacked(cls, singles: Sequence["Factored"]) -> "Factored":
        """Single distributions as a batch."""
        if all(x.exact_one for x in singles):
            shares = np.array([x.inclusion for x in singles])[:, 0]
            return cls.of_shares(shares.transpose(1, 2, 0).copy(), singles[0].airspace)
        return cls.joined([x.select(None) for x in singles])

    def widened(self, lotteries: int, corridors: int) -> "Factored":
        """The same batch in larger arrays."""
        own, n, _, size = self.inclusion.shape
        weights, inclusion = (
            np.zeros((lotteries, corridors, size)),
            np.zeros((lotteries, n, corridors, size)),
        )
        weights[:own], inclusion[:own] = self.weights, self.inclusion
        return Factored(weights, inclusion, self.airspace, self.exact_one)

    def select(self, which: Ints | int | None) -> "Factored":
        """Some or one of a batch. None makes a single distribution a batch of one."""
        weights, inclusion = self.weights[..., which], self.inclusion[..., which]
        return Factored(weights, inclusion, self.airspace, self.exact_one)

    def on(self, airspace: Airspace) -> "Factored":
        copies = len(airspace.each) if self.weights.shape[1] == 1 else 1
        return Factored(self.weights.repeat(copies, 1), self.inclusion.repeat(copies, 2), airspace)

    def listed(self, corridors: int) -> Joints:
        """A batch with the joint actions of each plan written out, as crossings need them."""
        _, n, width, size = self.inclusion.shape
        game, probability = np.arange(size), np.ones(size)
        actions = np.zeros((n, corridors, size), bool)
        for v in range(corridors):
            sets, chances = self.occupant_sets(v % width)
            sizes = np.bincount(game, np.count_nonzero(chances, axis=0)[game], size)
            if sizes.max(initial=0) * n * corridors > MAX_LISTED_CELLS:
                raise InputError(
                    "with crossings, a plan that draws each corridor on its own is written out as "
                    f"joint actions, and this one passes the limit of {MAX_LISTED_CELLS:,} actions "
                    "times vertiports times corridors; use from_priorities or from_joint"
                )
            old, chosen = np.nonzero(chances.T[game])
            game, actions = game[old], actions.take(old, axis=2)
            probability = probability[old] * chances[chosen, game]
            actions[:, v] = sets[:, chosen, game]
        return Joints(
            actions, probability, np.searchsorted(game, np.arange(size + 1)), self.airspace
        )

    @cached_property
    def levels(self) -> Floats:
        """(K, r, ...) how many occupy under each lottery."""
        return np.asarray(np.rint(self.inclusion.sum(axis=1)))

    @cached_property
    def moments(self) -> Moments:
        if self.exact_one:
            return Moments(self.inclusion[0], self.levels, 0 * self.levels)
        weight, k = self.weights[:, None], self.levels[:, None]
        occupying, yielding = weight * self.inclusion, weight * (1 - self.inclusion)
        told, untold = occupying.sum(axis=0), yielding.sum(axis=0)
        after = self.inclusion.ndim - 3
        return Moments(
            told / (told + untold),
            ratio((yielding * self.airspace.rivals_among(k, after)).sum(axis=0), untold),
            ratio((occupying * self.airspace.rivals_among(k - 1, after)).sum(axis=0), told),
        )

    @cached_property
    def cases(self) -> Cases:
        """Its two cases on a corridor are: told to yield, told to occupy."""
        occupancy, if_yielding, if_occupying = self.moments
        told, (others, probability) = (
            np.zeros((*occupancy.shape, 2), bool),
            np.empty((2, *occupancy.shape, 2)),
        )
        told[..., 1], others[..., 0], others[..., 1] = True, if_yielding, if_occupying
        probability[..., 0], probability[..., 1] = 1 - occupancy, occupancy
        return Cases(told, others, probability)

    @property
    def independent_corridors(self) -> "Factored":
        return self

    @property
    def lotteries(self) -> int:
        return len(self.weights)

    @property
    def occupant_counts(self) -> tuple[Floats, Floats]:
        return self.weights, self.levels

    @property
    def conflict_probability(self) -> Floats:
        overfull = self.airspace.overfull(self.levels, self.inclusion.ndim - 3)
        return np.asarray((self.weights * overfull).sum(axis=0))

    def expected_costs(self, open_rho: Floats, conflict_cost: float) -> Floats:
        occupancy, _, if_occupying = self.moments
        each = open_rho * (1 - occupancy)
        if not self.exact_one:
            each += conflict_cost * occupancy * if_occupying
        return np.asarray(each.sum(axis=1))

    def corridor_traits(self) -> Floats:
        """(..., r) equal columns mean equal distributions."""
        return np.vstack([self.weights, *self.inclusion])

    def sum_over_co_occupants(self, values: Floats, corridors: Ints) -> Floats:
        """(n, G, B) on G corridors: the sum over others j of values[j] * P(i and j occupy)."""
        sums = np.empty(values.shape)
        for g, v in enumerate(corridors.tolist()):
            by_plan = self._joint_inclusion(v) @ values[:, g].T[..., None]
            sums[:, g] = by_plan[..., 0].T
        return sums

    def occupant_sets(self, corridor: int) -> tuple[Bools, Floats]:
        """(n, K n, ...) the sets of occupants, and (K n, ...) their probabilities, some zero."""
        marks = self._marks[:, :, corridor].swapaxes(0, 1)
        # The sample changes only where the random start takes a mark past a whole number. That
        # cuts the starts into n intervals, and the middle of each stands for it.
        cuts = np.sort(-marks % 1, axis=0)
        widths = np.diff(cuts, axis=0, append=1)
        told = _picked(marks[:, None], cuts + widths / 2)
        chances = widths * (widths > _SLIVER) * self.weights[:, corridor]
        chances = chances.reshape(-1, *marks.shape[2:])
        return told.reshape(len(marks), *chances.shape), chances

    def _joint_inclusion(self, corridor: int) -> Floats:
        """(B, n, n) P(i and j both occupy), with zeros on the diagonal."""
        if corridor not in self._pairs:
            told, chances = self.occupant_sets(corridor)
            both = (told * chances).transpose(2, 0, 1) @ told.T.astype(float)
            self._pairs[corridor] = both * (1 - np.eye(len(told)))
        return self._pairs[corridor]

    def draw(self, rng: np.random.Generator, corridors: int, size: int) -> tuple[Bools, Floats]:
        if self.exact_one:
            lots = rng.random((corridors, size), dtype=np.float32)
            return sampling.draw_owners(self._batched(self.inclusion[0]), lots)
        lots = rng.random((2, corridors, size), dtype=np.float32)
        weights, inclusion = self._batched(self.weights), self._batched(self.inclusion)
        _, if_yielding, if_occupying = map(self._batched, self.moments)
        return sampling.draw_occupants(weights, inclusion, if_yielding, if_occupying, lots)

    def _batched(self, array: Floats) -> Floats:
        return array[..., None] if self.inclusion.ndim == 3 else array

    @cached_property
    def _pairs(self) -> dict[int, Floats]:
        return {}

    @cached_property
    def _marks(self) -> Floats:
        cumulative = self.inclusion.cumsum(axis=1)
        return ratio(cumulative, cumulative[:, -1:]) * self.levels[:, None]


@lru_cache(maxsize=16)
def _certain(shape: tuple[int, ...]) -> Floats:
    return read_only(np.ones((1, *shape)))


def _picked(marks: Floats, u: Floats) -> Bools:
    """With the inclusion probabilities laid end to end, pick at steps of 1 from a random start."""
    return np.diff(np.floor(marks + u), axis=0, prepend=0) > 0
