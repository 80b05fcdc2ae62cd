"""The game's arithmetic. Arrays are (n, r, ...) with any batch axes last.

On each corridor a vertiport pays rho if it yields, and c for each rival if it occupies. Its
realised cost adds a fine for each corridor on which it disobeys, and takes off the noise eta if it
disobeys on any.
"""

from typing import Annotated

import numpy as np

from corridor_env.support.arrays import Bools, Floats, Floats32, Ints16, every, ratio
from corridor_env.support.kernels import kernel

# About 16 times the rounding of a float32, in which observations are given.
TIE = 2e-6


@kernel
def realised_costs(
    told: Annotated[Bools, "n r B"],
    actions: Annotated[Bools, "n r B"],
    access: Annotated[Bools, "n r B"],
    rivals: Annotated[Ints16, "n r B"],
    rho: Annotated[Floats, "n r B"],
    noise: Annotated[Floats32, "n B"],
    conflict_cost: float,
    fine: float,
) -> tuple[Floats, Bools]:
    """(n, B) each: the costs, and who deviated. Any noise by corridor is in `rho`."""
    n, r, replicas = actions.shape
    costs, deviated = np.zeros((n, replicas)), np.zeros((n, replicas), np.bool_)
    for i in range(n):
        for v in range(r):
            for b in range(replicas):
                if_occupying = conflict_cost * rivals[i, v, b]
                if_yielding = rho[i, v, b] * access[i, v, b]
                flipped = actions[i, v, b] != told[i, v, b]
                costs[i, b] += (if_occupying if actions[i, v, b] else if_yielding) + fine * flipped
                deviated[i, b] |= flipped
        for b in range(replicas):
            costs[i, b] -= noise[i, b] * deviated[i, b]
    return costs, deviated


def flip_losses(
    told: Bools, others: Floats, rho: Floats, conflict_cost: float, fine: float | Floats
) -> Floats:
    """What a vertiport expects to lose by disobeying on one corridor alone.

    `others` is how many rivals it expects among the others there. Giving a corridor up loses
    rho - c * others, taking one loses the opposite, and either is fined.
    """
    losses: Floats = rho - others * conflict_cost
    return np.asarray(losses * (told.view(np.int8) * np.int8(2) - np.int8(1)) + fine)


def tie(rho: Floats, fine: float | Floats) -> Floats:
    """A gain below this is rounding in a float32 observation, and no reason to deviate."""
    return TIE * (rho + fine)


def closed_off(losses: Floats, access: Bools) -> Floats:
    """Make corridors without access impossible to flip."""
    return losses if every(access) else np.where(access, losses, np.inf)


def smallest_loss(losses: Floats) -> Floats:
    """(n, ...) the margin: the least loss of any deviation, on any number of corridors.

    Losses add over corridors, so the best deviation flips every corridor that gains, or
    failing that the cheapest one.
    """
    least: Floats = np.minimum.reduce(losses, 1)
    if not np.count_nonzero(least < 0):
        return least
    return np.where(least < 0, np.minimum(losses, 0).sum(axis=1), least)


def ginis(costs: Floats) -> Floats:
    """The paper's Gini index over the first axis. NaN without a positive total."""
    n, total, ordered = len(costs), costs.sum(axis=0), np.sort(costs, axis=0)
    gaps = np.tensordot(2 * np.arange(n) - n + 1, ordered - ordered[:1], 1)
    return np.where(costs.any(axis=0), ratio(gaps, n * total, np.nan), 0)


def gini(costs: Floats) -> float | None:
    """`ginis` of (n,) costs, or None where it has no meaning."""
    return None if not costs.size or np.isnan(index := ginis(costs)) else float(index)


@kernel
def flip_loss(told: bool, rivals: float, rho: float, conflict_cost: float, fine: float) -> float:
    """`flip_losses` for one vertiport on one corridor."""
    loss = rho - rivals * conflict_cost
    return (loss if told else -loss) + fine


@kernel
def tie_at(rho: float, fine: float) -> float:
    """`tie` for one vertiport on one corridor."""
    return TIE * (rho + fine)
