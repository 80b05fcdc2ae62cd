"""Whether a plan, as it stands, settles within its bound, and the least fine at which it does."""

import math

import numpy as np

from corridor_env.model import promise, remedies
from corridor_env.model.game import Game
from corridor_env.model.noise.distribution import Noise
from corridor_env.support.arrays import Floats
from corridor_env.theory.cascade import settle_batch
from corridor_env.theory.recommendations import Listing
from corridor_env.theory.situations import Situations
from corridor_env.theory.worst_case import ROUNDING

# So many fines are tried in one batch, as far as they fit into so many cells.
_AT_ONCE, _CELLS = 31, 2**11
# Play settles slowly near a tipping point, so each digit costs more than the last.
_DIGITS_UP_TO_CELLS = {5: 2**7, 3: 2**15}
# A plan is given up at this many times its bound.
_HOPELESS = 2


def highest_rate(chance: Floats, weight: Floats, joint: Listing | None) -> Floats:
    """(B,) from (n, S, B) rates by situation, under the worst recommendation.

    It is the highest of any vertiport or, given a fleet's `joint` recommendations, anybody's.
    """
    if joint is None:
        return np.asarray((chance * (weight > 0)).max(axis=(0, 1)))
    obeyed = (1 - np.take_along_axis(chance, joint.situation, axis=1)).prod(axis=0)
    return np.asarray(((1 - obeyed) * (joint.chance >= ROUNDING)).max(axis=0))


def least_keeping_fine(
    one: Situations, joint: Listing | None, game: Game, noise: Noise, alpha: float
) -> float | None:
    """None if the plan is too large to search."""
    digits = max((k for k, most in _DIGITS_UP_TO_CELLS.items() if one.cells <= most), default=0)
    if not digits:
        return None

    def which_work(fines: list[float]) -> list[bool]:
        found = one.take(np.zeros(len(fines), int))
        found.fine = np.array([fines])
        rest = settle_batch(found, noise, _HOPELESS * (1 - alpha))
        return list(rest.converged & (highest_rate(rest.chance, one.weight, joint) <= 1 - alpha))

    # By Cantelli's inequality, no noise beats this margin more often than the bound allows.
    margins = promise.required_margins(game, alpha, "cantelli") * noise.scale
    crowds = game.conflict_cost * game.vertiports
    ample = remedies.ample_fine(game, margins * math.sqrt(2 * game.rho.size) + crowds)
    at_once = min(max(_CELLS // one.cells, 1), _AT_ONCE)
    return remedies.least_fine(which_work, game.fine, ample, at_once, digits)
