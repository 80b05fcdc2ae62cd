"""What a running simulation recommends when no plan keeps the promise."""

from functools import lru_cache

import numpy as np

from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.factored import Factored
from corridor_env.model.plans.plan import Plan
from corridor_env.model.promise import BINDING
from corridor_env.support.arrays import Floats, ratio


@lru_cache(maxsize=4)
def fallback_plan(game: Game) -> Plan:
    return Plan(game, Factored.of_shares(fallback_shares(GameBatch.of(game))[..., 0]))


def fallback_plans(games: GameBatch) -> PlanBatch:
    if len(games) == 1:
        return PlanBatch.from_plans(games, [fallback_plan(games.game(0))])
    return PlanBatch.from_shares(
        games, np.broadcast_to(fallback_shares(games.narrowed), games.rho.shape)
    )


def fallback_shares(games: GameBatch) -> Floats:
    """(n, r, B) shares: each corridor goes to the owner whose smallest margin is largest.

    Margins are in units of sigma, and tied owners share evenly.
    """
    sigma = games.sigma[:, None]

    def in_sigmas(margin: Floats) -> Floats:
        # Without noise any margin is certain, and a tie obeys.
        certain = np.where(margin >= 0, np.inf, -np.inf)
        scaled = np.where(sigma > 0, ratio(margin, sigma), certain)
        return np.where(games.access, scaled, np.inf)

    owning, yielding = in_sigmas(games.rho), in_sigmas(games.conflict_cost - games.rho)
    padded = np.concatenate([yielding, np.full_like(yielding[:1], np.inf)])
    least, second = np.partition(padded, 1, axis=0)[:2]
    smallest = np.minimum(owning, np.where(yielding == least, second, least))
    best = np.where(games.access, smallest, -np.inf).max(axis=0)
    chosen = games.access & np.isclose(smallest, best, rtol=BINDING, atol=BINDING)
    return ratio(chosen, chosen.sum(axis=0))
