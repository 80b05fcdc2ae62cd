"""Lotteries over maximal conflict-free actions, for games with crossings.

Each linked group of corridors is solved apart. A plan is a list, so in a large group it holds only
a sample of the tied actions. The sample is seeded by the game, which therefore always gets the same
plan, and it favours no vertiport or corridor for its number.
"""

import zlib
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from corridor_env.model.airspace import Airspace
from corridor_env.model.conflict_free import MOST_LISTED, Conditions, list_actions
from corridor_env.model.conflict_free_milp import Milp
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.joint import Joints
from corridor_env.support.arrays import Array, Bools, Floats, Ints
from corridor_env.support.budget import Budget

# Heuristic choices. The MILP is run so many times, with random additions to the weights of up to
# this share of the largest, unless the first few runs agree.
_DRAWS, _NUDGE, _AGREEING = 16, 1e-8, 4
# A greedy lottery follows MOST_LISTED partial actions a game, or fewer if they would have more than
# so many cells, but at least so many. These too are heuristic choices.
_MOST_CELLS, _FEWEST_FOLLOWED = 200_000, 64

_linked_groups = lru_cache(maxsize=8)(Airspace.linked_groups)


def group_by_group(games: GameBatch, lottery: Callable[[Bools], Joints]) -> Joints:
    """Joins the lotteries for each group's (n, r, B) access, in which the others are closed."""
    r = games.rho.shape[1]
    groups = _linked_groups(games.airspace, r)
    if len(groups) == 1:
        return lottery(games.access)
    members = np.zeros((len(groups), r, 1), bool)
    for k, group in enumerate(groups):
        members[k, group] = True
    return Joints.coupled([lottery(games.access & x) for x in members])


def best_actions(conditions: Conditions, airspace: Airspace, weights: Floats) -> Joints:
    """An even lottery over each game's actions of highest total weight. All are (n, r, B)."""
    actions, starts, too_large = list_actions(conditions, airspace, MOST_LISTED, weights)
    if np.count_nonzero(too_large):
        each = np.split(actions, starts[1:-1], axis=2)
        for b in np.flatnonzero(too_large):
            each[b] = _sample_of_best(conditions.game(b), airspace, weights[..., b])
        actions, starts = np.concatenate(each, axis=2), np.cumsum([0, *(x.shape[2] for x in each)])
    sizes = starts[1:] - starts[:-1]
    return Joints(actions, 1 / sizes.repeat(sizes), starts, airspace)


def has_action(conditions: Conditions, airspace: Airspace, budget: Budget) -> Bools:
    """(B,) the games in which some action meets the (n, r, B) conditions."""
    _, starts, too_large = list_actions(conditions, airspace, MOST_LISTED)
    found = starts[1:] > starts[:-1]
    for b in np.flatnonzero(too_large):
        may, needed = conditions.game(b)
        found[b] = Milp(may, needed, airspace).best(np.zeros(may.shape), budget) is not None
    return found


def greedy_actions(access: Bools, airspace: Airspace, priorities: Floats) -> Joints:
    """Add the flight of highest priority that has no rival, until none is left. Both are (n, r, B).

    Ties are drawn evenly, by following every choice with its probability.
    """
    n, r, size = access.shape
    most = int(np.clip(_MOST_CELLS // (n * r), _FEWEST_FOLLOWED, MOST_LISTED))
    actions, game = np.zeros((n, r, size), bool), np.arange(size)
    chance: Array = np.ones(size)
    # Zobrist hashing, to merge the orders that reach the same action: a key for each game, and
    # one for each flight, joined by exclusive or.
    keys = _random_keys(n * r + size)
    key, rng = keys[n * r :], None
    finished = [(actions[..., :0], game[:0], chance[:0])]
    while len(game):
        free = access.take(game, axis=2) & ~actions & (airspace.rivals(actions) == 0)
        ranks = np.where(free, priorities.take(game, axis=2), -np.inf)
        is_next = (free & (ranks == ranks.max(axis=(0, 1)))).reshape(n * r, -1)
        choices = is_next.sum(axis=0)
        finished.append((actions[..., choices == 0], game[choices == 0], chance[choices == 0]))
        parent, flight = np.nonzero(is_next.T)
        key, first, same = np.unique(key[parent] ^ keys[flight], True, True)
        chance = np.bincount(same, chance[parent] / choices[parent])
        parent, flight = parent[first], flight[first]
        for b in np.flatnonzero(np.bincount(game[parent]) > most):
            rng = rng or _seeded_by(access, priorities)
            own = game[parent] == b
            chance[own] = _resampled(chance[own], most, rng)
        kept = chance > 0
        key, parent, flight, chance = key[kept], parent[kept], flight[kept], chance[kept]
        actions, game = actions.take(parent, axis=2), game[parent]
        actions[flight // r, flight % r, np.arange(len(game))] = True
    actions, game, chance = (np.concatenate(x, axis=-1) for x in zip(*finished, strict=True))
    order = game.argsort(kind="stable")
    starts = np.searchsorted(game[order], np.arange(size + 1))
    return Joints(actions.take(order, axis=2), chance[order], starts, airspace)


def _sample_of_best(conditions: Conditions, airspace: Airspace, weights: Floats) -> Bools:
    """(n, r, T) which may repeat."""
    milp, rng = Milp(*conditions, airspace), _seeded_by(*conditions, weights)
    nudge = _NUDGE * (np.abs(weights[conditions.may_occupy]).max(initial=0) or 1.0)
    drawn: list[Bools] = []
    while len(drawn) < _DRAWS:
        best = milp.best(weights + nudge * rng.random(weights.shape), Budget())
        if best is None:
            return np.zeros((*weights.shape, 0), bool)
        drawn.append(best.action)
        if len(drawn) == _AGREEING and all((x == best.action).all() for x in drawn):
            return best.action[..., None]
    return np.stack(drawn, axis=2)


def _resampled(chances: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Systematic resampling: at most `count` stay positive, and each keeps its expectation."""
    marks = (rng.random() + np.arange(count)) * chances.sum() / count
    picked = np.searchsorted(chances.cumsum()[:-1], marks, side="right")
    return np.asarray(np.bincount(picked, minlength=len(chances)) * chances.sum() / count)


def _seeded_by(*arrays: Array) -> np.random.Generator:
    return np.random.default_rng([zlib.crc32(x.tobytes()) for x in arrays])


@lru_cache(maxsize=8)
def _random_keys(count: int) -> Ints:
    return np.random.default_rng(0).integers(2**63, size=count)
