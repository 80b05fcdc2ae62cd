"""What a coordinator minimises, as a function of the vertiports' expected costs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from corridor_env.model import defaults
from corridor_env.model.objective import objective_value
from corridor_env.support import values
from corridor_env.support.arrays import Floats
from corridor_env.support.errors import InputError, describe_failure

ObjectiveSpec = str | Callable[[Any], Any]


@dataclass(frozen=True, eq=False)
class Objective:
    """A named objective, or a user's function from a cvxpy vector to a convex expression."""

    spec: ObjectiveSpec
    delta: float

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

    def grows_with_each_cost(self, vertiports: int) -> bool:
        """True only where cvxpy's rules of composition prove it."""
        if not self.is_custom:
            return True
        import cvxpy as cp

        return _is_monotone(self.expression(cp.Variable(vertiports, nonneg=True)), rising=True)

    def expression(self, costs: Any) -> Any:
        """A user's objective of a cvxpy vector."""
        import cvxpy as cp

        try:
            goal = self.spec(costs)  # type: ignore[operator]
            is_usable = isinstance(goal, cp.Expression) and goal.is_scalar() and goal.is_convex()
        except Exception as error:
            raise InputError(f"the objective raised {describe_failure(error)}") from error
        if not is_usable:
            raise InputError(
                f"the objective must return one convex cvxpy expression, got {goal!s:.80}"
            )
        return goal

    def value(self, costs: Floats) -> float:
        return objective_value(costs, self.spec, self.delta)


def _is_monotone(expression: Any, rising: bool) -> bool:
    if expression.is_constant() or not expression.args:
        return bool(expression.is_constant() or rising)
    return hasattr(expression, "is_incr") and all(
        part.is_constant()
        or (expression.is_incr(k) and _is_monotone(part, rising))
        or (expression.is_decr(k) and _is_monotone(part, not rising))
        for k, part in enumerate(expression.args)
    )
