"""The built-in noise models. Each draw has mean 0 and variance 1.

All start from Gaussian draws, which carry any persistence and correlation, and are then bent into
their shape (a Gaussian copula). So dependence never changes a single draw's distribution.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from corridor_env.model import defaults
from corridor_env.model.noise.distribution import gaussian_above
from corridor_env.support.arrays import Floats
from corridor_env.support.errors import InputError


@dataclass(eq=False)
class _BuiltInNoise:
    noise_shape: str | None = None
    noise_dof: float = defaults.NOISE_DOF
    noise_samples: Any = None
    noise_persistence: float = 0.0
    noise_correlation: float = 0.0

    def __post_init__(self) -> None:
        has_samples = self.noise_samples is not None
        self.noise_shape = self.noise_shape or ("samples" if has_samples else "gaussian")
        if has_samples != (self.noise_shape == "samples"):
            need = "takes no" if has_samples else "needs"
            raise InputError(f"noise_shape {self.noise_shape!r} {need} noise_samples")
        if has_samples:
            samples = np.sort(self.noise_samples, axis=None)
            if samples[0] == samples[-1]:
                raise InputError(f"noise_samples must differ, but all are {samples[0]:g}")
            self._samples = (samples - samples.mean()) / samples.std()
        self.memoryless = self.noise_persistence == 0
        self._last: Floats | None = None

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        z = rng.standard_normal(shape, dtype=np.float32)
        if self.noise_correlation:
            z = _correlated(z, self.noise_correlation)
        if kept := self.noise_persistence:
            z = self._last = (
                z if self._last is None else kept * self._last + (1 - kept**2) ** 0.5 * z
            )
        return z if self.noise_shape == "gaussian" else self._shaped(z.astype(float))

    def above(self, x: Floats) -> Floats:
        from scipy.special import stdtr

        if self.noise_shape == "student-t":
            return np.asarray(stdtr(self.noise_dof, -x * self._t_size))
        if self.noise_shape == "laplace":
            tail = np.exp(-math.sqrt(2) * np.abs(x)) / 2
            return np.where(x > 0, tail, 1 - tail)
        if self.noise_shape == "samples":
            return 1 - np.searchsorted(self._samples, x, side="right") / len(self._samples)
        return gaussian_above(x)

    @property
    def _t_size(self) -> float:
        return math.sqrt(self.noise_dof / (self.noise_dof - 2))

    def _shaped(self, z: Floats) -> Floats:
        from scipy.special import stdtrit

        if self.noise_shape == "samples":
            rank = (gaussian_above(-z) * len(self._samples)).astype(int)
            return np.asarray(self._samples.take(rank, mode="clip"))
        tail = gaussian_above(np.abs(z))
        if self.noise_shape == "laplace":
            return np.asarray(np.copysign(np.log(2 * tail) / math.sqrt(2), z))
        return np.asarray(np.copysign(stdtrit(self.noise_dof, tail) / self._t_size, z))


class MarginNoise(_BuiltInNoise):
    """The paper's: one draw a vertiport, which any deviation saves it."""

    kind: ClassVar[str] = "margin"


class CorridorNoise(_BuiltInNoise):
    """One draw on each rho, which the vertiport pays where it yields."""

    kind: ClassVar[str] = "corridor"


def _correlated(z: Floats, correlation: float) -> Floats:
    """Give every pair along the first axis this correlation."""
    n, mean = len(z), z.mean(axis=0)
    if (common := 1 + (n - 1) * correlation) < -1e-12:
        raise InputError(
            f"noise_correlation must be at least {-1 / (n - 1):.4g} among {n} vertiports, "
            f"got {correlation:g}"
        )
    return np.asarray(math.sqrt(1 - correlation) * (z - mean) + math.sqrt(max(common, 0)) * mean)
