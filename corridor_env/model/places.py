"""What the corridors hold. All arithmetic on capacity is here.

Only the contest for a corridor's last place costs anything. So the occupants beyond the first
m - 1, its rivals, stand wherever the paper's model counts occupants.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corridor_env.support.arrays import Array, Bools, Floats, Ints, ratio

# A share this near to 1 is 1, and was only rounded in a sum.
CERTAIN = 1 - 1e-13


@dataclass(frozen=True)
class Places:
    """In its methods, `after` is how many axes follow the corridors' in the array."""

    each: tuple[int, ...]
    """One capacity for all corridors, or else one for each."""

    @classmethod
    def of(cls, capacity: Ints) -> "Places":
        listed = tuple(capacity.tolist())
        return cls(listed[:1] if len(set(listed)) == 1 else listed)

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

    def rivals(self, occupants: Array, after: int = 1) -> Array:
        """Those beyond the first m - 1. Counted among the others, each costs an occupant c."""
        return occupants if self.single else np.maximum(occupants - (self.along(after) - 1), 0)

    def overfull(self, occupants: Array, after: int = 1) -> Bools:
        """Where there is a conflict."""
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

    def filled(self, shares: Floats, certain: float = CERTAIN) -> Floats:
        """From (n, r, ...) shares of one place, each vertiport's chance of getting any.

        Chances are in proportion to the shares, but stop at 1. A share of zero stays zero.
        """
        if self.single:
            return shares
        places = self.usable(shares > 0)
        sure = np.zeros((len(shares), *places.shape), bool)
        while True:
            rest = shares * ~sure
            chances = ratio(rest, rest.sum(axis=0)) * (places - sure.sum(axis=0))
            if not (over := chances >= certain).any():
                return np.asarray(chances + sure)
            sure |= over

    @cached_property
    def _array(self) -> Ints:
        return np.array(self.each, np.int16)
