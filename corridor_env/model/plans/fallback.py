"""What a running simulation recommends when no plan keeps the promise."""

from functools import lru_cache

import numpy as np

from corridor_env.model import defaults
from corridor_env.model.airspace import Airspace
from corridor_env.model.claims import Claims
from corridor_env.model.conflict_free import Conditions
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.conflict_free_lottery import best_actions, group_by_group, has_action
from corridor_env.model.plans.factored import Factored
from corridor_env.model.plans.joint import Joints
from corridor_env.model.plans.plan import Plan
from corridor_env.model.promise import BINDING
from corridor_env.support.arrays import Bools, Floats, ratio
from corridor_env.support.budget import Budget


@lru_cache(maxsize=4)
def fallback_plan(game: Game) -> Plan:
    if game.crossings:
        return Plan(game, _safest_conflict_free(GameBatch.of(game)).plan(0))
    shares = fallback_shares(GameBatch.of(game))[..., 0]
    return Plan(game, Factored.of_shares(shares, game.airspace))


def fallback_plans(games: GameBatch) -> PlanBatch:
    if len(games) == 1:
        return PlanBatch.from_plans(games, [fallback_plan(games.game(0))])
    if games.airspace.crossings:
        return PlanBatch.of_joints(games, _safest_conflict_free(games), None, defaults.GUARANTEE)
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
    rho, access, airspace = games.rho, games.access, games.airspace
    owning = np.where(access, _in_sigmas(games, rho + games.fine), -np.inf)
    yielding = np.where(access, _in_sigmas(games, games.conflict_cost + games.fine - rho), np.inf)
    # No more than fit can be spared from yielding, so the next smallest margin must be borne.
    padded = np.concatenate([yielding, np.full_like(yielding[:1], np.inf)])
    borne = -Airspace(tuple(m + 1 for m in airspace.each)).cutoff(-padded)
    best = np.minimum(np.maximum(owning, yielding).min(axis=0), airspace.cutoff(owning))
    best = np.minimum(best, borne)
    return Claims.of(_reaches(owning, best), _reaches(yielding, best), access, airspace)


def _safest_conflict_free(games: GameBatch) -> Joints:
    """In each linked group, the maximal conflict-free actions whose smallest margin is largest.

    That margin is one of finitely many, so it is found by bisection among them.
    """
    airspace, each = games.airspace, np.arange(len(games))
    # Without conflicts, a yielder has a rival on its corridor and those on the corridors across.
    crossed = np.bincount(airspace.crossing_pairs.ravel()).max()
    rivals = np.arange(1, 2 + crossed * min(max(airspace.each), len(games.rho)))
    owning = _in_sigmas(games, games.rho + games.fine)
    crowd_costs = games.conflict_cost * rivals[:, None, None, None]
    yielding = _in_sigmas(games, crowd_costs + games.fine - games.rho)

    def safest(access: Bools) -> Joints:
        def leaving(margin: Floats) -> Conditions:
            needed = 1 + (~_reaches(yielding, margin)).sum(axis=0)
            return Conditions(_reaches(owning, margin), needed).restricted_to(access)

        margins = np.where(access, [owning, *yielding], np.inf)[:, access.any(axis=2)]
        margins = np.sort(np.vstack([np.full(len(games), -np.inf), *margins]), axis=0)
        low, high = np.zeros(len(games), int), np.full(len(games), len(margins) - 1)
        while (low < high).any():
            middle = (low + high + 1) // 2
            works = has_action(leaving(margins[middle, each]), airspace, Budget())
            low, high = np.where(works, middle, low), np.where(works, high, middle - 1)
        return best_actions(leaving(margins[low, each]), airspace, np.zeros(access.shape))

    return group_by_group(games, safest)


def _in_sigmas(games: GameBatch, margin: Floats) -> Floats:
    # Without noise any margin is certain, and a tie obeys.
    sigma, certain = games.sigma[:, None], np.where(margin >= 0, np.inf, -np.inf)
    return np.where(sigma > 0, ratio(margin, sigma), certain)


def _reaches(margins: Floats, least: Floats) -> Bools:
    return (margins >= least) | np.isclose(margins, least, rtol=BINDING, atol=BINDING)
