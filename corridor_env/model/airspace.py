"""The corridors as the vertiports share them: what each holds, and who is whose rival.

For a vertiport, let O_v be the number of others on corridor v, and m_v its capacity. Then

    its rivals on v = max(0, O_v + 1 - m_v) + the sum of O_w over the corridors w that cross v.

An occupant pays the conflict cost for each rival, and its flight leaves only if it has none. Its
own flights are not its rivals. With m = 1 and no crossings the rivals are the other occupants, as
in the paper.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from corridor_env.support.arrays import Array, Bools, Floats, Ints, Ints16
from corridor_env.support.kernels import kernel

# A share this near to 1 is 1, and was only rounded in a sum.
CERTAIN = 1 - 1e-13

Crossings = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Airspace:
    """`rivals` and `conflicts` count crossings. The methods that take a number of occupants, or
    share places out, are about each corridor's capacity alone. In them, `after` is how many axes
    follow the corridors' in the array.
    """

    each: tuple[int, ...]
    """One capacity for all corridors, or else one for each."""
    crossings: Crossings = ()
    """The pairs of corridors that cannot be used in the same epoch, sorted."""

    @classmethod
    def of(cls, capacity: Ints, crossings: Crossings = ()) -> "Airspace":
        listed = tuple(capacity.tolist())
        return cls(listed[:1] if len(set(listed)) == 1 else listed, crossings)

    @cached_property
    def crossing_pairs(self) -> Ints:
        """(m, 2)"""
        return np.array(self.crossings, np.int64).reshape(-1, 2)

    def linked_groups(self, corridors: int) -> list[Ints]:
        """The connected components of the crossings. A corridor that crosses none is its own."""
        label = np.arange(corridors)
        for v, w in self.crossings:
            low, high = sorted((label[v], label[w]))
            label[label == high] = low
        return [np.flatnonzero(label == x) for x in np.unique(label)]

    @property
    def treats_corridors_alike(self) -> bool:
        return self.uniform and not self.crossings

    @cached_property
    def single(self) -> bool:
        """Whether every corridor holds one flight, as in the paper."""
        return self.each == (1,)

    @property
    def uniform(self) -> bool:
        return len(self.each) == 1

    def along(self, after: int = 1) -> int | Ints:
        """The capacities, ready to broadcast."""
        return self.each[0] if self.uniform else self._array.reshape(-1, *[1] * after)

    def rivals(self, actions: Bools) -> Ints16:
        """(n, r, B) whom each vertiport meets on each corridor, or would if it occupied it."""
        return self.occupants_and_rivals(actions)[1]

    def occupants_and_rivals(self, actions: Bools) -> tuple[Ints16, Ints16]:
        """(r, B) how many occupy each corridor, and then `rivals`."""
        return _count_rivals(actions, self._array, self.crossing_pairs)

    def occupancy_as_seen(self, actions: Bools, occupants: Ints16, rivals: Ints16) -> Ints16:
        """A vertiport's rivals on each corridor, and itself if it was there: `last_occupancy`.

        That is (r, B) for all, but (n, r, B) with crossings, where its own flights do not count.
        """
        return rivals + actions if self.crossings else self.rivals_among(occupants)

    def conflicts(self, actions: Bools) -> Bools:
        """(r, B) the corridors whose occupants have rivals, under (n, r, B) actions."""
        return np.asarray((actions & (self.rivals(actions) > 0)).any(axis=0))

    def rivals_among(self, others: Array, after: int = 1) -> Array:
        """`rivals` from the number of others on each corridor, for formulas that count them."""
        return others if self.single else np.maximum(others - (self.along(after) - 1), 0)

    def overfull(self, occupants: Array, after: int = 1) -> Bools:
        """Where so many do not all fit."""
        return np.asarray(occupants > self.along(after))

    def usable(self, candidates: Bools) -> Ints:
        """(r, ...) how many places the (n, r, ...) candidates can fill."""
        return np.asarray(np.minimum(candidates.sum(axis=0), self.along(candidates.ndim - 2)))

    def cutoff(self, scores: Array) -> Array:
        """(r, ...) the m-th highest of (n, r, ...) scores, or the lowest if there are fewer."""
        if self.single:
            return np.asarray(np.maximum.reduce(scores, 0))
        rank = np.maximum(len(scores) - self.along(scores.ndim - 2), 0)
        index = np.zeros((1, *scores.shape[1:]), int) + rank
        return np.asarray(np.take_along_axis(np.sort(scores, axis=0), index, 0)[0])

    def highest_first(self, priorities: Floats, candidates: Bools) -> Floats:
        """(n, r, B) each candidate's chance of a place, if ties in priority are drawn evenly."""
        return _highest_first(priorities, candidates, self._array)

    def filled(self, shares: Floats, certain: float = CERTAIN) -> Floats:
        """From (n, r, ...) shares of one place, each vertiport's chance of getting any.

        Chances are in proportion to the shares, but stop at 1. A share of zero stays zero.
        """
        if self.single:
            return shares
        n, r, *games = shares.shape
        chances = _capped_chances(shares.reshape(n, r, math.prod(games)), self._array, certain)
        return chances.reshape(n, chances.shape[1], *games)

    @cached_property
    def _array(self) -> Ints16:
        return np.array(self.each, np.int16)


