"""Each epoch's private noise, in units of cost."""

import math

import numpy as np

from corridor_env.model.game import Game
from corridor_env.model.noise.distribution import Noise
from corridor_env.simulation.plugins import Drawing
from corridor_env.support.arrays import Floats

_CELLS_AHEAD = 512


class NoiseSource:
    def __init__(self, model: Drawing, game: Game, scale: Floats) -> None:
        """`scale`, (n,), is the noise's true size over the game's sigma."""
        self.model, self.scale = model, scale
        self.distribution = model.above and Noise(model.by_corridor, model.above, scale)
        self._shape = game.rho.shape[: 1 + model.by_corridor]
        self._size = (game.sigma * scale).astype(np.float32).reshape(-1, *[1] * len(self._shape))

    def reset(self, rng: np.random.Generator, replicas: int) -> None:
        self.model.reset()
        self._rng, self._replicas = rng, replicas
        self._ahead: list[Floats] = []

    def draw(self) -> Floats:
        """(n, B), or (n, r, B) by corridor."""
        if self._ahead:
            return self._ahead.pop()
        if self._replicas > 1 or not self.model.draws_ahead:
            return self._draw(self._replicas)
        # One call for many epochs, since for one replica the calls are the cost.
        block = self._draw(max(_CELLS_AHEAD // math.prod(self._shape), 1))
        self._ahead = list(np.moveaxis(block, -1, 0)[..., None].copy())
        return self._ahead.pop()

    def _draw(self, count: int) -> Floats:
        drawn = self.model.draw(self._rng, (*self._shape, count))
        return np.asarray(drawn.astype(np.float32, copy=False) * self._size)
