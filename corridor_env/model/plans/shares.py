"""A user's weights and lotteries, checked and turned into a distribution."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.factored import Factored
from corridor_env.support import values
from corridor_env.support.arrays import Array, Bools, Floats, unspread
from corridor_env.support.errors import BadPlanError
from corridor_env.support.kernels import kernel

# A solver's zero may lie this far below zero.
_ROUNDING = 1e-9
# So that no sum of weights overflows.
_LARGEST_WEIGHT = 1e300
_NONE_STUCK = np.zeros(1, bool)


def game_shares(game: Game, shares: ArrayLike) -> Floats:
    """(n, r) chances of getting a place, from (n,) or (n, r) weights in any form."""
    if not (isinstance(shares, np.ndarray) and shares.dtype.kind in "biuf"):
        shares = values.number_array("shares", shares)
    if shares.shape not in (game.rho.shape, game.sigma.shape):
        raise BadPlanError(
            f"shares has shape {shares.shape}, not ({game.vertiports},) or {game.rho.shape}"
        )
    weights = np.asarray(shares).reshape(len(shares), -1, 1)
    return _chances(game, weights, game.access[..., None], _NONE_STUCK, "")[..., 0]


def batch_shares(games: GameBatch, shares: ArrayLike, stuck: Bools) -> Floats:
    """(n, r or 1, B) from (n, B) or (n, r, B) weights. Games that are `stuck` get none."""
    (n, r, size), given = games.rho.shape, np.asarray(shares)
    if given.dtype.kind not in "biuf" or given.shape not in ((n, size), (n, r, size)):
        raise BadPlanError(
            f"shares must be numbers of shape ({n}, {size}) or ({n}, {r}, {size}), got "
            f"{given.dtype} of shape {given.shape}"
        )
    if not size:
        return np.zeros((n, r, 0))
    weights, access = given.reshape(n, -1, size), games.access
    if weights.shape[1] == 1 or not weights.strides[1]:
        # One corridor stands for all, if access is the same on all too.
        weights, access = weights[:, :1], unspread(access)
    return _chances(games.base, weights, access, stuck, " in replica {}")


def _chances(base: Game, weights: Array, access: Bools, stuck: Bools, where: str) -> Floats:
    """The one check of shares. `where` words a game's number for an error."""
    shares, (i, v, k), weight = _shares_of_one_place(weights, access, stuck)
    if i >= 0:
        raise BadPlanError(
            f"shares must be finite and at least 0, got {weight:g} for {base.names[i]}"
            + where.format(k)
        )
    if v >= 0:
        raise BadPlanError(
            f"shares gives corridor {v} to nobody who has access to it" + where.format(k)
        )
    return base.airspace.filled(shares)


@kernel
def _shares_of_one_place(
    weights: Annotated[Floats, "n r B"],
    access: Annotated[Bools, "n r B"],
    stuck: Annotated[Bools, "B"],
) -> tuple[Floats, tuple[int, int, int], float]:
    """The shares; the vertiport, corridor and game of a fault, or -1; and the faulty weight."""
    n, r, games = weights.shape
    shares = np.zeros((n, r, games))
    for v in range(r):
        for k in range(games):
            total, is_open = 0.0, False
            for i in range(n):
                if access[i, v, k] and not stuck[k]:
                    if not -_ROUNDING <= weights[i, v, k] < _LARGEST_WEIGHT:
                        return shares, (i, v, k), weights[i, v, k]
                    shares[i, v, k] = max(weights[i, v, k], 0.0)
                    total, is_open = total + shares[i, v, k], True
            if total > 0:
                for i in range(n):
                    shares[i, v, k] /= total
            elif is_open:
                return shares, (-1, v, k), math.nan
    return shares, (-1, -1, -1), math.nan


def batch_mixture(
    games: GameBatch, weights: ArrayLike, occupancy: ArrayLike, stuck: Bools
) -> Factored:
    n, r, size = games.rho.shape
    chances, inclusion = np.array(weights, float), np.array(occupancy, float)
    if (
        inclusion.shape[1:] not in ((n, r, size), (n, 1, size))
        or chances.shape != inclusion[:, 0].shape
    ):
        raise BadPlanError(
            f"weights and occupancy must have shapes (K, {r}, {size}) and (K, {n}, {r}, {size}), "
            f"got {chances.shape} and {inclusion.shape}"
        )
    if stuck.any():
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
