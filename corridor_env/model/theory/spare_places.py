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

MAX_CELLS = 2**21
# Past this a scene covers one corridor, and each vertiport flips there at its mean rate.
_MOST_JOINT_CELLS = 2**17


def scene_cells(game: Game, lotteries: int, classes: int) -> int:
    """About how many numbers one factored plan's scenes take."""
    n, free = game.vertiports, min(max(game.places.each) - 1, game.vertiports)
    corridors = game.corridors if _fits_jointly(game, lotteries) else 1
    return int(n * classes * free * (lotteries * n) ** corridors)


def _fits_jointly(game: Game, lotteries: int) -> bool:
    return bool(
        game.rho.size * (lotteries * game.vertiports) ** game.corridors <= _MOST_JOINT_CELLS
    )


class Scenes:
    """C scenes, on one corridor of each of G classes."""

    def __init__(
        self, games: GameBatch, first: Ints, told: Bools, weight: Floats, situation: Ints | None
    ) -> None:
        """`told` is (n, G, C, B), `weight` (G or 1, C, B), and each one's `situation` (n, C, B)."""
        self._free = np.minimum(games.base.capacity[first] - 1, len(told))
        self._told, self._access, self._situation = told, games.access[:, first, None], situation
        weighted = np.stack([~told, told], axis=2) * weight[:, None]
        self._given = ratio(weighted, weighted.sum(axis=3, keepdims=True))
        self._planned = _spare(told * 1.0, self._free)
        self.cells = told[..., 0].size * int(self._free.max())

    @classmethod
    def of_factored(
        cls, games: GameBatch, plans: Factored, label: Ints, first: Ints, listed: bool
    ) -> "Scenes":
        """`listed` says that the situations are all combinations of counts, in their order."""
        if not (listed and _fits_jointly(games.base, len(plans.weights))):
            told, weight = zip(*map(plans.lineups, first.tolist()), strict=True)
            return cls(games, first, np.stack(told, axis=1), np.stack(weight), None)
        lineups = [plans.lineups(v) for v in range(len(label))]
        drawn = [np.flatnonzero(chance.any(axis=1)) for _, chance in lineups]
        picks = [x.ravel() for x in np.meshgrid(*drawn, indexing="ij")]
        joint = np.stack([x[:, pick] for (x, _), pick in zip(lineups, picks, strict=True)], axis=1)
        chances = np.prod([x[pick] for (_, x), pick in zip(lineups, picks, strict=True)], axis=0)
        counts = [joint[:, label == g].sum(axis=1) for g in range(len(first))]
        situation = np.ravel_multi_index(counts, np.bincount(label) + 1)
        return cls(games, first, joint[:, first], chances[None], np.asarray(situation))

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
