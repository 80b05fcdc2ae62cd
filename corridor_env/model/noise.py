"""The private noise that vertiports see before they act."""

from dataclasses import dataclass

import numpy as np

from corridor_env.model.arrays import Floats

NOISES = ("margin",)


@dataclass(frozen=True)
class Noise:
    """The paper's noise: one Gaussian draw a vertiport, on all its deviation margins.

    Values are in units of each vertiport's sigma.
    """

    kind: str = "margin"

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return rng.standard_normal(shape, dtype=np.float32)

    def above(self, x: Floats) -> Floats:
        """P(a draw exceeds x)."""
        from scipy.special import ndtr

        return np.asarray(ndtr(-x))
