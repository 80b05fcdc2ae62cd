"""What a coordinator minimises, as a function of the vertiports' expected costs.

Programs hold the costs of the active vertiports alone: those with access to some corridor. The
named objectives, and any symmetric function, are taken over just these, since a zero for an absent
vertiport would move a mean or a minimum. Any other function tells vertiports apart by position, so
it is given all n costs, with zeros for the absent. `Objective.among` makes that choice.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from corridor_env.model import defaults, symmetric_functions
from corridor_env.support import values
from corridor_env.support.arrays import Bools, Floats
from corridor_env.support.errors import InputError, describe_failure

ObjectiveSpec = str | Callable[[Any], Any]


@dataclass(frozen=True, eq=False)
class Objective:
    """A named objective, or a user's function from a cvxpy vector to a convex expression."""

    spec: ObjectiveSpec
    delta: float
    padded_to: tuple[bool, ...] | None = None
    """Which of the n vertiports are active, if the function is given zeros for the others."""

    def __post_init__(self) -> None:
        if not callable(self.spec):
            values.choice("objective", self.spec, defaults.OBJECTIVES)
        object.__setattr__(self, "delta", values.number("delta", self.delta, low=0))

    @cached_property
    def is_custom(self) -> bool:
        return callable(self.spec)

    @cached_property
    def threshold(self) -> float:
        """The delta at which the fairness threshold has this objective's minimisers.

        The paper's objective is the sum of max(C_i, C_max - delta). That is the total cost for
        an infinite delta, and n times the worst cost for a delta of zero.
        """
        return {"total": math.inf, "worst": 0.0}.get(str(self.spec), self.delta)

    def among(self, active: Bools) -> "Objective":
        """This objective as a function of the active vertiports' costs, in their order."""
        if not self.is_custom or active.all():
            return self
        n = len(active)
        if _leaves_out_the_absent(self, n, int(active.sum()), self._parameter_values(n)):
            return self
        return _padded(self, tuple(active.tolist()))

    def is_symmetric(self, vertiports: int) -> bool:
        """Whether the order of this many costs makes no difference to it."""
        if not self.is_custom:
            return True
        return _is_symmetric(self, vertiports, self._parameter_values(vertiports))

    def grows_with_each_cost(self, vertiports: int) -> bool:
        """True only where cvxpy's rules of composition prove it."""
        if not self.is_custom:
            return True
        import cvxpy as cp

        return _is_monotone(self.expression(cp.Variable(vertiports, nonneg=True)), rising=True)

    def expression(self, costs: Any) -> Any:
        """A user's objective of a cvxpy vector."""
        import cvxpy as cp

        note = ""
        if self.padded_to is not None:
            note = f"; it was given {len(self.padded_to)} costs, one for every vertiport"
        try:
            goal = self._call(costs)
            is_usable = isinstance(goal, cp.Expression) and goal.is_scalar() and goal.is_convex()
        except Exception as error:
            raise InputError(f"the objective raised {describe_failure(error)}{note}") from error
        if not is_usable:
            raise InputError(
                f"the objective must return one convex cvxpy expression, got {goal!s:.80}"
            )
        return goal

    def value(self, costs: Floats) -> float:
        if not costs.size and self.padded_to is None:
            return 0.0
        if self.is_custom:
            return float(np.asarray(self._call(costs).value).item())
        if self.spec == "fairness":
            return float(np.maximum(costs, costs.max() - self.delta).sum())
        return float(costs.max() if self.spec == "worst" else costs.sum())

    def value_among(self, costs: Floats, active: Bools) -> float:
        """From the costs of all n vertiports."""
        return self.among(active).value(costs[active])

    def _call(self, costs: Any) -> Any:
        import cvxpy as cp

        are_numbers = isinstance(costs, np.ndarray)
        if self.padded_to is not None:
            # Entry 0 of the longer vector is the zero that every absent vertiport gets.
            entries = np.cumsum(self.padded_to) * np.array(self.padded_to)
            costs = (np.hstack if are_numbers else cp.hstack)([np.zeros(1), costs])[entries]
        return self.spec(cp.Constant(costs) if are_numbers else costs)  # type: ignore[operator]

    def _parameter_values(self, n: int) -> tuple[bytes, ...]:
        """Part of the caches' keys, since a user may change a cvxpy Parameter between solves."""
        traced = _traced(self, n)
        parameters = traced[1].parameters() if traced else []
        return tuple(np.asarray(x.value).tobytes() for x in parameters)


@lru_cache(maxsize=256)
def _traced(objective: Objective, size: int) -> tuple[Any, Any] | None:
    """A vector of costs and its objective, or None if the function does not take that many."""
    import cvxpy as cp

    costs = cp.Variable(size, nonneg=True)
    try:
        return costs, objective.expression(costs)
    except InputError:
        return None


@lru_cache(maxsize=256)
def _is_symmetric(objective: Objective, size: int, parameters: tuple[bytes, ...]) -> bool:
    traced = _traced(objective, size)
    return traced is not None and symmetric_functions.has_symmetric_values(*traced)


@lru_cache(maxsize=256)
def _leaves_out_the_absent(
    objective: Objective, n: int, active: int, parameters: tuple[bytes, ...]
) -> bool:
    # One cost has no order, and it broadcasts against any weights, so try another length.
    sizes = [active if active > 1 else n + 1]
    # A symmetric function may be written for just as many vertiports as are active.
    if _traced(objective, n):
        sizes.append(n)
    if not all(map(objective.is_symmetric, sizes)) or (active and not _traced(objective, active)):
        return False
    traced = _traced(objective, sizes[-1])
    if traced and not symmetric_functions.has_symmetric_parts(*traced):
        warnings.warn(
            "parts of the objective single out vertiports, but no order of the costs that was "
            "tried changed its value, so it is taken to be symmetric, and vertiports without "
            f"access are left out of C. If entry i must be vertiport i, reshape C to ({n},) "
            "in it; if it is symmetric, write it with functions of the whole of C, such as max",
            stacklevel=2,
        )
    return True


@lru_cache(maxsize=1024)
def _padded(objective: Objective, active: tuple[bool, ...]) -> Objective:
    """The same object for the same vertiports, so that its compiled programs are found again."""
    import cvxpy as cp

    padded, n = Objective(objective.spec, objective.delta, active), len(active)
    if not _traced(objective, n):
        # Refuses it by name.
        Objective(objective.spec, objective.delta, (True,) * n).expression(cp.Variable(n))

    def is_finite_somewhere(goal: Objective, size: int) -> bool:
        with np.errstate(all="ignore"):
            return any(np.isfinite(goal.value(x)) for x in symmetric_functions.trial_points(size))

    if not is_finite_somewhere(padded, sum(active)) and is_finite_somewhere(objective, n):
        absent = ", ".join(f"C[{i}]" for i in range(n) if not active[i])
        raise InputError(
            f"the objective is not finite where {absent} = 0, which is the cost of a vertiport "
            "with no access or no flight; make it finite at zero, as in log(C + 0.01)"
        )
    return padded


def _is_monotone(expression: Any, rising: bool) -> bool:
    if expression.is_constant() or not expression.args:
        return bool(expression.is_constant() or rising)
    return hasattr(expression, "is_incr") and all(
        part.is_constant()
        or (expression.is_incr(k) and _is_monotone(part, rising))
        or (expression.is_decr(k) and _is_monotone(part, not rising))
        for k, part in enumerate(expression.args)
    )
