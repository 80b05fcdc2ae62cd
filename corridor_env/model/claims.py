"""Who may own a corridor, and who must, in an exact fill: the paper's Lemma 1, with capacity.

An exact fill gives a corridor as many owners as it holds, or all who have access if they are fewer.
A vertiport may own it if it can be trusted to occupy, and must if it cannot be trusted to yield.
The corridor can be filled if all who must also may, they all fit, and enough may.
"""

from typing import Annotated, NamedTuple

import numpy as np

from corridor_env.model import promise
from corridor_env.model.airspace import Airspace
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.support.arrays import Array, Bools, Floats, Ints, ratio
from corridor_env.support.kernels import kernel

_may_occupy, _may_yield = kernel(promise.may_occupy), kernel(promise.may_yield)


class Claims(NamedTuple):
    """(n, r, ...) each. A corridor's owners are all who `must`, and others who `may`."""

    may: Bools
    """Nobody, on a corridor that cannot be filled."""
    must: Bools
    """Marked only where others are left to choose from, and so never at capacity 1."""

    @classmethod
    def of(cls, can_occupy: Bools, can_yield: Bools, access: Bools, airspace: Airspace) -> "Claims":
        """From (n, r, B) arrays of who can be trusted to do each."""
        may = np.logical_and(access, can_occupy, order="C")
        must = np.logical_and(access, ~can_yield, order="C")
        _resolve(access, np.reshape(airspace.each, (-1, 1)), may, must)
        return cls(may, must)

    def take(self, which: Array | int) -> "Claims":
        """Along the last axis."""
        return Claims(self.may[..., which], self.must[..., which])

    def unfilled(self, access: Bools) -> Bools:
        """(r, ...) the corridors that are open to somebody but cannot be filled."""
        return np.asarray(access.any(axis=0) & ~self.may.any(axis=0))

    def even_shares(self, airspace: Airspace) -> Floats:
        """The capacity that is left goes evenly to those who may own."""
        others, left = self.may & ~self.must, airspace.usable(self.may) - self.must.sum(axis=0)
        return np.asarray(self.must + others * ratio(left, others.sum(axis=0)))


def claims_in(games: GameBatch, kappa: Floats) -> Claims:
    """(n, r, B) for margins of shape (n, 1, B)."""
    may, must = np.empty(games.rho.shape, bool), np.empty(games.rho.shape, bool)
    base = games.base
    _claim(games.rho, games.access, kappa, base.conflict_cost, base.fine, games.capacity, may, must)
    return Claims(may, must)


def unfilled_corridors(game: Game, kappa: Floats) -> Bools:
    """(r,) for one game. An exact fill exists if there are none."""
    games = GameBatch.of(game)
    return claims_in(games, kappa[:, None, None]).unfilled(games.access)[:, 0]


@kernel
def _claim(
    rho: Annotated[Floats, "n r B"],
    access: Annotated[Bools, "n r B"],
    kappa: Annotated[Floats, "n 1 B"],
    conflict_cost: float,
    fine: float,
    capacity: Annotated[Ints, "r 1"],
    may: Annotated[Bools, "n r B", "out"],
    must: Annotated[Bools, "n r B", "out"],
) -> None:
    n, r, size = rho.shape
    for i in range(n):
        for v in range(r):
            for b in range(size):
                cost, margin = rho[i, v, b], kappa[i, 0, b]
                can_yield = _may_yield(cost, margin, conflict_cost, fine)
                may[i, v, b] = access[i, v, b] & _may_occupy(cost, margin, 0.0, fine)
                must[i, v, b] = access[i, v, b] & (not can_yield)
    _resolve(access, capacity, may, must)


@kernel
def _resolve(
    access: Annotated[Bools, "n r B"],
    capacity: Annotated[Ints, "r 1"],
    may: Annotated[Bools, "n r B", "out"],
    must: Annotated[Bools, "n r B", "out"],
) -> None:
    """From who can occupy and who cannot yield, to the `Claims` that fill each corridor."""
    n, r, size = access.shape
    for v in range(r):
        for b in range(size):
            contenders, possible, forced, impossible = 0, 0, 0, 0
            for i in range(n):
                contenders += access[i, v, b]
                possible += may[i, v, b]
                forced += must[i, v, b]
                impossible += must[i, v, b] > may[i, v, b]
            owners = min(contenders, capacity[v, 0])
            can_be_filled = forced <= owners <= possible and not impossible
            if can_be_filled and not forced:
                continue
            for i in range(n):
                may[i, v, b] &= can_be_filled and (must[i, v, b] or forced < owners)
                must[i, v, b] &= can_be_filled and forced < owners < possible
