"""The smallest and roundest game that still shows a fault."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any

import numpy as np

from corridor_env.model import defaults
from corridor_env.model.game import Game
from corridor_env.support.arrays import Floats
from corridor_env.support.errors import InputError

_STARTS, _MOST_TRIED = 3, 30
_MOST_DECIMALS = 6


def simplest(games: Iterable[Game], shows: Callable[[Game], bool]) -> Game | None:
    """Shrinks the simplest few of `games`. None if they no longer show it when asked again."""
    shows = cache(shows)
    starts = [x for x in sorted(games, key=complexity)[:_MOST_TRIED] if shows(x)][:_STARTS]
    return min((_shrunk(x, shows) for x in starts), key=complexity, default=None)


def complexity(game: Game) -> tuple[float, ...]:
    """Every step lowers this, so shrinking ends."""
    return (
        game.rho.size,
        game.corridors,
        len(game.crossings),
        int(game.capacity.sum()),
        game.fine > 0,
        int((~game.access).sum()),
        bool(np.ptp(game.rho, axis=1).any()),
        game.conflict_cost != defaults.CONFLICT_COST,
        _decimals(game.rho) + _decimals(game.sigma) + _decimals(np.array(game.fine)),
        len(set(game.sigma)),
        int((game.sigma != defaults.SIGMA).sum()),
    )


def _shrunk(game: Game, shows: Callable[[Game], bool]) -> Game:
    while True:
        limit = complexity(game)
        simpler = (x for x in _neighbours(game) if complexity(x) < limit and shows(x))
        if (found := next(simpler, None)) is None:
            return game
        game = found


def _neighbours(game: Game) -> Iterator[Game]:
    for change in _changes(game):
        with contextlib.suppress(InputError):  # Such as a rho that was rounded to 0.
            yield game.replace(**change)


def _changes(game: Game) -> Iterator[dict[str, Any]]:
    """The boldest first."""
    rho, sigma, access, (n, r) = game.rho, game.sigma, game.access, game.rho.shape
    capacity, fine, fewer = game.capacity, game.fine, (game.capacity - 1).clip(1)
    for v in range(r * (r > 1)):
        rest = np.arange(r) != v
        narrower = {"rho": rho[:, rest], "access": access[:, rest], "capacity": capacity[rest]}
        renumbered = [(a - (a > v), b - (b > v)) for a, b in game.crossings if v not in (a, b)]
        yield narrower | {"corridors": r - 1, "crossings": renumbered}
    for i in range(n * (n > 1)):
        rest = np.arange(n) != i
        without = {"rho": rho[rest], "access": access[rest], "sigma": sigma[rest], "names": None}
        yield without
        # If it takes a place with it, the contest for the last one stays as it was.
        yield without | {"capacity": fewer}
    for pair in game.crossings:
        yield {"crossings": [x for x in game.crossings if x != pair]}
    yield from ({"capacity": x} for x in (defaults.CAPACITY, fewer))
    yield from ({"capacity": _with(capacity, v, fewer[v])} for v in range(r))
    # Moving rho by the fine keeps the margins of those who occupy, or of those who yield.
    yield from ({"fine": defaults.FINE, "rho": rho + x} for x in (0, fine, -fine))
    yield {"access": None}
    for i, v in np.argwhere(~access):
        yield {"access": _with(access, (i, v), True)}
    yield from ({"rho": rho[:, v]} for v in range(r))
    scale = defaults.CONFLICT_COST / game.conflict_cost
    scaled = {"rho": (rho * scale).round(12), "sigma": (sigma * scale).round(12)}
    yield scaled | {"conflict_cost": defaults.CONFLICT_COST, "fine": round(fine * scale, 12)}
    for size in (defaults.SIGMA, 1, *sigma):
        yield {"sigma": size}
        # A margin counts in sigmas, from no conflict or from one, net of the fine.
        for origin in (-fine, game.conflict_cost + fine) if sigma.all() else ():
            moved = origin + (rho - origin) * size / sigma[:, None]
            yield from ({"sigma": size, "rho": moved.round(k)} for k in range(_MOST_DECIMALS))
    for i in range(n):
        yield from ({"sigma": _with(sigma, i, x)} for x in (defaults.SIGMA, *_rounder(sigma[i])))
    for value in np.unique(rho):
        yield from ({"rho": np.where(rho == value, x, rho)} for x in _rounder(value))
    yield from ({"fine": x} for x in _rounder(fine))


def _rounder(value: float) -> Iterator[float]:
    for places in range(min(_decimals(np.array(value)), _MOST_DECIMALS + 1)):
        steps = sorted((0, -1, 1), key=lambda k: abs(round(value, places) + k / 10**places - value))
        yield from (round(round(value, places) + k / 10**places, places) for k in steps)


def _decimals(values: Floats) -> int:
    return sum(int((values.round(k) != values).sum()) for k in range(_MOST_DECIMALS + 1))


def _with(array: Any, place: Any, value: float) -> Any:
    changed = array.copy()
    changed[place] = value
    return changed
