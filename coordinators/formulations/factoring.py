"""From a solver's answer to the one plan that stands for all its ties.

Only each corridor's own distribution matters to costs and constraints, so corridors are drawn
independently. Averaging over identical corridors changes no cost. Averaging over identical
vertiports gives them equal costs, and by convexity cannot hurt a symmetric objective.
"""

from typing import NamedTuple

import numpy as np

from coordinators.formulations.literal import NEGLIGIBLE
from coordinators.solvers.program import is_lopsided
from corridor_env.model.airspace import CERTAIN
from corridor_env.model.game import Game
from corridor_env.model.plans.factored import Factored
from corridor_env.support.arrays import Bools, Floats, Ints, group_equal_rows, ratio


class Levels(NamedTuple):
    """A distribution on each corridor, by the number of occupants k."""

    levels: Ints
    """(K,)"""
    probability: Floats
    """(K, r) P(k occupy)"""
    occupying: Floats
    """(K, n, r) P(i occupies, and k do)"""


def levels_of_joint(actions: Bools, probabilities: Floats) -> Levels:
    occupants = actions.sum(axis=1)
    levels = np.unique(occupants)
    weight = (occupants == levels[:, None, None]) * probabilities[:, None]
    return Levels(levels, weight.sum(axis=1), np.einsum("kav,aiv->kiv", weight, actions * 1.0))


def tidy_plan(game: Game, found: Levels, symmetric: bool) -> Factored:
    """Clip, renormalise and average. `symmetric` evens out identical vertiports too."""
    corridor_group = game.corridor_groups[0]
    probability = _group_means(found.probability, corridor_group, axis=1)
    occupying = _group_means(found.occupying, corridor_group, axis=2)
    if symmetric:
        occupying = _group_means(occupying, _twins(game), axis=1)
    negligible = 0 if is_lopsided(game.open_rho, game.conflict_cost) else NEGLIGIBLE
    weights, inclusion = lotteries(Levels(found.levels, probability, occupying), negligible)
    return plan_of_lotteries(game, found.levels, weights, inclusion)


def lotteries(found: Levels, negligible: float = NEGLIGIBLE) -> tuple[Floats, Floats]:
    """The weights and inclusion probabilities of a `Factored`, rid of a solver's rounding."""
    levels, probability, occupying = found
    probability = probability * (probability > negligible)
    inclusion = ratio(occupying * (occupying > negligible), probability[:, None])
    # Those who always occupy at a level stay at exactly 1, and the rest share what is left.
    certain = inclusion >= 1 - negligible
    left = levels[:, None, None] - certain.sum(axis=1, keepdims=True)
    rest = inclusion * ~certain
    inclusion = certain + (ratio(rest, rest.sum(axis=1, keepdims=True)) * left).clip(0, 1)
    return probability / probability.sum(axis=0), inclusion


def plan_of_lotteries(game: Game, levels: Ints, weights: Floats, inclusion: Floats) -> Factored:
    """Without the levels that are never drawn, and as shares if the places are filled exactly."""
    fills = levels[:, None] == game.airspace.usable(game.access)
    if not weights[~fills & game.access.any(axis=0)].any():
        return tidy_owner_plan(game, (inclusion * fills[:, None]).sum(axis=0))
    used = weights.any(axis=1)
    return Factored(weights[used], inclusion[used], game.airspace)


def tidy_owner_plan(game: Game, shares: Floats, *traits: Bools) -> Factored:
    """With `traits`, such as who may own, even out the identical vertiports that share them."""
    if traits:
        shares = _group_means(shares, _twins(game, *traits), axis=0)
    if is_lopsided(game.open_rho):
        return owner_plan(game, shares.clip(0))
    return owner_plan(game, shares * (shares > NEGLIGIBLE), certain=1 - NEGLIGIBLE)


def owner_plan(game: Game, shares: Floats, certain: float = CERTAIN) -> Factored:
    """From (n, r) shares that fill the places, but for rounding."""
    exact = game.airspace.filled(ratio(shares, shares.sum(axis=0)), certain)
    return Factored.of_shares(exact, game.airspace)


def _twins(game: Game, *traits: Bools) -> Ints:
    return group_equal_rows(np.column_stack([game.open_rho, game.sigma, *traits]))[0]


def _group_means(array: Floats, group: Ints, axis: int) -> Floats:
    sizes = np.bincount(group)
    if len(sizes) == len(group):
        return array
    members = np.moveaxis(array, axis, 0)
    totals = np.zeros((len(sizes), *members.shape[1:]))
    np.add.at(totals, group, members)
    return np.moveaxis((totals / sizes.reshape(-1, *[1] * (array.ndim - 1)))[group], 0, axis)