@kernel
def _count_rivals(
    actions: Annotated[Bools, "n r B"],
    capacity: Annotated[Ints16, "r|1"],
    crossings: Annotated[Ints, "m 2"],
) -> tuple[Ints16, Ints16]:
    n, r, replicas = actions.shape
    rivals = np.empty((n, r, replicas), np.int16)
    occupants = np.zeros((r, replicas), np.int16)
    for v in range(r):
        for i in range(n):
            for b in range(replicas):
                occupants[v, b] += actions[i, v, b]
        room = capacity[min(v, len(capacity) - 1)] - 1
        for i in range(n):
            for b in range(replicas):
                rivals[i, v, b] = max(occupants[v, b] - actions[i, v, b] - room, 0)
    for k in range(len(crossings)):
        for side in range(2):
            v, w = crossings[k, side], crossings[k, 1 - side]
            for i in range(n):
                for b in range(replicas):
                    rivals[i, v, b] += occupants[w, b] - actions[i, w, b]
    return occupants, rivals


@kernel
def _highest_first(
    priorities: Annotated[Floats, "n r B"],
    candidates: Annotated[Bools, "n r B"],
    capacity: Annotated[Ints16, "r|1"],
) -> Floats:
    n, r, games = priorities.shape
    chances = np.zeros((n, r, games))
    places_left, highest, tied = np.empty(games), np.empty(games), np.empty(games)
    for v in range(r):
        for b in range(games):
            places_left[b] = capacity[min(v, len(capacity) - 1)]
        # Each round serves, in every game, those with the highest priority of all who are left.
        unfinished = True
        while unfinished:
            for b in range(games):
                highest[b], tied[b] = -math.inf, 0
            for i in range(n):
                for b in range(games):
                    is_left = candidates[i, v, b] & (chances[i, v, b] == 0)
                    priority = priorities[i, v, b]
                    highest[b] = max(highest[b], priority if is_left else -math.inf)
            for i in range(n):
                for b in range(games):
                    is_left = candidates[i, v, b] & (chances[i, v, b] == 0)
                    tied[b] += is_left & (priorities[i, v, b] == highest[b])
            for i in range(n):
                for b in range(games):
                    is_next = candidates[i, v, b] & (priorities[i, v, b] == highest[b])
                    chance = min(places_left[b] / max(tied[b], 1.0), 1.0)
                    chances[i, v, b] = max(chances[i, v, b], chance * is_next)
            unfinished = False
            for b in range(games):
                places_left[b] = max(places_left[b] - tied[b], 0.0)
                unfinished |= (places_left[b] > 0) & (tied[b] > 0)
    return chances


@kernel
def _capped_chances(
    shares: Annotated[Floats, "n r B"], capacity: Annotated[Ints16, "r"], certain: float
) -> Floats:
    """Inclusion probabilities in proportion to size: cap those above 1, and share out the rest."""
    n, r, games = shares.shape
    chances = np.zeros((n, r, games))
    for v in range(r):
        for b in range(games):
            candidates = 0
            for i in range(n):
                candidates += shares[i, v, b] > 0
            places_left = min(candidates, capacity[v])
            while True:
                total, capped = 0.0, 0
                for i in range(n):
                    if chances[i, v, b] < 1:
                        total += shares[i, v, b]
                for i in range(n):
                    if chances[i, v, b] < 1 and total > 0:
                        chances[i, v, b] = shares[i, v, b] / total * places_left
                        if chances[i, v, b] >= certain:
                            chances[i, v, b] = 1.0
                            capped += 1
                if capped == 0:
                    break
                places_left -= capped
    return chances
