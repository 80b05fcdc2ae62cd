"""Copying a user's object, so that each copy has its own memory and tosses its own coins."""

import copy
import random
import sys
from typing import Any, TypeVar

import numpy as np

from corridor_env.support.errors import InputError, describe_failure

T = TypeVar("T")

_SEEDS = 2**63


def own_copy(plugin: T, rng: np.random.Generator | None = None) -> T:
    """A deep copy. Given `rng`, every generator inside it, however nested, is seeded anew.

    Each new seed joins a draw from the old generator to one from `rng`, so that the user's seed and
    the run's both count. `rng` is not touched if there is no generator.
    """
    copies: dict[int, Any] = {}
    try:
        twin = copy.deepcopy(plugin, copies)
    except Exception as error:
        raise InputError(
            f"{type(plugin).__name__} cannot be copied, and each replica needs its own "
            f"({describe_failure(error)}); keep what cannot be copied outside the object"
        ) from error
    if rng is not None:
        for part in copies.values():
            _reseed(part, rng)
    return twin


def _reseed(part: object, rng: np.random.Generator) -> None:
    """In place, since other parts of the copy may refer to it."""
    torch = sys.modules.get("torch")
    if isinstance(part, np.random.RandomState):
        part = part._bit_generator
    if isinstance(part, np.random.BitGenerator):
        # A Generator draws from one of these, which was copied with it. Unlike setting its state,
        # starting it again also renews what `spawn` would give.
        own = np.random.Generator(part).integers(_SEEDS)
        type(part).__init__(part, [int(own), int(rng.integers(_SEEDS))])
    elif isinstance(part, random.Random):
        part.seed(part.getrandbits(63) * _SEEDS + int(rng.integers(_SEEDS)))
    elif torch is not None and isinstance(part, torch.Generator):
        part.manual_seed(part.initial_seed() ^ int(rng.integers(_SEEDS)))
