"""The game as the vertiports report it: each one's rho times its factor of exaggeration.

A report beyond the limits on costs is taken to be at the limit.
"""

import dataclasses

import numpy as np

from corridor_env.model import defaults
from corridor_env.model.game import Game, unchecked_game
from corridor_env.model.game_batch import GameBatch
from corridor_env.support.arrays import Floats, read_only, spread, unspread


def reported_game(game: Game, exaggeration: Floats) -> Game:
    """`exaggeration` is (n,)."""
    rho = _within_limits(game.rho * exaggeration[:, None])
    return unchecked_game(game, rho, game.access, game.sigma)


def reported_games(games: GameBatch, exaggeration: Floats) -> GameBatch:
    """No true rho is left anywhere in the batch, its `base` included."""
    rho = _within_limits(unspread(games.rho) * exaggeration[:, None, None])
    base = reported_game(games.base, exaggeration)
    return dataclasses.replace(games, base=base, rho=spread(rho, games.rho.shape))


def _within_limits(rho: Floats) -> Floats:
    return read_only(np.clip(rho, defaults.MIN_COST, defaults.MAX_COST))
