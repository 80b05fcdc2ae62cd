"""Which randomness an episode gets, in an environment that trainers copy."""

import inspect
from typing import Any

import numpy as np

from corridor_env.simulation.step import Streams
from corridor_env.support import values


class EpisodeSeeds:
    """After a seeded reset, unseeded resets follow a reproducible sequence.

    Trainers clone an environment and then reset each clone unseeded, which must not give all
    the same noise. So a copy that is reset before it is stepped leaves the sequence, while a
    copy that plays on stays in step with its original.

    `gymnasium.make_vec` gives the same option `seed` to every environment that it makes, so each
    but the first takes a sequence of its own from that seed.
    """

    def __init__(self, seed: int | None) -> None:
        self._option = seed
        self._sequence: np.random.Generator | None = None
        self.is_untouched_copy = False

    def streams(self, seed: int | None) -> Streams:
        if seed is not None:
            self._sequence = np.random.default_rng(values.integer("seed", seed, 0))
        elif self.is_untouched_copy:
            self._sequence = np.random.default_rng()
        elif self._sequence is None:
            index = _index_in_vector_env()
            seeds = np.random.SeedSequence(self._option, spawn_key=(index,) if index else ())
            self._sequence = np.random.default_rng(seeds)
        self.is_untouched_copy = False
        return Streams.from_seed(int(self._sequence.integers(2**63)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, is_untouched_copy=True)


def _index_in_vector_env() -> int:
    """Which of a `SyncVectorEnv`'s or `AsyncVectorEnv`'s environments is being reset, or else 0.

    Gymnasium does not tell an environment its index, so it is read from the caller's variables.
    """
    variables = {
        "gymnasium.vector.sync_vector_env": "i",
        "gymnasium.vector.async_vector_env": "index",
    }
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if variable := variables.get(frame.f_globals.get("__name__", "")):
            return int(frame.f_locals.get(variable, 0))
    return 0
