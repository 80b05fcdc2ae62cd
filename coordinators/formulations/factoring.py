"""From a solver's answer to the one plan that stands for all its ties.

Only each corridor's own distribution matters to costs and constraints, so corridors are drawn
independently. Rounding is removed, and identical corridors and vertiports are averaged.
Where corridors cross, the plan stays a list of joint actions, and only vertiports are averaged.
"""

from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coordinators.solvers.program import NEGLIGIBLE, is_lopsided
from coordinators.solvers.symmetry import average_identical
from corridor_env.model.airspace import CERTAIN
from corridor_env.model.game import Game
from corridor_env.model.objective import Objective
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.distribution import Distribution
from corridor_env.model.plans.factored import Factored
from corridor_env.model.plans.joint import Joint
from corridor_env.support.arrays import Array, Bools, Floats, Ints, group_equal_rows, ratio


class CountDistribution(NamedTuple):
    """A distribution on each corridor, by the number of occupants k."""

    levels: Ints
    """(K,)"""
    probability: Floats
    """(K, r) P(k occupy)"""
    occupying: Floats
    """(K, n, r) P(i occupies, and k do)"""


def plan_of_joint(
    game: Game, actions: Bools, probabilities: Floats, goal: Objective
) -> Distribution:
    """From a distribution over (k, n, r) joint actions."""
    if game.crossings:
        if not goal.is_custom:
            actions, probabilities = _taking_turns(game, actions, probabilities)
        return Joint(np.ascontiguousarray(actions), probabilities, game.airspace)
    occupants = actions.sum(axis=1)
    levels = np.unique(occupants)
    weight = (occupants == levels[:, None, None]) * probabilities[:, None]
    occupying = np.einsum("kav,aiv->kiv", weight, actions * 1.0)
    return tidy_plan(
        game, CountDistribution(levels, weight.sum(axis=1), occupying), not goal.is_custom
    )


def vertiport_kinds(game: Game) -> Ints:
    """(n,) a number that identical vertiports share."""
    return group_equal_rows(_vertiport_traits(game))[0]


def _taking_turns(game: Game, actions: Bools, probabilities: Floats) -> tuple[Bools, Floats]:
    """Each group of m identical vertiports swaps its parts round by floor(u m), for uniform u."""
    kinds = vertiport_kinds(game)
    groups = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds[game.active])]
    sizes = {1, *map(len, groups)}
    turns, shares = [], []
    for low, high in pairwise(sorted({Fraction(k, m) for m in sizes for k in range(m + 1)})):
        order = np.arange(game.vertiports)
        for group in groups:
            order[group] = np.roll(group, int(low * len(group)))
        turns.append(actions[:, order])
        shares.append(probabilities * float(high - low))
    every = np.concatenate(turns)
    label, first = group_equal_rows(every)
    return every[first], np.bincount(label, np.concatenate(shares)).astype(float)


def single_plan(game: Game, plans: PlanBatch) -> Distribution:
    """The plan in a batch of one game."""
    if plans.only is not None:
        return plans.only.distribution
    if plans.joints is not None:
        return plans.joints.plan(int(plans.plan_of[0]))
    lotteries = len(plans.factored.weights)
    found = plans.factored.widened(lotteries, game.corridors).select(0)
    if lotteries == 1:
        return Factored.of_shares(found.inclusion[0], game.airspace)
    return _plan_of_lotteries(game, np.arange(lotteries), found.weights, found.inclusion)


def tidy_plan(game: Game, found: CountDistribution, symmetric: bool) -> Factored:
    """Clip, renormalise and average. `symmetric` averages over identical vertiports too."""
    corridor_group = game.corridor_groups[0][:, None]
    probability = _averaged(found.probability, corridor_group, axis=1)
    occupying = _averaged(found.occupying, corridor_group, axis=2)
    if symmetric:
        occupying = _averaged(occupying, _vertiport_traits(game), axis=1)
    negligible = 0 if is_lopsided(game.open_rho, game.conflict_cost) else NEGLIGIBLE
    weights, inclusion = lotteries(
        CountDistribution(found.levels, probability, occupying), negligible
    )
    return _plan_of_lotteries(game, found.levels, weights, inclusion)


def lotteries(found: CountDistribution, negligible: float = NEGLIGIBLE) -> tuple[Floats, Floats]:
    """The weights and inclusion probabilities of a `Factored`, rid of a solver's rounding."""
    levels, probability, occupying = found
    probability = probability * (probability > negligible)
    inclusion = ratio(occupying * (occupying > negligible), probability[:, None])
    # Those who always occupy at a level stay at exactly 1, and the rest share what is left.
    certain = inclusion >= 1 - negligible
    left = levels.reshape(-1, *[1] * probability.ndim) - certain.sum(axis=1, keepdims=True)
    rest = inclusion * ~certain
    inclusion = certain + (ratio(rest, rest.sum(axis=1, keepdims=True)) * left).clip(0, 1)
    return probability / probability.sum(axis=0), inclusion


def _plan_of_lotteries(game: Game, levels: Ints, weights: Floats, inclusion: Floats) -> Factored:
    """Without the levels that are never drawn, and as shares if it is an exact fill."""
    fills = levels[:, None] == game.airspace.usable(game.access)
    if not weights[~fills & game.access.any(axis=0)].any():
        return tidy_owner_plan(game, (inclusion * fills[:, None]).sum(axis=0))
    used = weights.any(axis=1)
    return Factored(weights[used], inclusion[used], game.airspace)


def tidy_owner_plan(game: Game, shares: Floats, *traits: Bools) -> Factored:
    """With `traits`, such as who may own, average over the identical vertiports that share them."""
    if traits:
        shares = _averaged(shares, _vertiport_traits(game, *traits), axis=0)
    if is_lopsided(game.open_rho):
        return _owner_plan(game, shares.clip(0))
    return _owner_plan(game, shares * (shares > NEGLIGIBLE), certain=1 - NEGLIGIBLE)


def _owner_plan(game: Game, shares: Floats, certain: float = CERTAIN) -> Factored:
    """From (n, r) shares of an exact fill, but for rounding."""
    exact = game.airspace.filled(ratio(shares, shares.sum(axis=0)), certain)
    return Factored.of_shares(exact, game.airspace)


def _vertiport_traits(game: Game, *others: Bools) -> Floats:
    return np.column_stack([game.open_rho, game.sigma, *others])


def _averaged(array: Floats, traits: Array, axis: int) -> Floats:
    """Over the entries along this axis whose rows of `traits` are equal."""
    members = np.moveaxis(array, axis, 0).astype(float, order="C")
    average_identical(members.reshape(len(members), -1), traits)
    return np.moveaxis(members, 0, axis)
