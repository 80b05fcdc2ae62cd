"""Who may have a place in a plan that fills the places exactly: the paper's Lemma 1, widened."""

from typing import NamedTuple

import numpy as np

from corridor_env.model.airspace import Airspace
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.promise import may_occupy, may_yield
from corridor_env.support.arrays import Array, Bools, Floats, ratio


class Claims(NamedTuple):
    """(n, r, ...) each. A corridor's owners are all who `must`, and others who `may`."""

    may: Bools
    """Nobody, on a corridor that cannot be filled."""
    must: Bools
    """Marked only where others are left to choose from, and so never with one place."""

    @classmethod
    def of(cls, can_occupy: Bools, can_yield: Bools, access: Bools, airspace: Airspace) -> "Claims":
        eager, wanted = access & ~can_yield, airspace.usable(access)
        if not eager.any():  # The usual case, which queues meet every epoch.
            may = access & can_occupy
            return cls(may & (may.sum(axis=0) >= wanted), np.zeros(may.shape, bool))
        spare = wanted - eager.sum(axis=0)
        others = access & can_occupy & can_yield & (spare > 0)
        may = others | (eager & can_occupy)
        may &= (spare >= 0) & (may.sum(axis=0) >= wanted) & (may >= eager).all(axis=0)
        return cls(may, may & eager & (others.sum(axis=0) > spare))

    def take(self, which: Array | int) -> "Claims":
        """Along the last axis."""
        return Claims(self.may[..., which], self.must[..., which])

    def unfilled(self, access: Bools) -> Bools:
        """(r, ...) the corridors that are open to somebody but cannot be filled."""
        return np.asarray(access.any(axis=0) & ~self.may.any(axis=0))

    def even_shares(self, airspace: Airspace) -> Floats:
        """The places that are left go evenly to those who may have one."""
        others, left = self.may & ~self.must, airspace.usable(self.may) - self.must.sum(axis=0)
        return np.asarray(self.must + others * ratio(left, others.sum(axis=0)))


def claims_in(games: GameBatch, kappa: Floats) -> Claims:
    """(n, r, B) for margins of shape (n, 1, B)."""
    can_occupy = may_occupy(games.rho, kappa, 0.0, games.fine)
    can_yield = may_yield(games.rho, kappa, games.conflict_cost, games.fine)
    return Claims.of(can_occupy, can_yield, games.access, games.airspace)


def unfilled_corridors(game: Game, kappa: Floats) -> Bools:
    """(r,) for one game. A plan that fills the places exactly exists if there are none."""
    games = GameBatch.of(game)
    return claims_in(games, kappa[:, None, None]).unfilled(games.access)[:, 0]
