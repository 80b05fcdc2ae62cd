"""The paper's conditions (its section V), extended to costs and access by corridor."""

from numpy.typing import ArrayLike

from coordinators.programs.enumeration import are_equilibria
from corridor_env.model import defaults, promise
from corridor_env.model.game import Game
from corridor_env.support import values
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

    >>> restricted_is_feasible(Game([3.3, 2])), restricted_is_feasible(Game([3.2, 2]))
    (True, False)
    """
    return not promise.ownerless_corridors(game, promise.required_margins(game, alpha)).any()


def recovery_holds(game: Game, alpha: float = defaults.ALPHA) -> bool:
    """Proposition 1's condition, c - rho_i + kappa_i > 0: every pure equilibrium is exact-one."""
    kappa = promise.required_margins(game, alpha)[:, None]
    return not (promise.may_occupy(game.rho, kappa, game.conflict_cost) & game.access).any()
