"""Why a game has no plan, and the highest alpha and the least fine that have one."""

import math
from collections.abc import Callable

import numpy as np

from corridor_env.model import defaults, promise, remedies
from corridor_env.model.claims import unfilled_corridors
from corridor_env.model.game import Game
from corridor_env.support.arrays import Bools, Floats
from corridor_env.support.errors import Diagnosis
from corridor_env.support.words import listing

# Whether a coordinator has a plan for a game, at an alpha.
Feasible = Callable[[Game, float], bool]


def diagnose(game: Game, alpha: float, kappa: Floats, is_feasible: Feasible) -> Diagnosis:
    at_fault, cause = cause_of(game, kappa)
    why = f"no plan exists at alpha={alpha:g}: {cause}"
    return with_remedies(why, at_fault, game, alpha, kappa, is_feasible)


def with_remedies(
    why: str,
    at_fault: tuple[str, ...],
    game: Game,
    alpha: float,
    kappa: Floats,
    is_feasible: Feasible,
    digits: int = 7,
) -> Diagnosis:
    """Alpha is found to so many decimal places, and the fine to one digit fewer."""
    highest = remedies.highest_alpha(lambda x: is_feasible(game, x), alpha, 10.0**-digits)
    fine = remedies.least_fine(
        lambda fines: [is_feasible(game.replace(fine=x), alpha) for x in fines],
        game.fine,
        min(remedies.ample_fine(game, kappa), defaults.MAX_COST),
        digits=digits - 1,
    )
    by_alpha = (
        "No alpha would work, not even 0.5."
        if highest is None
        else f"The highest alpha that works is {math.floor(highest * 1e4) / 1e4:g}."
    )
    by_fine = "" if fine is None else f" At alpha={alpha:g}, the least fine that works is {fine:g}."
    return Diagnosis(f"{why}. {by_alpha}{by_fine}", at_fault, highest, fine)


def cause_of(game: Game, kappa: Floats) -> tuple[tuple[str, ...], str]:
    """The vertiports at fault, and why the first corridor that cannot be filled cannot."""
    stuck = unfilled_corridors(game, kappa)
    if not stuck.any():
        return (), "no recommendation keeps every margin"
    margins, places = kappa[:, None], game.airspace.usable(game.access)
    eager = game.access & ~promise.may_yield(game.rho, margins, game.conflict_cost, game.fine)
    shy = game.access & ~promise.may_occupy(game.rho, margins, 0.0, game.fine)
    too_many, torn = eager.sum(axis=0) > places, eager & shy
    at_fault = np.where(too_many, eager, np.where(torn.any(axis=0), torn, shy)) & stuck
    v = int(stuck.argmax())
    names = tuple(game.names[i] for i in np.flatnonzero(at_fault.any(axis=1)))
    return names, _sentence(game, kappa, v, at_fault[:, v], too_many[v], torn[:, v].any())


def _sentence(
    game: Game, kappa: Floats, v: int, culprits: Bools, many: np.bool_, torn: np.bool_
) -> str:
    who = listing([f"{game.names[i]} (rho {game.rho[i, v]:.4g})" for i in np.flatnonzero(culprits)])
    needed = kappa[culprits] - game.fine
    margin = " to ".join(dict.fromkeys(f"{end(needed):.4g}" for end in (min, max)))
    margin = f"the required margin of {margin}{' after the fine' * (game.fine > 0)}"
    where = "a corridor" if game.corridor_groups[1].size == 1 else f"corridor {v}"
    places = game.airspace.usable(game.access)[v]
    if many:
        owners = "a single owner" if places == 1 else f"{places} owners"
        return (
            f"{who} cannot be trusted to yield {where} to {owners}, because c - rho is "
            f"below {margin}"
        )
    if torn:
        return (
            f"{who} can be trusted neither to occupy {where} nor to yield it, because rho and "
            f"c - rho are both below {margin}"
        )
    trusted = (
        "nobody can be trusted to occupy"
        if places == 1
        else f"too few can be trusted to fill {places} places on"
    )
    return f"{trusted} {where}, because yielding costs {who} less than {margin}"
