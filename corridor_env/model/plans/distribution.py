"""A distribution over joint recommendations, on corridors of given capacity, apart from costs."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np

from corridor_env.model.airspace import Airspace
from corridor_env.support.arrays import Bools, Floats


class Cases(NamedTuple):
    """Every situation in which a plan can put a vertiport on a corridor, each (n, r, cases)."""

    told: Bools
    others: Floats
    """How many rivals it expects among the others on the corridor, if they obey."""
    probability: Floats


class Distribution(ABC):
    airspace: Airspace

    @abstractmethod
    def on(self, airspace: Airspace) -> Self:
        """The same recommendations, on corridors of another capacity."""

    @abstractmethod
    def draw(
        self, rng: np.random.Generator, corridors: int, size: int, steps: int = 1
    ) -> tuple[Bools, Floats]:
        """Recommendations, and the rivals each vertiport expects given its own: (n, r, size).

        With `steps`, that many such draws lie end to end, exactly as if made one after another.
        """

    @property
    @abstractmethod
    def cases(self) -> Cases: ...

    @property
    @abstractmethod
    def conflict_probability(self) -> Floats:
        """(r,) the probability that more are told to occupy each corridor than it holds."""

    @abstractmethod
    def expected_costs(self, open_rho: Floats, conflict_cost: float) -> Floats:
        """(n, ...) each vertiport's expected nominal cost if all obey, for (n, r, ...) rho."""
