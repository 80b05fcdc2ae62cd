"""What a method knows when it has finished. The statuses are plain numbers, for the kernels."""

from typing import NamedTuple

import numpy as np

from corridor_env.support.arrays import Floats

# The optimum was found.
OPTIMAL = 0
# It was proved that there is no plan.
INFEASIBLE = 1
# Neither could be proved, so the problem goes on to the next method.
UNSOLVED = 2


class Result(NamedTuple):
    """A general solver's answer to a `Program`. The arrays are empty unless it is OPTIMAL."""

    status: int
    x: Floats = np.empty(0)
    duals: Floats = np.empty(0)
    """For each row, how fast the objective rises with its limit."""
