"""A user's payments, checked: what each vertiport pays per epoch on average under a plan.

A payment does not depend on what the vertiport then does, so it changes no margin.
"""

import numpy as np
from numpy.typing import ArrayLike

from corridor_env.model.defaults import MAX_CORRIDORS, MAX_COST
from corridor_env.model.game import Game
from corridor_env.support.arrays import Bools, Floats, read_only
from corridor_env.support.errors import BadPlanError
from corridor_env.support.values import brief

# The highest cost on each of the most corridors.
_MOST = MAX_COST * MAX_CORRIDORS


def read_payments(given: ArrayLike, game: Game, infeasible: Bools | None = None) -> Floats:
    """A read-only copy: (n,), or (n, B) given a batch's (B,) `infeasible` games, which pay 0."""
    shape = (game.vertiports,) if infeasible is None else (game.vertiports, len(infeasible))
    try:
        array = np.asarray(given)
    except ValueError:
        raise BadPlanError(f"payments has rows of different lengths: {brief(given)}") from None
    if array.dtype.kind not in "iuf" or array.shape != shape:
        raise BadPlanError(
            f"payments must be numbers of shape {shape}, got {array.dtype} of shape {array.shape}"
        )
    payments = np.array(array, dtype=float, order="C")
    if infeasible is not None and np.count_nonzero(infeasible):
        payments[:, infeasible] = 0
    if not (allowed := np.abs(payments) <= _MOST).all():
        first = tuple(np.argwhere(~allowed)[0])
        replica = "" if infeasible is None else f" in replica {first[1]}"
        raise BadPlanError(
            f"payments must be finite, got {payments[first]} for {game.names[first[0]]}{replica}"
            + f"; the limit is {_MOST:g}" * bool(np.isfinite(payments[first]))
        )
    return read_only(payments)
