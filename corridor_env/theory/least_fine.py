"""The least fine at which a given plan settles within its bound, by a bracketing search.

The bracket runs from the game's own fine to one that is provably enough. Each trial fine needs a
fixed point, so several are tried in one batch. The constants are heuristic choices.
"""

import math

import numpy as np

from corridor_env.model import promise, remedies
from corridor_env.model.game import Game
from corridor_env.model.noise.distribution import Noise
from corridor_env.support.arrays import Floats
from corridor_env.theory.cascade import settle_batch
from corridor_env.theory.recommendations import JointRecommendations
from corridor_env.theory.situations import Situations
from corridor_env.theory.worst_case import ROUNDING

# A batch holds up to this many fines, and up to this many cells.
_BATCH_FINES, _BATCH_CELLS = 31, 2**11
# The largest plan, in cells, that gets so many significant digits. Convergence is slow near a
# bifurcation, so each digit costs more than the last.
_MAX_CELLS_FOR_DIGITS = {5: 2**7, 3: 2**15}
# A trial is given up when its rates stay above this multiple of the bound.
_GIVE_UP_FACTOR = 2


def highest_rate(rates: Floats, probability: Floats, joint: JointRecommendations | None) -> Floats:
    """(B,) the rate under the worst recommendation, from (n, S, B) rates by situation.

    It is the highest of any vertiport or, given a fleet's `joint` recommendations, anybody's.
    """
    if joint is None:
        return np.asarray((rates * (probability > 0)).max(axis=(0, 1)))
    all_obey = (1 - np.take_along_axis(rates, joint.situation, axis=1)).prod(axis=0)
    return np.asarray(((1 - all_obey) * (joint.probability >= ROUNDING)).max(axis=0))


def most_rivals(game: Game) -> int:
    """An upper bound on one flight's rivals. With crossings it can meet a vertiport twice."""
    return max(game.vertiports, int(game.airspace.rivals(game.access[..., None]).max()))


def least_fine_for_plan(
    situations: Situations,
    joint: JointRecommendations | None,
    game: Game,
    noise: Noise,
    alpha: float,
) -> float | None:
    """For the situations of one plan. None if it is too large to search."""
    affordable = [k for k, most in _MAX_CELLS_FOR_DIGITS.items() if situations.cells <= most]
    if not affordable:
        return None

    def which_suffice(fines: list[float]) -> list[bool]:
        trials = situations.take(np.zeros(len(fines), int))
        trials.fine = np.array([fines])
        settled = settle_batch(trials, noise, give_up_above=_GIVE_UP_FACTOR * (1 - alpha))
        rates = highest_rate(settled.by_situation, situations.probability, joint)
        return list(settled.converged & (rates <= 1 - alpha))

    # By Cantelli's inequality, no noise beats this margin more often than the bound allows.
    margins = promise.required_margins(game, alpha, "cantelli") * noise.scale
    # Widen it for a union bound over all flips, and for meeting every other vertiport.
    margins = margins * math.sqrt(2 * game.rho.size) + game.conflict_cost * most_rivals(game)
    ample = remedies.ample_fine(game, margins)
    batch_size = min(max(_BATCH_CELLS // situations.cells, 1), _BATCH_FINES)
    return remedies.least_fine(which_suffice, game.fine, ample, batch_size, max(affordable))
