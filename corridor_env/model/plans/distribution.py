"""A distribution over joint recommendations, on corridors of given capacity, apart from costs."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol, Self

import numpy as np

from corridor_env.model.airspace import Airspace
from corridor_env.support.arrays import Array, Bools, Floats, Ints


class Cases(NamedTuple):
    """Every situation in which a plan can put a vertiport on a corridor, each (n, r, cases)."""

    told: Bools
    others: Floats
    """How many rivals it expects among the others on the corridor, if they obey."""
    probability: Floats


class IndependentCorridors(Protocol):
    """What a distribution, or a batch of them, can answer if it draws each corridor on its own."""

    @property
    def cases(self) -> Cases:
        """There are two on each corridor: told to yield, and told to occupy."""

    @property
    def exact_one(self) -> bool:
        """Whether it is known that no two are ever told to occupy the same corridor."""

    @property
    def lotteries(self) -> int:
        """How many lotteries it mixes on a corridor."""

    def select(self, which: Ints | int | None) -> Self:
        """Some or one of a batch. None makes a single distribution a batch of one."""

    def corridor_traits(self) -> Floats:
        """(..., r) equal columns mean equal distributions."""

    def occupant_sets(self, corridor: int) -> tuple[Bools, Floats]:
        """(n, k, ...) the sets of occupants, and (k, ...) their probabilities, some zero."""

    def sum_over_co_occupants(self, values: Floats, corridors: Ints) -> Floats:
        """(n, G, B) on G corridors: the sum over others j of values[j] * P(i and j occupy)."""


class Distribution(ABC):
    airspace: Airspace

    @abstractmethod
    def on(self, airspace: Airspace) -> Self:
        """The same recommendations, on corridors of another capacity."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, corridors: int, size: int) -> tuple[Bools, Floats]:
        """Recommendations, and the rivals each vertiport expects given its own: (n, r, size)."""

    @property
    @abstractmethod
    def cases(self) -> Cases: ...

    @property
    def independent_corridors(self) -> IndependentCorridors | None:
        """None if its corridors may depend on each other. Its cases are then its joint actions."""
        return None

    @property
    @abstractmethod
    def occupant_counts(self) -> tuple[Floats, Array]:
        """(k, r or 1) probabilities, and (k, r) how many are then told to occupy each corridor."""

    @property
    @abstractmethod
    def conflict_probability(self) -> Floats:
        """(r,) the probability that more are told to occupy each corridor than it holds."""

    @abstractmethod
    def expected_costs(self, open_rho: Floats, conflict_cost: float) -> Floats:
        """(n, ...) each vertiport's expected nominal cost if all obey, for (n, r, ...) rho."""
