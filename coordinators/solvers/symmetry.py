"""The last tie rule: identical vertiports, and identical corridors, are treated alike.

Averaging a plan over identical corridors changes no cost. Averaging it over identical vertiports
gives them equal costs, and by convexity cannot hurt a symmetric objective.
"""

from typing import Annotated

import numpy as np

from corridor_env.support.arrays import Floats
from corridor_env.support.kernels import kernel


@kernel
def average_identical(
    values: Annotated[Floats, "m k", "out"], traits: Annotated[Floats, "m t"]
) -> None:
    """Replace each row of `values` by the mean of all the rows that have the same traits."""
    m, width = values.shape
    # For each row, the first row that is identical to it, and how many rows that one stands for.
    first, members = np.empty(m, np.int64), np.empty(m, np.int64)
    for i in range(m):
        first[i], members[i] = i, 1
        for other in range(i):
            same = 0
            while same < traits.shape[1] and traits[i, same] == traits[other, same]:
                same += 1
            if same == traits.shape[1]:
                first[i] = other
                members[other] += 1
                for k in range(width):
                    values[other, k] += values[i, k]
                break
    for i in range(m):
        if members[first[i]] > 1:
            for k in range(width):
                values[i, k] = values[i, k] / members[i] if first[i] == i else values[first[i], k]
