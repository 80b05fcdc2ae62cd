"""Why a game has no plan, and the highest alpha that has one."""

import math
from collections.abc import Callable

import numpy as np

from corridor_env.model import promise
from corridor_env.model.game import Game
from corridor_env.support.arrays import Floats
from corridor_env.support.errors import Diagnosis
from corridor_env.support.words import listing


def diagnose(
    game: Game, alpha: float, kappa: Floats, is_feasible: Callable[[float], bool]
) -> Diagnosis:
    at_fault, cause = _cause(game, kappa)
    highest = promise.highest_alpha(is_feasible, alpha)
    message = f"no plan exists at alpha={alpha:g}: {cause}. {remedy(highest)}"
    return Diagnosis(message, at_fault, highest)


def remedy(highest: float | None) -> str:
    if highest is None:
        return "No alpha would work, not even 0.5."
    return f"The highest alpha that works is {math.floor(highest * 1e4) / 1e4:g}."


def _cause(game: Game, kappa: Floats) -> tuple[tuple[str, ...], str]:
    stuck = promise.ownerless_corridors(game, kappa)
    if not stuck.any():
        return (), "no recommendation keeps every margin"
    must_own = game.access & ~promise.may_yield(game.rho, kappa[:, None], game.conflict_cost)
    at_fault = np.where(must_own.any(axis=0), must_own, game.access) & stuck
    v = int(stuck.argmax())
    culprits = np.flatnonzero(at_fault[:, v])
    who = listing([f"{game.names[i]} (rho {game.rho[i, v]:.4g})" for i in culprits])
    margin = " to ".join(dict.fromkeys(f"{end(kappa[culprits]):.4g}" for end in (min, max)))
    where = "a corridor" if game.corridor_groups[1].size == 1 else f"corridor {v}"
    names = tuple(game.names[i] for i in np.flatnonzero(at_fault.any(axis=1)))
    return names, _sentence(int(must_own[:, v].sum()), who, margin, where)


def _sentence(must_own: int, who: str, margin: str, where: str) -> str:
    if must_own == 0:
        return (
            f"nobody can be trusted to occupy {where}, because yielding costs {who} less than "
            f"the required margin of {margin}"
        )
    if must_own == 1:
        return (
            f"{who} can be trusted neither to occupy {where} nor to yield it, because rho and "
            f"c - rho are both below the required margin of {margin}"
        )
    return (
        f"{who} cannot be trusted to yield {where} to a single owner, because c - rho is below "
        f"the required margin of {margin}"
    )
