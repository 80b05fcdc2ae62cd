"""The exact fill of highest total priority, among those that are pure equilibria.

Corridors do not interact, and `Claims` says who may own each and who must. So a corridor goes to
all who must own it, and then to those of highest priority who may, with ties drawn evenly. Every
such action leaves every vertiport its margin, so the promise holds whatever the priorities are.

Where corridors cross they do interact, and the choice is among the maximal conflict-free actions.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from corridor_env.model import promise
from corridor_env.model.claims import claims_in, unfilled_corridors
from corridor_env.model.conflict_free import Conditions
from corridor_env.model.diagnosis import diagnose, with_remedies
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.conflict_free_lottery import best_actions, group_by_group, has_action
from corridor_env.model.plans.factored import Factored
from corridor_env.model.plans.joint import Joints
from corridor_env.support.arrays import Array, Bools, Floats
from corridor_env.support.budget import Budget
from corridor_env.support.errors import BadPlanError, Diagnosis, InfeasibleError
from corridor_env.support.kernels import kernel
from corridor_env.support.values import brief
from corridor_env.support.words import listing


def read_priorities(given: ArrayLike, game: Game, batch: tuple[int, ...]) -> Array:
    """(n, r or 1, B), from an array of shape (n, *batch) or (n, r, *batch)."""
    n, r = game.rho.shape
    try:
        array = np.asarray(given)
    except ValueError:
        raise BadPlanError(f"priorities has rows of different lengths: {brief(given)}") from None
    if array.dtype.kind not in "biuf" or array.shape not in ((n, *batch), (n, r, *batch)):
        raise BadPlanError(
            f"priorities must be numbers of shape {(n, *batch)} or {(n, r, *batch)}, got "
            f"{array.dtype} of shape {array.shape}"
        )
    return array.reshape(n, r if array.ndim == len(batch) + 2 else 1, math.prod(batch))


def highest_priority(
    games: GameBatch, priorities: Array, kappa: Floats
) -> tuple[Factored | Joints, Bools]:
    """The plans for (n, B) margins, and the (B,) games that have none. Theirs are empty."""
    if games.airspace.crossings:
        joints = _best_conflict_free(games, priorities, kappa)
        return joints, joints.sizes == 0
    may, must = claims_in(games, kappa[:, None])
    ranks, stuck, all_finite = _rank(priorities, games.access, may, must)
    if not all_finite:
        raise _not_finite(games, priorities)
    chances = games.airspace.highest_first(ranks, may & ~stuck if np.count_nonzero(stuck) else may)
    return Factored.of_shares(chances, games.airspace), stuck


def no_exact_fill(game: Game, alpha: float, guarantee: str) -> InfeasibleError:
    """Why, and what would help. That is worked out only if somebody reads it."""

    def has_plan(changed: Game, alpha: float, budget: Budget) -> bool:
        kappa = promise.required_margins(changed, alpha, guarantee)
        return not unfilled_corridors(changed, kappa).any()

    kappa = promise.required_margins(game, alpha, guarantee)
    if game.crossings:
        return InfeasibleError(lambda: _diagnose_crossings(game, alpha, guarantee))
    return InfeasibleError(lambda: diagnose(game, alpha, kappa, has_plan))


def _best_conflict_free(games: GameBatch, priorities: Array, kappa: Floats) -> Joints:
    weights = np.where(games.access, priorities, 0.0).astype(float, copy=False)
    largest = np.abs(weights).max(axis=(0, 1))
    if not largest.max(initial=0) < math.inf:
        raise _not_finite(games, priorities)
    # Scaled so that no total overflows.
    weights /= np.maximum(largest, 1)
    conditions = Conditions.equilibrium(games, kappa)
    return group_by_group(
        games,
        lambda access: best_actions(conditions.restricted_to(access), games.airspace, weights),
    )


def _not_finite(games: GameBatch, priorities: Array) -> BadPlanError:
    each = np.broadcast_to(priorities, games.access.shape)
    i, v, k = np.argwhere(games.access & ~np.isfinite(each))[0]
    return BadPlanError(
        f"priorities must be finite, got {each[i, v, k]} for {games.base.names[i]} on "
        f"corridor {v}{f' in replica {k}' * (len(games) > 1)}"
    )


def _diagnose_crossings(game: Game, alpha: float, guarantee: str) -> Diagnosis:
    def first_stuck(changed: Game, alpha: float, budget: Budget) -> Conditions | None:
        """The conditions of the first linked group that has no pure equilibrium."""
        kappa = promise.required_margins(changed, alpha, guarantee)
        conditions = Conditions.equilibrium(GameBatch.of(changed), kappa[:, None])
        for group in game.airspace.linked_groups(game.corridors):
            if not has_action(conditions.within(group), game.airspace, budget)[0]:
                return conditions.within(group).game(0)
        return None

    stuck = first_stuck(game, alpha, Budget())
    assert stuck is not None
    may, needed = stuck
    doubts = {"to occupy": (needed > 0) & ~may, "to yield to a single rival": needed > 1}
    who = {x: [game.names[i] for i in np.flatnonzero(y.any(axis=1))] for x, y in doubts.items()}
    causes = ", and ".join(
        f"{listing(y)} cannot always be trusted {x}" for x, y in who.items() if y
    )
    corridors = [str(v) for v in np.flatnonzero(needed.any(axis=0))]
    why = (
        f"no plan exists at alpha={alpha:g}: no conflict-free use of corridor"
        f"{'s' * (len(corridors) > 1)} {listing(corridors)} keeps every margin, because {causes}"
    )
    at_fault = tuple(x for x in game.names if any(x in names for names in who.values()))
    kappa = promise.required_margins(game, alpha, guarantee)
    return with_remedies(
        why, at_fault, game, alpha, kappa, lambda *trial: first_stuck(*trial) is None
    )


@kernel
def _rank(
    priorities: Annotated[Floats, "n r B"],
    access: Annotated[Bools, "n r B"],
    may: Annotated[Bools, "n r B"],
    must: Annotated[Bools, "n r B"],
) -> tuple[Floats, Bools, bool]:
    """The priorities with those who must own on top, the games without a plan, and a check."""
    n, r, games = access.shape
    ranks, stuck, faults = np.empty((n, r, games)), np.zeros(games, np.bool_), 0
    is_open, has_owner = np.zeros((r, games), np.bool_), np.zeros((r, games), np.bool_)
    for v in range(r):
        for i in range(n):
            for k in range(games):
                faults += access[i, v, k] & (not abs(priorities[i, v, k]) < math.inf)
                ranks[i, v, k] = math.inf if must[i, v, k] else priorities[i, v, k]
                is_open[v, k] |= access[i, v, k]
                has_owner[v, k] |= may[i, v, k]
        for k in range(games):
            stuck[k] |= is_open[v, k] > has_owner[v, k]
    return ranks, stuck, faults == 0
