"""What alpha asks of a plan, and the paper's conditions that follow from it."""

from statistics import NormalDist

import numpy as np

from corridor_env.model import values
from corridor_env.model.arrays import Bools, Floats
from corridor_env.model.game import Game, GameBatch

# A constraint missed by less than this share of its terms is binding, not broken.
BINDING = 1e-9


def required_margins(games: GameBatch, alpha: float) -> Floats:
    """(n, 1, B or 1) kappa: the expected loss that every deviation must carry."""
    return games.base.sigma[:, None, None] * NormalDist().inv_cdf(alpha)


def kappa_of(game: Game, alpha: float) -> Floats:
    """(n,) kappa for one game."""
    return required_margins(GameBatch.of(game), values.confidence("alpha", alpha))[:, 0, 0]


def may_occupy(rho: Floats, kappa: Floats, crowd_cost: float | Floats = 0.0) -> Bools:
    """Whether a vertiport told to occupy, at `crowd_cost` in conflicts, has margin enough."""
    return crowd_cost + kappa <= rho * (1 + BINDING)


def may_yield(rho: Floats, kappa: Floats, crowd_cost: float | Floats) -> Bools:
    """Whether one told to yield, where occupying would cost `crowd_cost`, has margin enough."""
    return rho + kappa <= crowd_cost * (1 + BINDING)


def possible_owners(can_occupy: Bools, can_yield: Bools, access: Bools) -> Bools:
    """(n, r, ...) who can own each corridor: it may occupy, and everybody else may yield."""
    must_own = access & ~can_yield
    owners: Bools = access & can_occupy & (must_own.sum(axis=0) == must_own)
    return owners


def exact_one_owners(games: GameBatch, kappa: Floats) -> Bools:
    """(n, r, B or 1) the owners that the paper's Lemma 1 allows."""
    can_yield = may_yield(games.rho, kappa, games.base.conflict_cost)
    return possible_owners(may_occupy(games.rho, kappa), can_yield, games.access)


def ownerless(owners: Bools, access: Bools) -> Bools:
    """(r, ...) the corridors that are open to somebody but that nobody can own."""
    return np.asarray(access.any(axis=0) & ~owners.any(axis=0))


def ownerless_corridors(game: Game, kappa: Floats) -> Bools:
    """(r,) `ownerless` for one game. An exact-one plan exists if there are none."""
    games = GameBatch.of(game)
    return ownerless(exact_one_owners(games, kappa[:, None, None]), games.access)[:, 0]
