"""The smallest fine at which a plan, as it stands, settles within its bound."""

import math

import numpy as np

from corridor_env.model import promise, remedies
from corridor_env.model.game import Game
from corridor_env.model.noise.distribution import Noise
from corridor_env.model.plans.plan import Plan
from corridor_env.model.theory.cascade import settle_batch
from corridor_env.model.theory.situations import situations_of
from corridor_env.support.arrays import Floats

# So many fines are tried in one batch, as far as they fit into so many cells.
_AT_ONCE, _CELLS = 31, 2**13
# Past this the search would take many times as long as a run.
_MOST_CELLS = 2**17
_DIGITS = 5


def promised_rate(rates: Floats, fleet: bool) -> Floats:
    """From (n, ...) rates, the one that a promise bounds: anybody's, or else the highest."""
    return np.asarray(1 - (1 - rates).prod(axis=0) if fleet else rates.max(axis=0))


def least_keeping_fine(plan: Plan, game: Game, noise: Noise, alpha: float) -> float | None:
    """None if the plan is too large to search, or no fine within reach would do."""
    one = situations_of(plan, game)
    if one is None or one.cells > _MOST_CELLS:
        return None

    def which_work(fines: list[float]) -> list[bool]:
        found = one.take(np.zeros(len(fines), int))
        found.fine = np.array([fines])
        rest = settle_batch(found, noise)
        rate = promised_rate(rest.worst, plan.guarantee == "fleet")
        return list(rest.converged & (rate <= 1 - alpha))

    # By Cantelli's inequality, no noise beats this margin more often than the bound allows.
    margins = promise.required_margins(game, alpha, "cantelli") * noise.scale
    crowds = game.conflict_cost * game.vertiports
    ample = remedies.ample_fine(game, margins * math.sqrt(2 * game.rho.size) + crowds)
    at_once = min(max(_CELLS // one.cells, 1), _AT_ONCE)
    return remedies.least_fine(which_work, game.fine, ample, at_once, _DIGITS)
