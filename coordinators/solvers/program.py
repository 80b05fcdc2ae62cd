"""Linear constraints on probabilities, built from sparse triplets."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.errors import SolverError

# A solver's tolerances suit costs within this factor of each other, which is a heuristic choice.
MAX_SPREAD = 1e4
# Below this a probability is a solver's rounding.
NEGLIGIBLE = 1e-9
TOO_FAR_APART = "the costs differ too much in size; bring the largest and smallest closer together"


def is_lopsided(*costs: float | Floats) -> bool:
    sizes = np.abs(np.concatenate([np.ravel(x) for x in costs]))
    return bool(sizes.max() > MAX_SPREAD * sizes.min(where=sizes > 0, initial=np.inf))


def is_close_call(gains: Floats) -> Bools:
    """Where a gain, as a share of its costs, is real but too small for a solver to weigh."""
    return np.asarray((gains != 0) & (np.abs(gains) < 1e-6))


def unit_near(cost: float) -> float:
    """A power of two, so that dividing by it rounds nothing."""
    return float(2.0 ** np.round(np.log2(cost or 1)))


class Program:
    """Variables within bounds, and rows that equal, or stay at or below, a limit.

    The first variables are the expected costs, in units of `scale` so that the solver's
    tolerances mean the same at any size of cost. Row i defines cost i: add `a` at variable x
    in it, and C_i = base_costs[i] + a * x. In a `lopsided` program the costs are far apart, so
    no probability is too small to matter.
    """

    def __init__(self, base_costs: Floats, scale: float, lopsided: bool) -> None:
        self.scale, self.lopsided, self.coefficients = scale, lopsided, 0
        self.cost_like: list[int] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.limits: list[float] = []
        self.is_equality: list[bool] = []
        self.entries: list[tuple[Ints, Ints, Floats]] = []
        self.costs = self.add_costs(len(base_costs), lower=-np.inf)
        self.add(self.add_rows(len(base_costs), -base_costs, equality=True), self.costs, -1)

    def add_variables(self, count: int, lower: float = 0, upper: ArrayLike = np.inf) -> Ints:
        first = len(self.lower)
        self.lower += [lower] * count
        self.upper += _each(upper, count)
        return np.arange(first, first + count)

    def add_costs(self, count: int, lower: float = 0) -> Ints:
        """Variables in units of cost. All others are probabilities."""
        variables = self.add_variables(count, lower)
        self.cost_like += variables.tolist()
        return variables

    def add_rows(self, count: int, limit: ArrayLike = 0, *, equality: bool = False) -> Ints:
        first = len(self.limits)
        self.limits += _each(limit, count)
        self.is_equality += [equality] * count
        return np.arange(first, first + count)

    def add(self, rows: ArrayLike, variables: ArrayLike, coefficients: ArrayLike) -> None:
        """Set coefficients; the three broadcast together. Each entry may be set only once."""
        shape = np.broadcast(rows, variables, coefficients).shape
        indices, weights = np.empty((2, *shape), np.int32), np.empty(shape)
        indices[0], indices[1], weights[...] = rows, variables, coefficients
        self.entries.append((indices[0].ravel(), indices[1].ravel(), weights.ravel()))
        self.coefficients += weights.size

    def check_costs(self, x: Floats, costs: Floats) -> None:
        """That a plan, in floating point and tidied, still has the costs of the optimum `x`."""
        exact = np.sort(x[self.costs]) * self.scale
        # Evening out identical vertiports can only lower the sum of the k largest costs.
        excess = (np.sort(costs) - exact)[::-1].cumsum()
        allowed = 5e-7 * np.abs(exact).sum() + (0 if self.lopsided else 1e-8 * self.scale)
        if not costs.any():
            # An optimum of zero is the base costs less all their savings, and both were rounded.
            allowed += 1e-14 * self.scale * np.abs(self.limits[: len(costs)]).sum()
        if max(excess.max(), -excess[-1]) > allowed:
            raise SolverError(f"rounding would spoil the best plan: {TOO_FAR_APART}")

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
