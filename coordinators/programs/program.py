"""Linear constraints on probabilities, built from sparse triplets."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from corridor_env.support.arrays import Floats, Ints


class Program:
    """Variables within bounds, and rows that equal, or stay at or below, a limit.

    The first variables are the expected costs, in units of `scale` so that the solver's
    tolerances mean the same at any size of cost. Row i defines cost i: add `a` at variable x
    in it, and C_i = base_costs[i] + a * x.
    """

    def __init__(self, base_costs: Floats, scale: float) -> None:
        self.scale = scale
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.limits: list[float] = []
        self.is_equality: list[bool] = []
        self.entries: list[tuple[Ints, Ints, Floats]] = []
        self.costs = self.add_variables(len(base_costs), lower=-np.inf)
        self.add(self.add_rows(len(base_costs), -base_costs, equality=True), self.costs, -1)

    def add_variables(self, count: int, lower: float = 0, upper: ArrayLike = np.inf) -> Ints:
        first = len(self.lower)
        self.lower += [lower] * count
        self.upper += _each(upper, count)
        return np.arange(first, first + count)

    def add_rows(self, count: int, limit: ArrayLike = 0, *, equality: bool = False) -> Ints:
        first = len(self.limits)
        self.limits += _each(limit, count)
        self.is_equality += [equality] * count
        return np.arange(first, first + count)

    def add(self, rows: ArrayLike, variables: ArrayLike, coefficients: ArrayLike) -> None:
        """Set coefficients; the three broadcast together. Each place may be set only once."""
        shape = np.broadcast(rows, variables, coefficients).shape
        places, weights = np.empty((2, *shape), np.int32), np.empty(shape)
        places[0], places[1], weights[...] = rows, variables, coefficients
        self.entries.append((places[0].ravel(), places[1].ravel(), weights.ravel()))

    def triplets(self, since: int = 0) -> tuple[Ints, Ints, Floats]:
        rows, variables, weights = map(np.concatenate, zip(*self.entries[since:], strict=True))
        return rows, variables, weights

    def matrix(self) -> Any:
        from scipy.sparse import csr_array

        rows, variables, weights = self.triplets()
        matrix = csr_array((weights, (rows, variables)), (len(self.limits), len(self.lower)))
        matrix.eliminate_zeros()
        return matrix


def _each(value: ArrayLike, count: int) -> list[float]:
    return value.tolist() if isinstance(value, np.ndarray) else [float(value)] * count  # type: ignore[arg-type]
