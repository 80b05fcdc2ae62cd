"""How likely the private noise is to give a vertiport reason to deviate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from corridor_env.support.arrays import Bools, Floats, unspread

# In sigmas. Where noise takes few values, one that equals the margin is a tie, and obeys.
_NUDGE = 1e-10


def gaussian_above(x: Floats) -> Floats:
    from scipy.special import ndtr

    return np.asarray(ndtr(-x))


@dataclass(frozen=True, eq=False)
class Noise:
    """A noise model's distribution, by default the paper's. Arrays start with the vertiports."""

    by_corridor: bool = False
    above: Callable[[Floats], Floats] = gaussian_above
    """P(a draw of unit size exceeds x)."""
    scale: Floats | float = 1.0
    """Its true size over the believed sigma, for all vertiports or for each."""

    def beats(
        self, margin: Floats, sigma: Floats, tie: Floats, falls: Bools | None = None
    ) -> Floats:
        """P(the noise is above the margin), or below minus the margin where `falls`.

        `sigma` is (n,) or (n, B). Without noise, a margin within `tie` of zero obeys.
        """
        size = (unspread(sigma).T * self.scale).T
        size = size.reshape(len(size), *[1] * (margin.ndim - size.ndim), *size.shape[1:])
        x = margin / np.where(size > 0, size, 1) + _NUDGE
        if falls is None:
            chance = self.above(x)
        else:
            tail = self.above(np.where(falls, -x, x))
            chance = np.where(falls, 1 - tail, tail)
        return chance if size.all() else np.where(size > 0, chance, margin < -tie)


def _cantelli_above(x: Floats) -> Floats:
    return np.asarray(1 / (1 + x.clip(0) ** 2))


# The noises under which each guarantee holds, the harshest first.
COVERED = {
    "constraint": (Noise(),),
    "vertiport": (Noise(by_corridor=True), Noise()),
    "fleet": (Noise(by_corridor=True), Noise()),
    "cantelli": (Noise(above=_cantelli_above),),
}
