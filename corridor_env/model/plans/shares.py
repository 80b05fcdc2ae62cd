"""A user's weights and lotteries, checked and turned into a distribution."""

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
# Stands in the place of a weight that is not valid.
_BAD_WEIGHT = -1.0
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
    shares, are_valid = _shares_of_one_place(weights, access, stuck)
    if are_valid:
        return base.airspace.filled(shares)
    if (bad := np.argwhere(shares == _BAD_WEIGHT)).size:
        i, v, k = bad[0]
        weight = np.broadcast_to(weights, shares.shape)[i, v, k]
        raise BadPlanError(
            f"shares must be finite and at least 0, got {weight:g} for {base.names[i]}"
            + where.format(k)
        )
    v, k = np.argwhere(access.any(axis=0) & ~stuck & ~shares.any(axis=0))[0]
    raise BadPlanError(f"shares gives corridor {v} to nobody who has access to it{where.format(k)}")


@kernel
def _shares_of_one_place(
    weights: Annotated[Floats, "n r B"],
    access: Annotated[Bools, "n r B"],
    stuck: Annotated[Bools, "B"],
) -> tuple[Floats, bool]:
    """The shares, and whether all weights are valid and give every open corridor to somebody."""
    n, r, games = weights.shape
    shares, faults = np.empty((n, r, games)), 0
    total, candidates = np.zeros((r, games)), np.zeros((r, games))
    for v in range(r):
        for i in range(n):
            for k in range(games):
                weight, counts = weights[i, v, k], access[i, v, k] & (not stuck[k])
                is_bad = counts & (not (weight >= -_ROUNDING) & (weight < _LARGEST_WEIGHT))
                share = max(weight, 0.0) if counts else 0.0
                shares[i, v, k] = _BAD_WEIGHT if is_bad else share
                total[v, k] += share
                candidates[v, k] += counts
                faults += is_bad
        for k in range(games):
            faults += (candidates[v, k] > 0) & (total[v, k] == 0)
    if faults == 0:
        for i in range(n):
            for v in range(r):
                for k in range(games):
                    shares[i, v, k] /= total[v, k] if total[v, k] > 0 else 1.0
    return shares, faults == 0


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
