"""Drawing each corridor's occupants, so that every vertiport gets exactly its planned chance.

One owner is drawn by inversion: lay the shares end to end, and take the one that a uniform lot
falls in. Several occupants are drawn by systematic sampling (Madow, 1949): lay their chances end
to end, and take those that the points u, u + 1, u + 2, ... fall in.

A plan with a last axis of length 1 serves every replica. Running totals are scaled to end exactly
on their whole number, so that what has no chance is never drawn.
"""

import math
from typing import Annotated

import numpy as np

from corridor_env.support.arrays import Bools, Floats, Floats32
from corridor_env.support.kernels import kernel

# Half the gap between neighbouring float32 lots, so that none starts exactly on a whole number.
_HALF_STEP = 2.0**-25


@kernel
def draw_owners(
    shares: Annotated[Floats, "n r B|1"], lots: Annotated[Floats32, "r B"]
) -> tuple[Bools, Floats32]:
    """(n, r, B) each: who is told to occupy, and the rivals that each then expects."""
    n, r, plans = shares.shape
    replicas = lots.shape[1]
    told, rivals = np.empty((n, r, replicas), np.bool_), np.empty((n, r, replicas), np.float32)
    # Vertiport i owns if the lot lies from its end, i, up to the next.
    ends, so_far = np.zeros((n + 1, plans), np.float32), np.zeros((n + 1, plans))
    for v in range(r):
        for i in range(n):
            for k in range(plans):
                so_far[i + 1, k] = so_far[i, k] + shares[i, v, k]
        for i in range(n):
            for k in range(plans):
                ends[i + 1, k] = so_far[i + 1, k] / max(so_far[n, k], 1e-300)
        for i in range(n):
            for b in range(replicas):
                k = b if plans > 1 else 0
                owns = (ends[i, k] <= lots[v, b]) & (lots[v, b] < ends[i + 1, k])
                told[i, v, b] = owns
                rivals[i, v, b] = (ends[n, k] > 0) & (not owns)
    return told, rivals


@kernel
def draw_occupants(
    weights: Annotated[Floats, "K r B|1"],
    inclusion: Annotated[Floats, "K n r B|1"],
    if_yielding: Annotated[Floats, "n r B|1"],
    if_occupying: Annotated[Floats, "n r B|1"],
    lots: Annotated[Floats32, "2 r B"],
) -> tuple[Bools, Floats32]:
    """As `draw_owners`. The first lot picks one of K lotteries, and the second its occupants."""
    _, n, r, plans = inclusion.shape
    replicas = lots.shape[2]
    told, rivals = np.empty((n, r, replicas), np.bool_), np.empty((n, r, replicas), np.float32)
    for v in range(r):
        for b in range(replicas):
            k = b if plans > 1 else 0
            lottery = _inverse_cdf(weights[:, v, k], lots[0, v, b])
            total = 0.0
            for i in range(n):
                total += inclusion[lottery, i, v, k]
            start, occupants = lots[1, v, b] + _HALF_STEP, np.rint(total)
            so_far, picked = 0.0, 0
            for i in range(n):
                so_far += inclusion[lottery, i, v, k]
                reached = math.floor(so_far / total * occupants + start) if total > 0 else 0
                told[i, v, b] = reached > picked
                rivals[i, v, b] = if_occupying[i, v, k] if told[i, v, b] else if_yielding[i, v, k]
                picked = reached
    return told, rivals


@kernel
def _inverse_cdf(weights: Floats, lot: float) -> int:
    total = so_far = 0.0
    for weight in weights:
        total += weight
    for index in range(len(weights)):
        so_far += weights[index]
        if lot < so_far / total:
            return index
    return 0
