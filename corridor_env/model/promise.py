"""What alpha asks of a plan, and who can then be trusted to obey."""

import math
from statistics import NormalDist

import numpy as np

from corridor_env.model import defaults
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.support import values
from corridor_env.support.arrays import Bools, Floats
from corridor_env.support.errors import InputError

# A margin missed by less than this share of itself, plus the rounding in its costs, is binding.
BINDING, _ROUNDING = 1e-9, 1e-15


def required_margins(
    game: Game | GameBatch, alpha: float = defaults.ALPHA, guarantee: str = defaults.GUARANTEE
) -> Floats:
    """kappa: the expected loss that each of a vertiport's deviations must carry, for a promise.

    It is (n,) for a game, and (n, B) for a batch.

    >>> required_margins(Game([4, 5], sigma=[1, 2]), alpha=0.95).round(2).tolist()
    [1.64, 3.29]
    """
    if not isinstance(game, Game | GameBatch):
        raise InputError(f"expected a Game or a GameBatch, got {values.brief(game)}")
    alpha = values.confidence("alpha", alpha)
    if values.choice("guarantee", guarantee, defaults.GUARANTEES) == "constraint":
        return game.sigma * NormalDist().inv_cdf(alpha)
    if guarantee == "cantelli":
        return game.sigma * math.sqrt(alpha / (1 - alpha))
    from scipy.special import ndtri

    corridors = game.access.sum(axis=1)
    if guarantee == "vertiport":
        risk = -np.expm1(math.log(alpha) / corridors.clip(1))
    else:
        # A union bound, so that it holds however the vertiports' noise is correlated.
        risk = (1 - alpha) / corridors.sum(axis=0).clip(1)
    return np.asarray(game.sigma * np.abs(ndtri(risk)))


def may_occupy(rho: Floats, kappa: Floats, crowd_cost: float | Floats, fine: float) -> Bools:
    """Whether a vertiport told to occupy, at `crowd_cost` in conflicts, has margin enough."""
    return crowd_cost + kappa * (1 - BINDING) <= (rho + fine) * (1 + _ROUNDING)


def may_yield(rho: Floats, kappa: Floats, crowd_cost: float | Floats, fine: float) -> Bools:
    """Whether one told to yield, where occupying would cost `crowd_cost`, has margin enough."""
    return rho + kappa * (1 - BINDING) <= (crowd_cost + fine) * (1 + _ROUNDING)


def shortfall(obeying: float | Floats, deviating: float | Floats, kappa: float | Floats) -> Floats:
    """A deviation's gain plus kappa, from the two costs: zero where the margin is binding."""
    missed = obeying - deviating + kappa
    return np.where(np.abs(missed) <= BINDING * kappa + _ROUNDING * np.abs(deviating), 0, missed)
