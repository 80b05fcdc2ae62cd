"""A noise model as the engine's `Drawing`."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from corridor_env.files.numbers import read_numbers
from corridor_env.model.noise import built_in
from corridor_env.model.protocols import NoiseModel
from corridor_env.scenarios.options import Options
from corridor_env.scenarios.plugins import registry
from corridor_env.scenarios.plugins.copying import own_copy
from corridor_env.scenarios.plugins.guard import Guard
from corridor_env.support.arrays import Floats
from corridor_env.support.callables import parameter_names
from corridor_env.support.errors import InputError
from corridor_env.support.values import brief

# Where `above` is tried before a run, in sigmas. Like the real calls, it has several axes.
_PROBES = np.arange(-8, 8, 0.25).reshape(8, 8)
# Of a probability that was computed in float32.
_ROUNDING = 1e-6


class LoadedNoise:
    def __init__(self, options: Options) -> None:
        self._guard = Guard(f"the noise model {registry.name_of('noise', options.noise)}")
        self.plugin = model = _build(options)
        if getattr(model, "kind", None) not in ("margin", "corridor"):
            raise self._guard.fault("needs an attribute kind of 'margin' or 'corridor'")
        self.by_corridor = model.kind == "corridor"
        self._built_in = type(model).__module__ == built_in.__name__
        self.uncorrelated = self._built_in and not getattr(model, "noise_correlation", 0)
        memory = getattr(model, "noise_persistence", 1.0) if self._built_in else 1.0
        self.persistence = 0.0 if getattr(model, "memoryless", False) else memory
        self.draws_ahead = self.uncorrelated and not self.persistence
        self.above: Callable[[Floats], Floats] | None = getattr(model, "above", None)
        if self.above is not None and not self._built_in:
            self.above = partial(self._checked_above, self.above)
            self._check_that_it_falls(self.above(_PROBES).ravel())

    def reset(self, rng: np.random.Generator) -> None:
        self._model = own_copy(self.plugin, rng)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        drawn = self._numbers(self._model.draw, rng, shape)
        if drawn.shape != shape or not (self._built_in or np.isfinite(drawn).all()):
            raise self._guard.fault(
                f"must draw finite numbers of shape {shape}, got {brief(drawn)}"
            )
        return drawn

    def _checked_above(self, above: Callable[[Floats], ArrayLike], x: Floats) -> Floats:
        # A closed corridor has an infinite margin, which a user's formula need not expect.
        finite = np.isfinite(x)
        chance = self._numbers(above, np.where(finite, x, 0.0))
        if chance.shape != x.shape or chance.dtype.kind != "f":
            raise self._guard.fault(
                f"must return a probability for each x from above(x), of shape {x.shape}; "
                f"got {brief(chance)}"
            )
        if (bad := finite & ~(np.abs(chance - 0.5) <= 0.5 + _ROUNDING)).any():
            raise self._guard.fault(
                f"must return probabilities from above(x), but above({x[bad][0]:.4g}) is "
                f"{chance[bad][0]:.4g}"
            )
        return np.where(finite, chance.clip(0, 1), x < 0)

    def _check_that_it_falls(self, chance: Floats) -> None:
        if (rises := np.flatnonzero(np.diff(chance) > _ROUNDING)).size:
            x, k = _PROBES.ravel(), rises[-1]
            raise self._guard.fault(
                "must return the probability that a draw exceeds x from above(x), which cannot "
                f"rise, but above({x[k]:g}) is {chance[k]:.6g} and above({x[k + 1]:g}) is "
                f"{chance[k + 1]:.6g}; if it is the distribution function, return 1 minus that"
            )

    def _numbers(self, method: Callable[..., ArrayLike], *arguments: object) -> Floats:
        found = self._guard.call(method, *arguments)
        return np.asarray(found if self._built_in else self._guard.call(np.multiply, found, 1.0))


def _build(options: Options) -> NoiseModel:
    settings, changed = options.group("noise"), options.changed()
    if isinstance(options.noise_samples, str):
        settings["noise_samples"] = read_numbers(options.noise_samples)
    model: NoiseModel = registry.build("noise", options.noise, settings)
    taken = () if model is options.noise else parameter_names(type(model))
    for name in (settings.keys() & changed) - {"noise", "noise_scale", *taken}:
        raise InputError(f"the noise model {registry.name_of('noise', model)} is not given {name}")
    if "noise_dof" in changed and getattr(model, "noise_shape", "student-t") != "student-t":
        raise InputError("noise_dof needs noise_shape 'student-t'")
    return model
