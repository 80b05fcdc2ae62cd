"""How far beliefs move in a round, so that they follow the path of slow learning.

A long step can jump past the nearest rest point into a cascade that no learner would start. And
among many vertiports, each one's deviations deter the others', so that equal steps swing.
"""

import numpy as np

from corridor_env.support.arrays import Bools, Floats, Ints

_STEP, _SHORTEST = 0.5, 0.01
# A belief may shift a loss by this many sigmas in a round, and may always move by this many rivals.
_LONGEST_MOVE, _FREE_MOVE = 0.25, 0.02
# Over the last rounds, beliefs that were held back must have been this near the truth on average.
_DRIFT = 2e-3


class Steps:
    """For B plans, of which the `moving` ones are passed each round."""

    def __init__(self, shape: tuple[int, ...], rivals_a_sigma: Floats, rounds: int) -> None:
        self._rounds, self._reach = rounds, np.maximum(_LONGEST_MOVE * rivals_a_sigma, _FREE_MOVE)
        self._last, self._late_errors = np.zeros((2, *shape))
        self._calm, self._held_back = np.full(shape[-1], _STEP), np.zeros(shape[-1], bool)

    def next(self, done: int, moving: Ints, error: Floats, size: Floats) -> float | Floats:
        """The share of its `error`, whose largest entry is `size`, that each plan moves by."""
        # Steps shorten late on, to still a vertiport that is torn between two corridors.
        usual = _STEP * min(self._rounds / 4 / max(done, 1), 1) ** 4
        self._held_back[moving] |= _STEP * size > self._reach[moving]
        if not np.count_nonzero(held := self._held_back[moving]):
            return usual
        last, self._last[..., moving] = self._last[..., moving], error * held
        swings = (last * (error + last / 2)).sum(axis=(0, 1, 2)) < 0
        longest = np.minimum(self._reach[moving] / np.maximum(size, 1e-300), usual)
        before = self._calm[moving]
        calm = np.where(swings, np.minimum(before, longest) / 2, before * 1.05)
        self._calm[moving] = calm = calm.clip(_SHORTEST, _STEP)
        if done >= 0.8 * self._rounds:
            self._late_errors[..., moving] += error * held
        return np.asarray(np.minimum(calm, longest))

    @property
    def arrived(self) -> Bools:
        """(B,) false where short steps, and no rest point, are what keeps a plan's rates still."""
        return np.asarray(np.abs(self._late_errors).max(axis=(0, 1, 2)) < _DRIFT * self._rounds / 5)
