"""Distributions that draw each corridor independently, so that no joint action is ever listed."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corridor_env.model.plans.distribution import Cases, Distribution
from corridor_env.support.arrays import Bools, Floats, Ints, ratio, running_total


class Factored(Distribution):
    """Its two cases on a corridor are: told to yield, told to occupy."""

    @abstractmethod
    def _moments(self) -> tuple[Floats, Floats, Floats]:
        """(n, r) each: P(told to occupy), and the others expected if yielding and if occupying."""

    @abstractmethod
    def corridor_traits(self) -> Floats:
        """(..., r) equal columns mean equal distributions."""

    @abstractmethod
    def together(self, weights: Floats, corridors: Ints) -> Floats:
        """(n, G) on G corridors: the sum over others j of weights[j] * P(i and j both occupy)."""

    @cached_property
    def cases(self) -> Cases:
        occupancy, if_yielding, if_occupying = self._moments()
        told = np.zeros((*occupancy.shape, 2), bool)
        told[..., 1] = True
        others = np.stack([if_yielding, if_occupying], axis=2)
        return Cases(told, others, np.stack([1 - occupancy, occupancy], axis=2))


@dataclass(frozen=True, eq=False, repr=False)
class Owners(Factored):
    """Exact-one: each open corridor has a single owner."""

    shares: Floats
    """(n, r) the probability of owning. Each column adds up to 1, or to 0 if it is closed."""

    def _moments(self) -> tuple[Floats, Floats, Floats]:
        owned = np.broadcast_to(self.shares.any(axis=0), self.shares.shape)
        return self.shares, owned.astype(float), np.zeros_like(self.shares)

    @property
    def conflict_probability(self) -> Floats:
        return np.zeros(self.shares.shape[1])

    def corridor_traits(self) -> Floats:
        return self.shares

    def together(self, weights: Floats, corridors: Ints) -> Floats:
        return np.zeros_like(weights)

    @cached_property
    def _thresholds(self) -> Floats:
        return owner_thresholds(self.shares[..., None])

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Bools, Floats]:
        return draw_owners(self._thresholds, rng, size)


def owner_thresholds(shares: Floats) -> Floats:
    """Cumulative shares that end at exactly 1, so that a zero share is never drawn."""
    cumulative = running_total(shares)
    return ratio(cumulative, cumulative[-1]).astype(np.float32)


def draw_owners(thresholds: Floats, rng: np.random.Generator, size: int) -> tuple[Bools, Floats]:
    """`draw` for exact-one plans; `thresholds` is (n, r, size or 1)."""
    reached = rng.random((thresholds.shape[1], size), dtype=np.float32) < thresholds
    told = reached.copy()
    told[1:] ^= reached[:-1]
    return told, (reached[-1] ^ told).astype(np.float32)


@dataclass(frozen=True, eq=False, repr=False)
class Counts(Factored):
    """On each corridor, draws how many occupy, then who, by systematic sampling."""

    levels: Ints
    """(K,) the numbers of occupants that can occur."""
    level_probability: Floats
    """(K, r) P(k occupy)."""
    inclusion: Floats
    """(K, n, r) P(i occupies | k do). Over i it adds up to k."""

    def _moments(self) -> tuple[Floats, Floats, Floats]:
        weight = self.level_probability[:, None]
        occupying, yielding = weight * self.inclusion, weight * (1 - self.inclusion)
        k = self.levels[:, None, None]
        told, untold = occupying.sum(axis=0), yielding.sum(axis=0)
        return (
            told / (told + untold),
            ratio((yielding * k).sum(axis=0), untold),
            ratio((occupying * (k - 1)).sum(axis=0), told),
        )

    @property
    def conflict_probability(self) -> Floats:
        return np.asarray(self.level_probability[self.levels > 1].sum(axis=0))

    def corridor_traits(self) -> Floats:
        return np.vstack([self.level_probability, *self.inclusion])

    def together(self, weights: Floats, corridors: Ints) -> Floats:
        pairs = self._pairs
        for v in set(corridors.tolist()) - set(pairs):
            pairs[v] = self._pair_probabilities(v)
        return np.array([pairs[v] @ w for v, w in zip(corridors, weights.T, strict=True)]).T

    @cached_property
    def _pairs(self) -> dict[int, Floats]:
        return {}

    def lineups(self, corridor: int) -> tuple[Bools, Floats]:
        """(n, S) every set of occupants that can be drawn, and (S,) its probability."""
        n, r = self.inclusion.shape[1:]
        marks, told, chances = self._tables[1].reshape(n, r, -1), [], []
        for level, chance in enumerate(self.level_probability[:, corridor]):
            # Picks change only where the random start takes a mark past a whole number.
            ends = marks[:, corridor, level]
            cuts = np.unique([0, 1, *(-ends % 1)])
            told.append(_picked(ends[:, None], (cuts[1:] + cuts[:-1]) / 2))
            chances.append(chance * np.diff(cuts))
        return np.hstack(told), np.concatenate(chances)

    def _pair_probabilities(self, corridor: int) -> Floats:
        """(n, n) with a zero diagonal."""
        told, chances = self.lineups(corridor)
        pairs: Floats = (told * chances) @ told.T
        np.fill_diagonal(pairs, 0)
        return pairs

    @cached_property
    def _tables(self) -> tuple[Floats, Floats, Floats]:
        cumulative = self.inclusion.cumsum(axis=1)
        marks = ratio(cumulative, cumulative[:, -1:]) * self.levels[:, None, None]
        by_corridor_and_level = marks.transpose(1, 2, 0).reshape(marks.shape[1], -1)
        thresholds = owner_thresholds(self.level_probability[..., None])
        return thresholds, by_corridor_and_level, self.cases.others.astype(np.float32)

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Bools, Floats]:
        thresholds, marks, others = self._tables
        r = self.inclusion.shape[2]
        level = (rng.random((r, size), dtype=np.float32) >= thresholds).sum(axis=0)
        column = level + len(self.levels) * np.arange(r)[:, None]
        told = _picked(marks[:, column], rng.random((r, size)))
        return told, np.where(told, others[..., 1:], others[..., :1])


def _picked(marks: Floats, u: Floats) -> Bools:
    """With the inclusion probabilities laid end to end, pick at steps of 1 from a random start."""
    return np.diff(np.floor(marks + u), axis=0, prepend=0) > 0
