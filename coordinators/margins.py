"""The check of every plan's incentive constraints, from its own probabilities.

Given its recommendation on a corridor, a vertiport must expect to lose at least kappa by flipping
it. No solver is taken at its word for that.
"""

from typing import Annotated

import numpy as np

from coordinators.solvers.program import is_lopsided
from corridor_env.model.costs import flip_loss, flip_losses
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.joint import Joints
from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.errors import SolverError
from corridor_env.support.kernels import kernel

# How far a margin may be missed, as a share of rho + kappa.
_TOLERANCE = 1e-6
# Rounding in a solver's row grows when it is divided by a tiny probability. So a miss counts only
# if, times the probability of the recommendation, it is above what the solver could have seen.
_ROUNDING, _ROUNDING_IF_LOPSIDED = 1e-8, 1e-14


def check_margins(plans: PlanBatch, kappa: Floats) -> None:
    """Raise SolverError if a plan misses one of the (n, B) margins."""
    for i, v, _ in missed_margins(plans, kappa):
        name = plans.games.base.names[i]
        raise SolverError(f"the solver's plan leaves {name} too small a margin on corridor {v}")


def missed_margins(plans: PlanBatch, kappa: Floats) -> list[tuple[int, int, int]]:
    """The vertiport, the corridor and the game of each margin that is too small."""
    games, factored, skipped, missed = plans.games, plans.factored, plans.infeasible, []
    if plans.joints is not None:
        missed, skipped = (
            _missed_in_lists(plans, plans.joints, kappa),
            skipped | (plans.plan_of >= 0),
        )
    return missed + _missed(games, kappa, factored.weights, factored.inclusion, skipped)


def _missed_in_lists(plans: PlanBatch, joints: Joints, kappa: Floats) -> list[tuple[int, int, int]]:
    """A vertiport knows its whole recommendation, and the worst deviation flips one corridor."""
    games, (among, followed) = plans.games, plans.followers
    place, action = joints.actions_of(followed)
    game = among[place]
    rho, margin = games.rho.take(game, axis=2), kappa.take(game, axis=1)[:, None]
    told, rivals = joints.actions.take(action, axis=2), joints.rivals.take(action, axis=2)
    losses = flip_losses(told, rivals, rho, games.conflict_cost, games.fine)
    shortfall = (margin - losses) / (rho + margin) * games.access.take(game, axis=2)
    if shortfall.max(initial=0) <= _TOLERANCE:
        return []
    weighted = shortfall * (shortfall > _TOLERANCE) * joints.own_probability[:, None, action]
    return [
        (i, v, int(game[k]))
        for i, v, k in np.argwhere(weighted > _ROUNDING_IF_LOPSIDED).tolist()
        if weighted[i, v, k] > _ROUNDING
        or is_lopsided(games.open_rho[..., game[k]], games.conflict_cost)
    ]


def _missed(
    games: GameBatch, kappa: Floats, weights: Floats, inclusion: Floats, skipped: Bools
) -> list[tuple[int, int, int]]:
    rho, access, capacity, base = games.rho, games.access, games.capacity, games.base
    if inclusion.shape[2] < rho.shape[1]:
        # One corridor stands for all.
        rho, access, capacity = rho[:, :1], access[:, :1], capacity[:1]
    c, shortfall = base.conflict_cost, np.zeros(rho.shape)
    if not _measure(
        rho, access, kappa, c, base.fine, capacity, weights, inclusion, skipped, shortfall
    ):
        return []
    return [
        (i, v, b)
        for i, v, b in np.argwhere(shortfall > _ROUNDING_IF_LOPSIDED).tolist()
        if shortfall[i, v, b] > _ROUNDING or is_lopsided(games.open_rho[..., b], c)
    ]


@kernel
def _measure(
    rho: Annotated[Floats, "n r B"],
    access: Annotated[Bools, "n r B"],
    kappa: Annotated[Floats, "n B"],
    conflict_cost: float,
    fine: float,
    capacity: Annotated[Ints, "r 1"],
    weights: Annotated[Floats, "K r B"],
    inclusion: Annotated[Floats, "K n r B"],
    skipped: Annotated[Bools, "B"],
    shortfall: Annotated[Floats, "n r B", "out"],
) -> bool:
    """Record each miss past the tolerance, times its probability. Returns whether there is any."""
    lotteries, n, r, size = inclusion.shape
    # How many more occupy than fit, in each lottery.
    excess, any_missed = np.zeros(lotteries), False
    for v in range(r):
        for b in range(size):
            if skipped[b]:
                continue
            for k in range(lotteries):
                occupants = 0.0
                for i in range(n):
                    occupants += inclusion[k, i, v, b]
                excess[k] = int(occupants + 0.5) - capacity[v, 0]
            for i in range(n):
                if not access[i, v, b]:
                    continue
                for told in (False, True):
                    probability, rivals = 0.0, 0.0
                    for k in range(lotteries):
                        occupies = inclusion[k, i, v, b]
                        chance = weights[k, v, b] * (occupies if told else 1 - occupies)
                        probability += chance
                        rivals += chance * max(excess[k] + (not told), 0.0)
                    if probability > 0:
                        cost, margin = rho[i, v, b], kappa[i, b]
                        loss = flip_loss(told, rivals / probability, cost, conflict_cost, fine)
                        if margin - loss > _TOLERANCE * (cost + margin):
                            shortfall[i, v, b] += probability * (margin - loss) / (cost + margin)
                            any_missed = True
    return any_missed
