"""Small seeded games of every regime, in batches that `solve_batch` can take."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from corridor_env.model import defaults
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.promise import required_margins
from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.errors import InputError
from corridor_env.support.values import brief

_BATCH = 20
_MOST_PLACES = _MOST_CORRIDORS = 20
# With crossings, Full may need every joint action, and each open pair of a vertiport and a corridor
# doubles their number. The other two limits leave enough such pairs to contest the places.
_MOST_OPEN, _MOST_CROSSING_CORRIDORS, _MOST_CROSSING_PLACES = 8, 6, 3
# Each batch takes the next of each cycle. Their lengths share no factor, so they mix.
_YIELDING = ("cheap", "boundary", "any", "dear", "cheap", "boundary", "above c")
_SIGMAS = ("equal", "unequal", "equal", "unequal", "some zero")
_BY_CORRIDOR = (False, True)
_CLOSED = (False, False, True)
_VERTIPORTS = (2, 3, 1, 4, 2, 3, 5, 2, 3, 4, 2)
# These two are in tenths of the conflict cost.
_RHO_RANGES = {"cheap": (0.5, 6.5), "dear": (5, 10), "any": (0.1, 10), "above c": (4, 25)}
_SIZES_OF_NOISE = (0.25, 0.5, 1, 1, 2, 2, 2, 3)
# In sigmas.
_OFF_THE_BOUNDARY = (-0.1, -0.01, -0.001, 0, 0, 0.001, 0.01, 0.1)


def drawn(
    count: int,
    seed: int,
    alpha: float,
    guarantee: str,
    capacity: int | list[int] = defaults.CAPACITY,
    fine: float = defaults.FINE,
    crossings: Sequence[tuple[int, int]] = (),
) -> Iterator[GameBatch]:
    """Fewer games are the first of more. The promise and the fine say where the boundaries lie.

    Every game has this very capacity, fine and crossings. So a list of capacities fixes the
    corridors, and otherwise there are at least those that the crossings name.
    """
    sizes, named = _checked_sizes(capacity), _corridors_named(crossings, capacity)
    rules: dict[str, Any] = {"capacity": capacity, "fine": fine, "crossings": crossings}
    for number, start in enumerate(range(0, count, _BATCH)):
        rng = np.random.default_rng([seed, number])
        yielding, sigmas, by_corridor, closed = (
            cycle[number % len(cycle)] for cycle in (_YIELDING, _SIGMAS, _BY_CORRIDOR, _CLOSED)
        )
        n, r = _VERTIPORTS[number % len(_VERTIPORTS)], int(rng.integers(1, 4))
        # As many contest some corridor's last place as would contest its only one.
        n += int(rng.choice(sizes)) - 1
        r = len(capacity) if isinstance(capacity, list) else max(r, 1 + bool(by_corridor), named)
        shape, unit = (n, r if by_corridor else 1), float(rng.choice([1, 1, 1, 1, 0.1, 10]))
        cost = unit * defaults.CONFLICT_COST
        games = []
        for _ in range(min(_BATCH, count - start)):
            access = np.broadcast_to(_access(rng, shape, bool(closed)), (n, r))
            if crossings:
                access = _thinned(rng, access)
            sigma = (unit * _sigma(rng, n, str(sigmas))).round(6)
            game = Game(np.ones(n), r, cost, sigma, access, **rules)
            rho = unit * _rho(rng, shape, str(yielding))
            if yielding == "boundary":
                rho = _near_boundaries(rng, rho, game, required_margins(game, alpha, guarantee))
            games.append(game.replace(rho=np.broadcast_to(rho.round(12), (n, r))))
        yield GameBatch.of(*games)


def batched(games: Sequence[Game]) -> Iterator[GameBatch]:
    """A user's own games. Neighbours share a batch where they can."""
    for _, alike in itertools.groupby(
        games, lambda x: (x.rho.shape, x.conflict_cost, x.names, x.airspace, x.fine)
    ):
        yield GameBatch.of(*alike)


def _checked_sizes(capacity: int | list[int]) -> Ints:
    if np.max(capacity) > _MOST_PLACES or np.size(capacity) > _MOST_CORRIDORS:
        raise InputError(
            f"drawn games are small, so capacity can be at most {_MOST_PLACES}, on at most "
            f"{_MOST_CORRIDORS} corridors; got {brief(capacity)}. For more, give audit() a list "
            "of your own games"
        )
    return np.unique(capacity)


def _corridors_named(crossings: Sequence[tuple[int, int]], capacity: int | list[int]) -> int:
    if not crossings:
        return 0
    named = 1 + max(map(max, crossings))
    corridors = max(named, np.size(capacity))
    if corridors > _MOST_CROSSING_CORRIDORS or np.max(capacity) > _MOST_CROSSING_PLACES:
        raise InputError(
            f"drawn games are small, so with crossings they have at most "
            f"{_MOST_CROSSING_CORRIDORS} corridors, of capacity at most {_MOST_CROSSING_PLACES}; "
            f"got {corridors:,} corridors, of capacity {brief(capacity)}. For more, give audit() a "
            "list of your own games"
        )
    return named


def _thinned(rng: np.random.Generator, access: Bools) -> Bools:
    """With no more than _MOST_OPEN pairs left open, chosen evenly."""
    kept = np.zeros(access.shape, bool)
    kept.flat[rng.permutation(np.flatnonzero(access))[:_MOST_OPEN]] = True
    return kept


def _access(rng: np.random.Generator, shape: tuple[int, int], closed: bool) -> Bools:
    return rng.random(shape) >= (0.3 if closed else 0)


def _sigma(rng: np.random.Generator, vertiports: int, kind: str) -> Floats:
    sigma = rng.choice(_SIZES_OF_NOISE, 1 if kind == "equal" else vertiports)
    return sigma * (rng.random(len(sigma)) < 0.4) if kind == "some zero" else sigma


def _rho(rng: np.random.Generator, shape: tuple[int, int], yielding: str) -> Floats:
    low, high = _RHO_RANGES.get(yielding, _RHO_RANGES["cheap"])
    # Whole numbers make ties.
    return rng.uniform(low, high, shape).round(int(rng.integers(3))).clip(0.1)


def _near_boundaries(rng: np.random.Generator, rho: Floats, game: Game, kappa: Floats) -> Floats:
    """Move about half of `rho` to where a vertiport can just occupy or yield, alone or not."""
    crowds, side = np.moveaxis(
        rng.choice([(0, 1), (0, 1), (0, 1), (1, -1), (1, -1), (1, 1), (2, -1)], rho.shape), 2, 0
    )
    needed = kappa[:, None] - game.fine
    # Where the fine exceeds kappa, anybody takes a free place when told to. The edge that is left
    # is where it can just be told to leave one empty.
    side = np.where((crowds == 0) & (needed < 0), -1, side)
    margin = needed + game.sigma[:, None] * rng.choice(_OFF_THE_BOUNDARY, rho.shape)
    edge = crowds * game.conflict_cost + side * margin
    return np.where(
        (rng.random(rho.shape) < 0.5) & (edge > 1e-3) & (edge < defaults.MAX_COST), edge, rho
    )
