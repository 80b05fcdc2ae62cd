"""Which of its waiting flights a vertiport offers to launch in an epoch.

It takes its queues in the order of their first flights' waits, longest first, until its pads are
full, and skips a corridor that crosses one already taken. With one pad, that makes a single
first-in, first-out line across the corridors, as at an input of an input-queued switch.
"""

from typing import Annotated

import numpy as np

from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.kernels import kernel


@kernel
def offered(
    ready: Annotated[Bools, "n r B"],
    waits: Annotated[Floats, "n r B"],
    lots: Annotated[Floats, "n r B"],
    pads: Annotated[Ints, "n"],
    crossings: Annotated[Ints, "m 2"],
) -> Bools:
    """Those taken among the `ready` queues. Of equal waits, the highest lot goes first."""
    n, r, replicas = ready.shape
    taken, is_candidate = np.zeros((n, r, replicas), np.bool_), np.empty(r, np.bool_)
    for i in range(n):
        for b in range(replicas):
            for v in range(r):
                is_candidate[v] = ready[i, v, b]
            for _ in range(pads[i]):
                oldest, highest = -1, (-1.0, 0.0)
                for v in range(r):
                    if is_candidate[v] and (waits[i, v, b], lots[i, v, b]) > highest:
                        oldest, highest = v, (waits[i, v, b], lots[i, v, b])
                if oldest < 0:
                    break
                taken[i, oldest, b], is_candidate[oldest] = True, False
                for k in range(len(crossings)):
                    if crossings[k, 0] == oldest or crossings[k, 1] == oldest:
                        is_candidate[crossings[k, 0]] = is_candidate[crossings[k, 1]] = False
    return taken
