"""Where each epoch's game comes from."""

from typing import Protocol

import numpy as np

from corridor_env.model.game import Game, GameBatch
from corridor_env.scenarios.scenario import Scenario
from corridor_env.simulation.queues import Queues
from corridor_env.support.arrays import Bools, Ints


class GameSource(Protocol):
    """Returns the same object for as long as the games do not change."""

    def first(self, rng: np.random.Generator, replicas: int) -> GameBatch: ...

    def after(self, actions: Bools, occupants: Ints) -> GameBatch: ...


class FixedGame:
    def __init__(self, game: Game) -> None:
        self._games = GameBatch.of(game)

    def first(self, rng: np.random.Generator, replicas: int) -> GameBatch:
        return self._games

    def after(self, actions: Bools, occupants: Ints) -> GameBatch:
        return self._games


class RedrawnGames:
    """Each replica draws its own rho, every `period` epochs or else only at a reset."""

    def __init__(self, game: Game, rho_range: tuple[float, float], period: int | None) -> None:
        self._game, self._rho_range, self._period = game, rho_range, period

    def first(self, rng: np.random.Generator, replicas: int) -> GameBatch:
        self._rng, self._replicas = rng, replicas
        return self._redraw()

    def after(self, actions: Bools, occupants: Ints) -> GameBatch:
        self._age += 1
        return self._redraw() if self._age == self._period else self._games

    def _redraw(self) -> GameBatch:
        n, r = self._game.rho.shape
        rho = self._rng.uniform(*self._rho_range, (n, 1, self._replicas))
        self._age = 0
        self._games = GameBatch(
            self._game, np.broadcast_to(rho, (n, r, self._replicas)), self._game.access[..., None]
        )
        return self._games


def game_source(scenario: Scenario, episodic: bool) -> GameSource:
    """`episodic` says that the caller resets at each episode's end, as PettingZoo's users do."""
    if scenario.demand is not None:
        return Queues(scenario, scenario.demand)
    if scenario.redraw == "never":
        return FixedGame(scenario.game)
    episode = None if episodic else scenario.episode_epochs
    period = 1 if scenario.redraw == "epoch" else episode
    return RedrawnGames(scenario.game, scenario.rho_range, period)
