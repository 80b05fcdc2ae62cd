"""What the vertiports' expected costs come to, under an objective."""

from collections.abc import Callable
from typing import Any

import numpy as np

from corridor_env.support.arrays import Floats


def objective_value(costs: Floats, objective: str | Callable[..., Any], delta: float) -> float:
    """`costs` are those of the vertiports with any access. Only "fairness" has a `delta`."""
    if not costs.size:
        return 0.0
    if callable(objective):
        import cvxpy as cp

        return float(np.asarray(objective(cp.Constant(costs)).value).item())
    if objective == "fairness":
        return float(np.maximum(costs, costs.max() - delta).sum())
    return float(costs.max() if objective == "worst" else costs.sum())
