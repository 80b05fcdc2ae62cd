"""Why a game has no plan, and the highest alpha and the least fine that have one."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from corridor_env.model import defaults, promise, remedies
from corridor_env.model.claims import unfilled_corridors
from corridor_env.model.game import Game
from corridor_env.support.arrays import Bools, Floats
from corridor_env.support.budget import Budget
from corridor_env.support.errors import Diagnosis, InputError, SolverError
from corridor_env.support.words import listing

# The work that the search for each remedy may take: about five seconds.
REMEDY_BUDGET = 5e6

# Whether a coordinator has a plan for a game, at an alpha. It may fail, or run out of budget.
Feasible = Callable[[Game, float, Budget], bool]


class _Trials:
    """The trials of one search. One that cannot be settled counts as having no plan."""

    def __init__(self, is_feasible: Feasible) -> None:
        self._is_feasible, self._budget = is_feasible, Budget(REMEDY_BUDGET)
        self.all_settled = True

    def works(self, game: Game, alpha: float) -> bool:
        try:
            return self._is_feasible(game, alpha, self._budget)
        except (SolverError, InputError):
            # An InputError here says that the changed game is past a method's size limit.
            self.all_settled = False
            return False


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
    alphas, fines = _Trials(is_feasible), _Trials(is_feasible)
    highest = remedies.highest_alpha(partial(alphas.works, game), alpha, 10.0**-digits)
    fine = remedies.least_fine(
        lambda tried: [fines.works(game.replace(fine=x), alpha) for x in tried],
        game.fine,
        min(remedies.ample_fine(game, kappa), defaults.MAX_COST),
        digits=digits - 1,
    )
    sentences = [f"{why}."]
    if highest is not None:
        shown = math.floor(highest * 1e4) / 1e4
        works = "works" if alphas.all_settled else "was found to work"
        sentences.append(f"The highest alpha that {works} is {shown:g}.")
    elif alphas.all_settled:
        sentences.append("No alpha would work, not even 0.5.")
    else:
        sentences.append("No alpha was found to work.")
    if fine is not None:
        works = "works" if fines.all_settled else "was found to work"
        sentences.append(f"At alpha={alpha:g}, the least fine that {works} is {fine:g}.")
    if not (alphas.all_settled and fines.all_settled):
        sentences.append("Some values could not be checked, so a smaller change may be enough.")
    return Diagnosis(" ".join(sentences), at_fault, highest, fine)


def cause_of(game: Game, kappa: Floats) -> tuple[tuple[str, ...], str]:
    """The vertiports at fault, and why the first corridor that cannot be filled cannot."""
    if game.crossings:
        return _cause_with_crossings(game, kappa)
    stuck = unfilled_corridors(game, kappa)
    if not stuck.any():
        return (), "no recommendation keeps every margin"
    margins, owners = kappa[:, None], game.airspace.usable(game.access)
    cannot_yield = game.access & ~promise.may_yield(
        game.rho, margins, game.conflict_cost, game.fine
    )
    cannot_occupy = game.access & ~promise.may_occupy(game.rho, margins, 0.0, game.fine)
    too_many, neither = cannot_yield.sum(axis=0) > owners, cannot_yield & cannot_occupy
    at_fault = (
        np.where(too_many, cannot_yield, np.where(neither.any(axis=0), neither, cannot_occupy))
        & stuck
    )
    v = int(stuck.argmax())
    names = tuple(game.names[i] for i in np.flatnonzero(at_fault.any(axis=1)))
    return names, _sentence(game, kappa, v, at_fault[:, v], too_many[v], neither[:, v].any())


def _cause_with_crossings(game: Game, kappa: Floats) -> tuple[tuple[str, ...], str]:
    """No one corridor is to blame, so this names all without whose doubts there would be a plan."""
    margins, c = kappa[:, None], game.conflict_cost
    contested = game.access & (game.airspace.rivals(game.access[..., None])[..., 0] > 0)
    cannot_occupy = game.access & ~promise.may_occupy(game.rho, margins, 0.0, game.fine)
    cannot_yield = contested & ~promise.may_yield(game.rho, margins, c, game.fine)
    cause, after = "no recommendation keeps every margin", " after the fine" * (game.fine > 0)
    for culprits, what, loss in (
        (cannot_occupy, "occupy", "rho"),
        (cannot_yield, "yield to a single rival", "c - rho"),
    ):
        who = [
            f"{game.names[i]} on corridor {v} (rho {game.rho[i, v]:.4g})"
            for i, v in np.argwhere(culprits)
        ]
        if who:
            cause += (
                f"; {listing(who)} cannot be trusted to {what}, because {loss} is below the "
                f"required margin{after}"
            )
    at_fault = np.flatnonzero((cannot_occupy | cannot_yield).any(axis=1))
    return tuple(game.names[i] for i in at_fault), cause


def _sentence(
    game: Game, kappa: Floats, v: int, culprits: Bools, many: np.bool_, neither: np.bool_
) -> str:
    who = listing([f"{game.names[i]} (rho {game.rho[i, v]:.4g})" for i in np.flatnonzero(culprits)])
    needed = kappa[culprits] - game.fine
    margin = " to ".join(dict.fromkeys(f"{end(needed):.4g}" for end in (min, max)))
    margin = f"the required margin of {margin}{' after the fine' * (game.fine > 0)}"
    where = "a corridor" if game.corridor_groups[1].size == 1 else f"corridor {v}"
    capacity = game.airspace.usable(game.access)[v]
    if many:
        owners = "a single owner" if capacity == 1 else f"{capacity} owners"
        return (
            f"{who} cannot be trusted to yield {where} to {owners}, because c - rho is "
            f"below {margin}"
        )
    if neither:
        return (
            f"{who} can be trusted neither to occupy {where} nor to yield it, because rho and "
            f"c - rho are both below {margin}"
        )
    trusted = (
        "nobody can be trusted to occupy"
        if capacity == 1
        else f"too few can be trusted to fill {capacity} places on"
    )
    return f"{trusted} {where}, because yielding costs {who} less than {margin}"
