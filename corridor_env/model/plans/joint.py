"""Distributions given as lists of joint actions, whose corridors may depend on each other.

A vertiport knows its whole recommendation. So the rivals that it expects are their mean over the
joint actions that tell it the same.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from corridor_env.model.airspace import Airspace
from corridor_env.model.plans.distribution import Cases, Distribution
from corridor_env.support.arrays import Array, Bools, Floats, Ints, Ints16
from corridor_env.support.kernels import kernel

# A share of the quantiles this small is rounding in a running total.
_SLIVER = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Joints:
    """P such plans end to end. Plan p has the actions from starts[p] up to starts[p + 1]."""

    actions: Bools
    """(n, r, T)"""
    probabilities: Floats
    """(T,) all positive, and adding up to 1 in each plan that has any."""
    starts: Ints
    """(P + 1,)"""
    airspace: Airspace

    @classmethod
    def joined(cls, parts: Sequence["Joints"]) -> "Joints":
        if len(parts) == 1:
            return parts[0]
        sizes = np.concatenate([[0], *(x.sizes for x in parts)])
        actions = np.concatenate([x.actions for x in parts], axis=2)
        probabilities = np.concatenate([x.probabilities for x in parts])
        return cls(actions, probabilities, sizes.cumsum(), parts[0].airspace)

    @classmethod
    def coupled(cls, parts: Sequence["Joints"]) -> "Joints":
        """Plans for the same games on disjoint corridors, drawn with one lot between them.

        Each part keeps its distribution, and the list is no longer than theirs together. A game
        for which one part has no actions gets none.
        """
        whole = parts[0]
        for part in parts[1:]:
            first, second, probabilities, starts = _merge_quantiles(
                whole.probabilities, whole.starts, part.probabilities, part.starts
            )
            actions = whole.actions.take(first, axis=2) | part.actions.take(second, axis=2)
            whole = cls(actions, probabilities, starts, whole.airspace)
        return whole

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def sizes(self) -> Ints:
        """(P,) how many actions each plan has."""
        return self.starts[1:] - self.starts[:-1]

    def on(self, airspace: Airspace) -> "Joints":
        return Joints(self.actions, self.probabilities, self.starts, airspace)

    def plan(self, index: int) -> "Joint":
        own = slice(*self.starts[index : index + 2])
        actions = np.ascontiguousarray(np.moveaxis(self.actions[..., own], 2, 0))
        return Joint(actions, self.probabilities[own], self.airspace)

    def actions_of(self, plans: Ints) -> tuple[Ints, Ints]:
        """These plans' actions in turn: the place of each one's plan in `plans`, and its number."""
        sizes = self.sizes[plans]
        place = np.arange(len(plans)).repeat(sizes)
        return place, np.arange(len(place)) + (self.starts[plans] - sizes.cumsum() + sizes)[place]

    @property
    def rivals(self) -> Floats:
        """(n, r, T) what each vertiport expects, given its own part of the action."""
        return self._given_own_part[0]

    @property
    def own_probability(self) -> Floats:
        """(n, T) the probability of that part."""
        return self._given_own_part[1]

    def mean(self, values: Array) -> Floats:
        """(..., P) the expectation of (..., T) values under each plan."""
        means, listed = np.zeros((*values.shape[:-1], len(self))), self.sizes > 0
        if listed.any():
            weighted = values * self.probabilities
            means[..., listed] = np.add.reduceat(weighted, self.starts[:-1][listed], axis=-1)
        return means

    @property
    def conflict_probability(self) -> Floats:
        """(r, P)"""
        return self.mean(self.airspace.conflicts(self.actions))

    def expected_costs(self, plans: Ints, open_rho: Floats, conflict_cost: float) -> Floats:
        """(n, B) if all obey these B plans, for (n, r, B) rho."""
        yielded = self.mean(~self.actions)[..., plans]
        met = self.mean((self.actions * self.airspace.rivals(self.actions)).sum(axis=1))
        return np.asarray((open_rho * yielded).sum(axis=1) + conflict_cost * met[:, plans])

    def draw(self, plans: Ints, rng: np.random.Generator) -> tuple[Bools, Floats]:
        """(n, r, B) a recommendation from each of these plans, and the rivals then expected."""
        drawn = _invert(self._running_totals, self.starts, plans, rng.random(len(plans)))
        return self.actions.take(drawn, axis=2), self.rivals.take(drawn, axis=2).astype(np.float32)

    @cached_property
    def _running_totals(self) -> Floats:
        return _add_up_each_plan(self.probabilities, self.starts)

    @cached_property
    def _given_own_part(self) -> tuple[Floats, Floats]:
        rivals = self.airspace.rivals(self.actions)
        return _condition_on_own_part(self.actions, rivals, self.probabilities, self.starts)


@dataclass(frozen=True, eq=False, repr=False)
class Joint(Distribution):
    """One such plan. Its cases are its joint actions."""

    actions: Bools
    """(k, n, r)"""
    probabilities: Floats
    """(k,) all positive."""
    airspace: Airspace

    def on(self, airspace: Airspace) -> "Joint":
        return Joint(self.actions, self.probabilities, airspace)

    @cached_property
    def as_batch(self) -> Joints:
        actions = np.ascontiguousarray(np.moveaxis(self.actions, 0, 2))
        return Joints(actions, self.probabilities, np.array([0, len(self.actions)]), self.airspace)

    @cached_property
    def cases(self) -> Cases:
        told, others = self.as_batch.actions, self.as_batch.rivals
        return Cases(told, others, np.broadcast_to(self.probabilities, told.shape))

    @property
    def occupant_counts(self) -> tuple[Floats, Array]:
        return self.probabilities[:, None], self.actions.sum(axis=1)

    @property
    def conflict_probability(self) -> Floats:
        return self.as_batch.conflict_probability[:, 0]

    def draw(self, rng: np.random.Generator, corridors: int, size: int) -> tuple[Bools, Floats]:
        return self.as_batch.draw(np.zeros(size, np.int64), rng)

    def expected_costs(self, open_rho: Floats, conflict_cost: float) -> Floats:
        told, others, probability = self.cases
        met, yielded = (probability * told * others).sum(axis=(1, 2)), (probability * ~told).sum(2)
        return np.asarray((open_rho.T * yielded.T).sum(axis=-2) + conflict_cost * met).T


@kernel
def _condition_on_own_part(
    actions: Annotated[Bools, "n r T"],
    rivals: Annotated[Ints16, "n r T"],
    probabilities: Annotated[Floats, "T"],
    starts: Annotated[Ints, "ends"],
) -> tuple[Floats, Floats]:
    n, r, total = actions.shape
    expected, own_probability = np.zeros((n, r, total)), np.zeros((n, total))
    # The first action of the plan that tells the vertiport the same, and the list of such firsts.
    first_alike, firsts = np.empty(total, np.int64), np.empty(total, np.int64)
    for i in range(n):
        for p in range(len(starts) - 1):
            count = 0
            for t in range(starts[p], starts[p + 1]):
                first = t
                for k in range(count):
                    v = 0
                    while v < r and actions[i, v, t] == actions[i, v, firsts[k]]:
                        v += 1
                    if v == r:
                        first = firsts[k]
                        break
                first_alike[t], firsts[count] = first, t
                count += first == t
                own_probability[i, first] += probabilities[t]
                for v in range(r):
                    expected[i, v, first] += probabilities[t] * rivals[i, v, t]
        # Backwards, so that each first action's sums are read before they are divided.
        for t in range(total - 1, -1, -1):
            own_probability[i, t] = own_probability[i, first_alike[t]]
            for v in range(r):
                expected[i, v, t] = expected[i, v, first_alike[t]] / own_probability[i, t]
    return expected, own_probability


@kernel
def _add_up_each_plan(
    probabilities: Annotated[Floats, "T"], starts: Annotated[Ints, "ends"]
) -> Floats:
    totals = np.empty(len(probabilities))
    for p in range(len(starts) - 1):
        so_far = 0.0
        for t in range(starts[p], starts[p + 1]):
            so_far += probabilities[t]
            totals[t] = so_far
    return totals


@kernel
def _invert(
    totals: Annotated[Floats, "T"],
    starts: Annotated[Ints, "ends"],
    plans: Annotated[Ints, "B"],
    lots: Annotated[Floats, "B"],
) -> Ints:
    """By bisection, the first action of each plan whose running total is above the lot."""
    drawn = np.empty(len(plans), np.int64)
    for b in range(len(plans)):
        low, high = starts[plans[b]], starts[plans[b] + 1] - 1
        lot = lots[b] * totals[high]
        while low < high:
            middle = (low + high) // 2
            if totals[middle] > lot:
                high = middle
            else:
                low = middle + 1
        drawn[b] = low
    return drawn


@kernel
def _merge_quantiles(
    first: Annotated[Floats, "T"],
    first_starts: Annotated[Ints, "ends"],
    second: Annotated[Floats, "U"],
    second_starts: Annotated[Ints, "ends"],
) -> tuple[Ints, Ints, Floats, Ints]:
    """The north-west corner rule: each new action's two parts, its probability, and the starts."""
    most = len(first) + len(second)
    ours, theirs, shared = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    starts, count = np.zeros(len(first_starts), np.int64), 0
    for p in range(len(starts) - 1):
        t, u, used_of_t, used_of_u = first_starts[p], second_starts[p], 0.0, 0.0
        while t < first_starts[p + 1] and u < second_starts[p + 1]:
            share = min(first[t] - used_of_t, second[u] - used_of_u)
            ours[count], theirs[count], shared[count] = t, u, share
            count, used_of_t, used_of_u = count + 1, used_of_t + share, used_of_u + share
            if first[t] - used_of_t <= _SLIVER:
                t, used_of_t = t + 1, 0.0
            if second[u] - used_of_u <= _SLIVER:
                u, used_of_u = u + 1, 0.0
        starts[p + 1] = count
    return ours[:count], theirs[:count], shared[:count], starts
