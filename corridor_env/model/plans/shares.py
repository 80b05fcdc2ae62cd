"""A user's weights and lotteries, checked and turned into a distribution."""

import numpy as np
from numpy.typing import ArrayLike

from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.factored import Factored
from corridor_env.support import values
from corridor_env.support.arrays import Array, Bools, Floats, ratio, spread, unspread
from corridor_env.support.errors import BadPlanError, InputError

_ROUNDING, _ZERO, _TINY = 1e-9, np.float64(0), np.finfo(float).smallest_subnormal


def quick_shares(weights: Array, access: Bools) -> Floats | None:
    """(n, r, ...) weights as shares of one place. None if they need a closer look."""
    if np.count_nonzero(weights < 0):
        return None
    kept = np.where(access, weights, _ZERO)
    total = np.add.reduce(kept, 0)
    if np.count_nonzero(np.isfinite(total)) < total.size:
        return None
    if np.count_nonzero(total) == total.size:
        return np.asarray(kept / total)
    if np.count_nonzero(np.logical_or.reduce(access, 0) > (total > 0)):
        return None
    return np.asarray(kept / np.maximum(total, _TINY))


def checked_shares(game: Game, shares: ArrayLike) -> Floats:
    """(n, r) shares of one place, from (n,) or (n, r) weights in any form."""
    if isinstance(shares, np.ndarray) and shares.dtype == bool:
        shares = shares * 1.0
    weights = values.number_array("shares", shares, low=-_ROUNDING)
    if weights.shape not in ((game.vertiports,), game.rho.shape):
        raise InputError(
            f"shares has shape {weights.shape}, not ({game.vertiports},) or {game.rho.shape}"
        )
    weights = weights.clip(0).reshape(game.vertiports, -1) * game.access
    unowned = np.flatnonzero(game.access.any(axis=0) & (weights.sum(axis=0) == 0))
    if unowned.size:
        raise InputError(f"shares gives corridor {unowned[0]} to nobody who has access to it")
    return ratio(weights, weights.sum(axis=0))


def batch_shares(games: GameBatch, shares: ArrayLike, stuck: Bools | None) -> Floats:
    """(n, r or 1, B) from (n, B) or (n, r, B) weights. Games that are `stuck` get none."""
    (n, r, size), given = games.rho.shape, np.asarray(shares)
    if given.dtype.kind not in "biuf" or given.shape not in ((n, size), (n, r, size)):
        raise BadPlanError(
            f"shares must be numbers of shape ({n}, {size}) or ({n}, {r}, {size}), got "
            f"{given.dtype} of shape {given.shape}"
        )
    if not size:
        return np.zeros((n, r, 0))
    weights, access = unspread(given.reshape(n, -1, size)), unspread(games.access)
    if stuck is not None:
        access = access & ~stuck
    if weights.shape[::2] != (n, size):
        weights = spread(weights, (n, weights.shape[1], size))
    if (found := quick_shares(weights, access)) is not None:
        return games.airspace.filled(found)
    weights = np.where(access, weights, 0.0)
    if (bad := ~((weights >= -_ROUNDING) & (weights < 1e300))).any():
        i, v, k = np.argwhere(bad)[0]
        raise BadPlanError(
            f"shares must be finite and at least 0, got {weights[i, v, k]:g} for "
            f"{games.base.names[i]} in replica {k}"
        )
    if (found := quick_shares(weights.clip(0), access)) is None:
        v, k = np.argwhere(~(weights > 0).any(axis=0) & access.any(axis=0))[0]
        raise BadPlanError(
            f"shares gives corridor {v} to nobody who has access to it in replica {k}"
        )
    return games.airspace.filled(found)


def batch_mixture(
    games: GameBatch, weights: ArrayLike, occupancy: ArrayLike, stuck: Bools | None
) -> Factored:
    (n, r, size), chances, inclusion = (
        games.rho.shape,
        np.array(weights, float),
        np.array(occupancy, float),
    )
    if (
        inclusion.shape[1:] not in ((n, r, size), (n, 1, size))
        or chances.shape != inclusion[:, 0].shape
    ):
        raise BadPlanError(
            f"weights and occupancy must have shapes (K, {r}, {size}) and (K, {n}, {r}, {size}), "
            f"got {chances.shape} and {inclusion.shape}"
        )
    if stuck is not None:
        chances[..., stuck], inclusion[..., stuck] = 1 / len(chances), 0
    inclusion[np.broadcast_to(chances[:, None] == 0, inclusion.shape)] = 0
    crowd = inclusion.sum(axis=1)
    for what, is_fine in (
        ("weights must be at least 0", chances >= 0),
        ("weights must add up to 1", np.abs(chances.sum(axis=0) - 1) < 1e-6),
        ("occupancy must lie between 0 and 1", np.abs(inclusion - 0.5) <= 0.5 + _ROUNDING),
        ("occupancy must add up to a whole number", np.abs(crowd - np.rint(crowd)) < 1e-6),
        ("occupancy needs access", games.access | (inclusion <= 0)),
    ):
        if not is_fine.all():
            v, k = np.argwhere(~is_fine)[0, -2:]
            raise BadPlanError(f"{what}, unlike on corridor {v} in replica {k}")
    found = Factored(chances / chances.sum(axis=0), inclusion.clip(0, 1), games.airspace)
    return found if games.airspace.uniform else found.on(games.airspace)
