"""A distribution given as a list of joint actions, whose corridors may depend on each other."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corridor_env.model.airspace import Airspace
from corridor_env.model.plans.distribution import Cases, Distribution
from corridor_env.support.arrays import Array, Bools, Floats, Ints, group_equal_rows


@dataclass(frozen=True, eq=False, repr=False)
class Joint(Distribution):
    """Its cases are its joint actions."""

    actions: Bools
    """(k, n, r)"""
    probabilities: Floats
    """(k,) all positive."""
    airspace: Airspace

    def on(self, airspace: Airspace) -> "Joint":
        return Joint(self.actions, self.probabilities, airspace)

    @cached_property
    def cases(self) -> Cases:
        weight = self.probabilities[:, None]
        occupants = self.actions.sum(axis=1)
        others = np.empty(self.actions.shape)
        for i in range(self.actions.shape[1]):
            # A vertiport knows its whole recommendation, so it averages over the joint
            # actions that tell it the same.
            own = self.actions[:, i]
            group = self._own_groups[i]
            total = np.zeros((group.max() + 1, own.shape[1]))
            np.add.at(total, group, weight * self.airspace.rivals_among(occupants - own, 0))
            others[:, i] = (total / np.bincount(group, self.probabilities)[:, None])[group]
        told = np.ascontiguousarray(np.moveaxis(self.actions, 0, 2))
        probability = np.broadcast_to(self.probabilities, told.shape)
        return Cases(told, np.ascontiguousarray(np.moveaxis(others, 0, 2)), probability)

    @cached_property
    def own_probability(self) -> Floats:
        """(n, k) the probability of a vertiport's own part of each joint action."""
        return np.array([np.bincount(x, self.probabilities)[x] for x in self._own_groups])

    @cached_property
    def _own_groups(self) -> list[Ints]:
        return [group_equal_rows(own)[0] for own in self.actions.transpose(1, 0, 2)]

    @property
    def occupant_counts(self) -> tuple[Floats, Array]:
        return self.probabilities[:, None], self.actions.sum(axis=1)

    @property
    def conflict_probability(self) -> Floats:
        return np.asarray(self.probabilities @ self.airspace.overfull(self.actions.sum(axis=1), 0))

    def draw(self, rng: np.random.Generator, corridors: int, size: int) -> tuple[Bools, Floats]:
        cumulative = self.probabilities.cumsum()
        drawn = np.searchsorted(cumulative / cumulative[-1], rng.random(size), side="right")
        told, others, _ = self.cases
        return told.take(drawn, axis=2), others.take(drawn, axis=2).astype(np.float32)

    def expected_costs(self, open_rho: Floats, conflict_cost: float) -> Floats:
        told, others, probability = self.cases
        met, yielded = (probability * told * others).sum(axis=(1, 2)), (probability * ~told).sum(2)
        return np.asarray((open_rho.T * yielded.T).sum(axis=-2) + conflict_cost * met).T
