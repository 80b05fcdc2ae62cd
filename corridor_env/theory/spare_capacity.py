"""What a vertiport's rivals add to the linear count, on corridors that hold several flights.

With X others on a corridor of capacity m, it has max(X - F, 0) rivals, where F = m - 1. That is
X - F plus the spare places max(F - X, 0). The mean of X needs only each one's own chance, but the
spare places depend on who is told to occupy together. So they are averaged over scenes: joint
recommendations, within which the vertiports flip independently, as their noises do.
"""

import numpy as np

from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.factored import Factored
from corridor_env.support.arrays import Bools, Floats, Ints, ratio
from corridor_env.theory.recommendations import Listing, can_list

MAX_CELLS = 2**21
# Against a cell of a vertiport's situations.
_WORK_A_CELL = 3


def free_places(game: Game) -> Ints:
    """(r,) F, or 0 on a corridor that holds everybody, where nobody ever has a rival."""
    return np.asarray((game.capacity - 1) * (game.capacity < game.vertiports))


def scene_cells(game: Game, lotteries: int, classes: int) -> int:
    """About how many numbers one factored plan's scenes take."""
    n, corridors = game.vertiports, game.corridors if can_list(game, lotteries) else 1
    return int(n * classes * int(free_places(game).max()) * (lotteries * n) ** corridors)


class Scenes:
    """C scenes, on one corridor of each of G classes."""

    def __init__(
        self, games: GameBatch, first: Ints, told: Bools, weight: Floats, situation: Ints | None
    ) -> None:
        """`told` is (n, G, C, B), `weight` (G or 1, C, B), and each one's `situation` (n, C, B)."""
        self._free = free_places(games.base)[first]
        self._told, self._access, self._situation = told, games.access[:, first, None], situation
        weighted = np.stack([~told, told], axis=2) * weight[:, None]
        self._given = ratio(weighted, weighted.sum(axis=3, keepdims=True))
        self._planned = _spare(told * 1.0, self._free)
        self.cells = _WORK_A_CELL * told[..., 0].size * int(self._free.max())

    @classmethod
    def of_listing(cls, games: GameBatch, first: Ints, joint: Listing) -> "Scenes":
        return cls(games, first, joint.told[:, first], joint.chance[None], joint.situation)

    @classmethod
    def by_corridor(cls, games: GameBatch, first: Ints, plans: Factored) -> "Scenes":
        """A scene covers one corridor, and each vertiport flips there at its mean rate."""
        lineups = [plans.lineups(v) for v in first.tolist()]
        told, weight = np.stack([x for x, _ in lineups], 1), np.stack([x for _, x in lineups])
        drawn = weight.any(axis=(0, 2))
        return cls(games, first, told[:, :, drawn], weight[:, drawn], None)

    def change(self, flips: Floats, mean_flips: Floats) -> Floats:
        """(n, G, 2, B) how many more places it finds spare than if the others obeyed.

        `flips` is (n, G, 2, S or 1, B) by situation, and `mean_flips` is (n, G, 2, B).
        """
        if self._situation is None or flips.shape[3] == 1:
            flips = mean_flips[:, :, :, None]
        else:
            flips = np.take_along_axis(flips, self._situation[:, None, None], axis=3)
        occupying = np.where(self._told, 1 - flips[:, :, 1], flips[:, :, 0] * self._access)
        more = _spare(occupying, self._free) - self._planned
        return np.asarray(np.add.reduce(self._given * more[:, :, None], 3))


def _spare(occupying: Floats, free: Ints) -> Floats:
    """(n, G, C, B) E[max(F - X, 0)], where X counts the others, who occupy with these chances."""
    n, counts = len(occupying), np.arange(free.max() + 1).reshape(-1, 1, 1, 1)
    # With t on the corridor so far, what those after i are expected to leave spare.
    after = np.zeros((n, len(counts), *occupying.shape[1:]))
    after[-1] = np.maximum(free[:, None, None] - counts, 0)
    for i in range(n - 1, 0, -1):
        after[i - 1, :-1] = after[i, :-1] + occupying[i] * (after[i, 1:] - after[i, :-1])
    # The chance that t of those before i occupy.
    before = np.zeros(after.shape)
    before[0, 0] = 1
    for i in range(n - 1):
        moving = occupying[i] * before[i]
        before[i + 1] = before[i] - moving
        before[i + 1, 1:] += moving[:-1]
    return np.asarray(np.add.reduce(before * after, 1))
