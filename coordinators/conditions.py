"""The paper's conditions (its section V), extended to any game: capacity and fines too."""

import numpy as np
from numpy.typing import ArrayLike

from coordinators.formulations import crossings
from coordinators.formulations.enumeration import are_equilibria
from coordinators.formulations.pure_equilibria import equilibria_fill_exactly
from corridor_env.model import defaults, promise
from corridor_env.model.claims import unfilled_corridors
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.support import values
from corridor_env.support.arrays import Bools, Floats
from corridor_env.support.errors import InputError


def is_pure_equilibrium(game: Game, actions: ArrayLike, alpha: float = defaults.ALPHA) -> bool:
    """Whether an (n, r) joint action is a chance-constrained pure Nash equilibrium."""
    joint = values.mask("actions", actions)
    if joint.shape != game.rho.shape:
        raise InputError(f"actions has shape {joint.shape}, not {game.rho.shape}")
    if (joint & ~game.access).any():
        return False
    return bool(are_equilibria(game, promise.required_margins(game, alpha), joint[..., None])[0])


def restricted_is_feasible(game: Game, alpha: float = defaults.ALPHA) -> bool:
    """Corollary 1: each corridor has an h with kappa_h <= rho_h, and kappa_j <= c - rho_j else.

    A corridor of capacity m needs m such h. A fine is taken off every kappa. Where corridors
    cross there is no such test, so it solves Restricted's constraints, within the same limits.

    >>> restricted_is_feasible(Game([3.3, 2])), restricted_is_feasible(Game([3.2, 2]))
    (True, False)
    """
    kappa = promise.required_margins(game, alpha)
    if game.crossings:
        return crossings.has_plan(game, kappa, maximal_only=True, pure_only=False)
    return not unfilled_corridors(game, kappa).any()


def recovery_holds(game: Game, alpha: float = defaults.ALPHA) -> bool:
    """Proposition 1's condition, c - rho_i + kappa_i > 0: all pure equilibria are exact fills.

    With a fine f, both c - rho_i + kappa_i and rho_i + kappa_i must be above f. Where corridors
    cross, the same condition makes all pure equilibria maximal conflict-free actions.
    """
    kappa = promise.required_margins(game, alpha)[:, None, None]
    return bool(equilibria_fill_exactly(GameBatch.of(game), kappa)[0])


def yielding_is_cheap(games: GameBatch, kappa: Floats) -> Bools:
    """(B,) where all may yield to a full corridor, and would rather do so than overfill it.

    Nobody need yield a corridor on which all fit.
    """
    content = promise.may_yield(games.rho, kappa, games.conflict_cost, games.fine)
    if games.fine:
        content &= games.rho <= games.conflict_cost
    contested = games.airspace.overfull(games.access.sum(axis=0))
    return np.asarray((content | ~(games.access & contested)).all(axis=(0, 1)))
