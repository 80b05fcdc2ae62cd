"""Where each epoch's game comes from."""

from typing import Protocol

import numpy as np

from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.support.arrays import Bools, Ints16


class GameSource(Protocol):
    """Returns the same object for as long as the games do not change."""

    def first(self, rng: np.random.Generator, replicas: int) -> GameBatch: ...

    def after(self, actions: Bools, rivals: Ints16) -> GameBatch: ...


class FixedGames:
    def __init__(self, games: GameBatch) -> None:
        """One game for all replicas, or one for each."""
        self._games = games

    def first(self, rng: np.random.Generator, replicas: int) -> GameBatch:
        return self._games

    def after(self, actions: Bools, rivals: Ints16) -> GameBatch:
        return self._games


class RedrawnGames:
    """Each replica draws its own rho, every `period` epochs or else only at a reset."""

    def __init__(self, game: Game, rho_range: tuple[float, float], period: int | None) -> None:
        self._game, self._rho_range, self._period = game, rho_range, period
        self._access = GameBatch.of(game.replace(rho=np.ones(game.vertiports))).narrowed.access

    def first(self, rng: np.random.Generator, replicas: int) -> GameBatch:
        self._rng, self._replicas = rng, replicas
        return self._redraw()

    def after(self, actions: Bools, rivals: Ints16) -> GameBatch:
        self._age += 1
        return self._redraw() if self._age == self._period else self._games

    def _redraw(self) -> GameBatch:
        rho = self._rng.uniform(*self._rho_range, (self._game.vertiports, 1, self._replicas))
        self._age = 0
        self._games = GameBatch.varying(self._game, rho, self._access)
        return self._games
