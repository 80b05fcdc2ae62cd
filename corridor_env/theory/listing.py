"""Every joint recommendation of a small factored plan, for what depends on several at once."""

from typing import NamedTuple

import numpy as np

from corridor_env.model.game import Game
from corridor_env.model.plans.factored import Factored
from corridor_env.support.arrays import Bools, Floats, Ints

_MOST_CELLS = 2**17


class Listing(NamedTuple):
    """C joint recommendations of B plans."""

    told: Bools
    """(n, r, C, B)"""
    chance: Floats
    """(C, B), some of them zero."""
    situation: Ints
    """(n, C, B) which of its situations each vertiport is then in."""


def can_list(game: Game, lotteries: int) -> bool:
    return bool(game.rho.size * (lotteries * game.vertiports) ** game.corridors <= _MOST_CELLS)


def listing_of(plans: Factored, label: Ints) -> Listing:
    """Situations are numbered by how many corridors of each class, `label`, one is told to take."""
    lineups = [plans.lineups(v) for v in range(len(label))]
    drawn = [np.flatnonzero(chance.any(axis=1)) for _, chance in lineups]
    picks = [x.ravel() for x in np.meshgrid(*drawn, indexing="ij")]
    told = np.stack([x[:, pick] for (x, _), pick in zip(lineups, picks, strict=True)], axis=1)
    chance = np.prod([x[pick] for (_, x), pick in zip(lineups, picks, strict=True)], axis=0)
    counts = [told[:, label == g].sum(axis=1) for g in range(label.max() + 1)]
    return Listing(told, chance, np.asarray(np.ravel_multi_index(counts, np.bincount(label) + 1)))
