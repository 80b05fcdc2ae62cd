"""What a running simulation recommends when no plan keeps the promise."""

from functools import lru_cache

import numpy as np

from corridor_env.model.airspace import Airspace
from corridor_env.model.claims import Claims
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.factored import Factored
from corridor_env.model.plans.plan import Plan
from corridor_env.model.promise import BINDING
from corridor_env.support.arrays import Floats, ratio


@lru_cache(maxsize=4)
def fallback_plan(game: Game) -> Plan:
    shares = fallback_shares(GameBatch.of(game))[..., 0]
    return Plan(game, Factored.of_shares(shares, game.airspace))


def fallback_plans(games: GameBatch) -> PlanBatch:
    if len(games) == 1:
        return PlanBatch.from_plans(games, [fallback_plan(games.game(0))])
    return PlanBatch.from_shares(
        games, np.broadcast_to(fallback_shares(games.narrowed), games.rho.shape)
    )


def fallback_shares(games: GameBatch) -> Floats:
    """(n, r, B) shares: each corridor's places go to the owners that leave the best margins.

    That is, the smallest margin of anybody there, in units of sigma, is as large as can be.
    Tied owners share evenly.
    """
    return safest_claims(games).even_shares(games.airspace)


def safest_claims(games: GameBatch) -> Claims:
    sigma = games.sigma[:, None]

    def in_sigmas(margin: Floats) -> Floats:
        # Without noise any margin is certain, and a tie obeys.
        certain = np.where(margin >= 0, np.inf, -np.inf)
        return np.where(sigma > 0, ratio(margin, sigma), certain)

    rho, access, airspace = games.rho, games.access, games.airspace
    owning = np.where(access, in_sigmas(rho + games.fine), -np.inf)
    yielding = np.where(access, in_sigmas(games.conflict_cost + games.fine - rho), np.inf)
    # No more than fit can be spared from yielding, so the next smallest margin must be borne.
    padded = np.concatenate([yielding, np.full_like(yielding[:1], np.inf)])
    borne = -Airspace(tuple(m + 1 for m in airspace.each)).cutoff(-padded)
    best = np.minimum(np.maximum(owning, yielding).min(axis=0), airspace.cutoff(owning))
    best = np.minimum(best, borne)
    can_occupy, can_yield = (
        (x >= best) | np.isclose(x, best, rtol=BINDING, atol=BINDING) for x in (owning, yielding)
    )
    return Claims.of(can_occupy, can_yield, access, airspace)
