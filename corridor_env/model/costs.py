"""The game's arithmetic. Arrays are (n, r, ...) with any batch axes last."""

from functools import lru_cache

import numpy as np

from corridor_env.support.arrays import Array, Bools, Floats, every, ratio
from corridor_env.support.kernels import kernel

TIE = 2e-6
# Below this the number of numpy calls sets the time, and above it np.where's branches do.
_FEW_CELLS = 500


def nominal_costs(actions: Bools, rivals: Array, open_rho: Floats, conflict_cost: float) -> Floats:
    """(n, ...) each vertiport's cost before noise and fines. `rivals` is (r, ...)."""
    if actions.size < _FEW_CELLS:
        each = np.where(actions, _crowd_costs(conflict_cost).take(rivals), open_rho)
        return np.asarray(np.add.reduce(each, axis=1))
    wide = np.int16 if actions.shape[0] * actions.shape[1] < 2**15 else np.int32
    others_met = (actions * np.maximum(rivals - 1, 0)).sum(axis=1, dtype=wide)
    if open_rho.shape[2:] == (1,) and every(open_rho == open_rho[:, :1]):
        costs: Floats = open_rho[:, 0] * (~actions).view(np.int8).sum(axis=1, dtype=np.int16)
    else:
        costs = (open_rho * ~actions).sum(axis=1)
    costs += conflict_cost * others_met
    return costs


@lru_cache(maxsize=8)
def _crowd_costs(conflict_cost: float) -> Floats:
    return np.asarray(conflict_cost * (np.arange(_FEW_CELLS) - 1.0).clip(0))


def flip_losses(
    told: Bools, others: Floats, rho: Floats, conflict_cost: float, fine: float | Floats
) -> Floats:
    """What a vertiport expects to lose by disobeying on one corridor alone.

    `others` is how many rivals it expects among the others there. Giving a corridor up loses
    rho - c * others, taking one loses the opposite, and either is fined.
    """
    losses: Floats = rho - others * conflict_cost
    if losses.size < _FEW_CELLS:
        losses = np.where(told, losses, -losses)
    else:
        losses = losses * (told.view(np.int8) * np.int8(2) - np.int8(1))
    return losses + fine if isinstance(fine, np.ndarray) or fine else losses


def tie(rho: Floats, fine: float | Floats) -> Floats:
    """A gain below this is rounding in a float32 observation, and no reason to deviate."""
    return TIE * (rho + fine if isinstance(fine, np.ndarray) or fine else rho)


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
