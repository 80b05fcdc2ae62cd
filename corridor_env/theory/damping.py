"""Adaptive damping for the fixed-point iteration of cascade.py.

Each round moves the beliefs x along the residual F(x) - x:

    x <- x + h (F(x) - x).

This is Euler's method for dx/dt = F(x) - x, the path of slow learning. There can be several fixed
points, and we want the one on that path. So the step size h is the least of three limits.

1. A schedule. It is 1/2 for the first quarter of the rounds, and then decays as round^-4. This
   stills a vertiport that keeps switching between two corridors of nearly equal loss.
2. A trust region. A long step can jump past the nearest fixed point, into a cascade that no
   learner would start. So a step may change a loss by only a fraction of the smallest sigma.
3. An adaptive limit, for plans that have once hit the trust region. Among many vertiports, each
   one's deviations deter the others', so that equal steps oscillate. The limit is halved when the
   residual reverses, and otherwise grows slowly.

The constants are heuristic choices. The tests compare the result with that of very short, equal
steps, among 200 vertiports.
"""

import numpy as np

from corridor_env.support.arrays import Bools, Floats, Ints

_MAX_STEP = 0.5
# The schedule starts to decay after this share of the rounds, with this exponent.
_DECAY_START, _DECAY_EXPONENT = 0.25, 4
# The trust region's radius, as a change of loss in sigmas, and its least size in rivals.
_RADIUS_IN_SIGMAS, _MIN_RADIUS = 0.25, 0.02
# The adaptive limit's least value, and its growth in a round without oscillation.
_MIN_ADAPTIVE_STEP, _GROWTH = 0.01, 1.05
# A plan that runs out of rounds is judged on those after this share of them.
_FINAL_ROUNDS_START = 0.8
# In rivals, the largest mean residual over the final rounds that counts as zero.
_MAX_MEAN_RESIDUAL = 2e-3


class Damping:
    """The step sizes of B plans, whose beliefs have `shape` (n, G, 2, B)."""

    def __init__(self, shape: tuple[int, ...], sigma_in_rivals: Floats, rounds: int) -> None:
        """`sigma_in_rivals`, (B,), is the smallest positive sigma over the conflict cost."""
        self._rounds = rounds
        self._radius = np.maximum(_RADIUS_IN_SIGMAS * sigma_in_rivals, _MIN_RADIUS)
        self._has_hit_radius = np.zeros(shape[-1], bool)
        self._adaptive_limit = np.full(shape[-1], _MAX_STEP)
        self._previous_residual = np.zeros(shape)
        self._final_residual_sum = np.zeros(shape)

    def is_final(self, round_: int) -> bool:
        return round_ >= _FINAL_ROUNDS_START * self._rounds

    def step_size(
        self, round_: int, active: Ints, residual: Floats, norm: Floats
    ) -> float | Floats:
        """h for the `active` plans, given their residuals and the maximum norms of those."""
        decay = min(_DECAY_START * self._rounds / max(round_, 1), 1) ** _DECAY_EXPONENT
        scheduled = _MAX_STEP * decay
        self._has_hit_radius[active] |= _MAX_STEP * norm > self._radius[active]
        is_adaptive = self._has_hit_radius[active]
        if not is_adaptive.any():
            return scheduled

        trusted = np.minimum(self._radius[active] / np.maximum(norm, 1e-300), scheduled)
        # With a residual of zero, the other plans keep the scheduled step.
        residual = residual * is_adaptive
        if self.is_final(round_):
            self._final_residual_sum[..., active] += residual
        return np.asarray(np.minimum(self._adapt(active, residual, trusted), trusted))

    @property
    def has_zero_mean_residual(self) -> Bools:
        """(B,) false where short steps, and no fixed point, are what keeps a plan's rates still."""
        final_rounds = (1 - _FINAL_ROUNDS_START) * self._rounds
        mean = np.abs(self._final_residual_sum).max(axis=(0, 1, 2)) / final_rounds
        return np.asarray(mean < _MAX_MEAN_RESIDUAL)

    def _adapt(self, active: Ints, residual: Floats, trusted: Floats) -> Floats:
        """Update the adaptive limit, and return it."""
        previous = self._previous_residual[..., active]
        self._previous_residual[..., active] = residual
        # Along the previous residual, the new one points back and is over half as long.
        oscillates = (previous * (residual + previous / 2)).sum(axis=(0, 1, 2)) < 0
        limit = self._adaptive_limit[active]
        limit = np.where(oscillates, np.minimum(limit, trusted) / 2, limit * _GROWTH)
        limit = limit.clip(_MIN_ADAPTIVE_STEP, _MAX_STEP)
        self._adaptive_limit[active] = limit
        return np.asarray(limit)
