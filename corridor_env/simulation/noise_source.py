"""Each epoch's private noise, in units of cost."""

import math

import numpy as np

from corridor_env.model.game import Game
from corridor_env.model.noise.distribution import Noise
from corridor_env.simulation.plugins import Drawing
from corridor_env.support.arrays import Floats

_CELLS_AHEAD, _STEPS_AHEAD = 2**14, 100


class NoiseSource:
    def __init__(self, model: Drawing, game: Game, scale: Floats) -> None:
        """`scale`, (n,), is the noise's true size over the game's sigma."""
        self.model, self.scale = model, scale
        self.distribution = model.above and Noise(model.by_corridor, model.above, scale)
        self._shape = game.rho.shape[: 1 + model.by_corridor]
        self._size = (game.sigma * scale).astype(np.float32).reshape(-1, *[1] * len(self._shape))

    def reset(self, rng: np.random.Generator, replicas: int) -> None:
        self.model.reset(rng)
        self._rng, self._replicas = rng, replicas
        self._ahead: list[Floats] = []

    def draw(self) -> Floats:
        """(n, B), or (n, r, B) by corridor."""
        if self._ahead:
            return self._ahead.pop()
        # One call for many epochs, since for few replicas the calls are the cost.
        steps = min(_CELLS_AHEAD // (math.prod(self._shape) * self._replicas), _STEPS_AHEAD)
        if steps < 2 or not self.model.draws_ahead:
            return self._draw()
        self._ahead = list(self._draw(steps)[::-1])
        return self._ahead.pop()

    def _draw(self, *steps: int) -> Floats:
        drawn = self.model.draw(self._rng, (*steps, *self._shape, self._replicas))
        return np.asarray(drawn.astype(np.float32, copy=False) * self._size)
