"""The scenario's noise model, drawn in units of cost, with a user's mistakes reported by name."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from corridor_env.files.numbers import read_numbers
from corridor_env.model.game import one_each
from corridor_env.model.noise.built_in import CorridorNoise, MarginNoise
from corridor_env.model.noise.distribution import Noise
from corridor_env.scenarios.plugins import registry
from corridor_env.scenarios.plugins.agents import own_copy
from corridor_env.scenarios.scenario import Scenario
from corridor_env.support.arrays import Floats
from corridor_env.support.errors import CorridorError, InputError, PluginError, describe_failure
from corridor_env.support.values import brief

_CELLS_AHEAD = 512


class NoiseSource:
    def __init__(self, scenario: Scenario) -> None:
        self._name = registry.name_of("noise", scenario.noise)
        self._blank = model = _build(scenario)
        if getattr(model, "kind", None) not in ("margin", "corridor"):
            raise self._fault("needs an attribute kind of 'margin' or 'corridor'")
        self.by_corridor = model.kind == "corridor"
        self.memoryless = bool(getattr(model, "memoryless", False))
        self._built_in = type(model) in (MarginNoise, CorridorNoise)
        self.uncorrelated = self._built_in and not model.noise_correlation
        game = scenario.game
        self._scale = one_each("noise_scale", np.array(scenario.noise_scale), game.vertiports)
        self._shape = game.rho.shape[: 1 + self.by_corridor]
        self._size = (game.sigma * self._scale).astype(np.float32)
        self._size = self._size.reshape(-1, *[1] * len(self._shape))

    @property
    def distribution(self) -> Noise | None:
        """None if the model does not give it."""
        if not hasattr(self._blank, "above"):
            return None
        return Noise(self.by_corridor, partial(self._call, self._blank.above), self._scale)

    def reset(self, rng: np.random.Generator, replicas: int) -> None:
        self._model, self._rng, self._replicas = own_copy(self._blank), rng, replicas
        self._ahead: list[Floats] = []

    def draw(self) -> Floats:
        """(n, B), or (n, r, B) by corridor."""
        if self._ahead:
            return self._ahead.pop()
        if self._replicas > 1 or not (self._built_in and self.memoryless):
            return self._draw(self._replicas)
        # One call for many epochs, since for one replica the calls are the cost.
        block = self._draw(max(_CELLS_AHEAD // int(np.prod(self._shape)), 1))
        self._ahead = list(np.moveaxis(block, -1, 0)[..., None].copy())
        return self._ahead.pop()

    def _draw(self, count: int) -> Floats:
        shape = (*self._shape, count)
        drawn = self._call(self._model.draw, self._rng, shape)
        if drawn.shape != shape or not (self._built_in or np.isfinite(drawn).all()):
            raise self._fault(f"must draw finite numbers of shape {shape}, got {brief(drawn)}")
        return np.asarray(drawn.astype(np.float32, copy=False) * self._size)

    def _call(self, method: Callable[..., Any], *arguments: Any) -> Floats:
        try:
            return np.asarray(np.multiply(method(*arguments), 1.0))
        except CorridorError:
            raise
        except Exception as error:
            raise self._fault(f"raised {describe_failure(error)}") from error

    def _fault(self, what: str) -> PluginError:
        return PluginError(f"the noise model {self._name} {what}")


def _build(scenario: Scenario) -> Any:
    settings = scenario.group("noise")
    if isinstance(scenario.noise_samples, str):
        settings["noise_samples"] = read_numbers(scenario.noise_samples)
    model = registry.build("noise", scenario.noise, settings)
    taken = () if model is scenario.noise else inspect.signature(type(model)).parameters
    for name in (settings.keys() & scenario.changed()) - {"noise", "noise_scale", *taken}:
        raise InputError(f"the noise model {registry.name_of('noise', model)} is not given {name}")
    if (
        "noise_dof" in scenario.changed()
        and getattr(model, "noise_shape", "student-t") != "student-t"
    ):
        raise InputError("noise_dof needs noise_shape 'student-t'")
    return model
