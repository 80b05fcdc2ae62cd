"""Searches for the least change that would keep a promise. Each result has itself been tried."""

from collections.abc import Callable, Sequence

import numpy as np

from corridor_env.model.game import Game
from corridor_env.support.arrays import Floats

# A fine is rounded to this many digits before it is tried, so that it works as printed.
_DIGITS = 6
# This and the next are heuristic choices.
# A fine below this share of the largest one that could be needed is as good as none.
_SMALLEST = 1e-13
# Until some fine above zero has failed, a round looks down to this share of the last that worked.
_FIRST_SPAN = 1e-5


def highest_alpha(
    is_feasible: Callable[[float], bool], infeasible: float, precision: float = 1e-7
) -> float | None:
    """By bisection, since a higher alpha only tightens constraints."""
    low, high = 0.5, infeasible
    if not is_feasible(low):
        return None
    while high - low > precision:
        middle = (low + high) / 2
        low, high = (middle, high) if is_feasible(middle) else (low, middle)
    # Keep clear of the edge, where solvers' tolerances disagree.
    return max(low - 1e-7, 0.5)


def ample_fine(game: Game, kappa: Floats) -> float:
    """One that leaves every deviation its margin, even from a corridor with a conflict."""
    return 2 * float(kappa.max() + game.open_rho.max() + game.conflict_cost + game.fine)


def least_fine(
    which_work: Callable[[list[float]], Sequence[bool]],
    failing: float,
    ample: float,
    at_once: int = 1,
    digits: int = _DIGITS,
) -> float | None:
    """The smallest fine above `failing` that works, or None if not even `ample` does.

    Each round tries `at_once` fines, in equal ratios, and keeps the first that works.
    """
    low, high = failing, float(f"{ample:.{digits}g}")
    if not which_work([high])[0]:
        return None
    while high > _SMALLEST * ample:
        spaced = np.geomspace(max(low, high * _FIRST_SPAN), high, at_once + 2)[1:-1]
        rounded = {float(f"{x:.{digits}g}") for x in spaced}
        if not (fines := sorted(x for x in rounded if low < x < high)):
            break
        first = [*which_work(fines), True].index(True)
        low, high = [low, *fines, high][first : first + 2]
    return high
