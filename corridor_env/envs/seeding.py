"""Which randomness an episode gets, in an environment that trainers copy."""

from typing import Any

import numpy as np

from corridor_env.simulation.step import Streams
from corridor_env.support import values


class EpisodeSeeds:
    """After a seeded reset, unseeded resets follow a reproducible sequence.

    Trainers clone an environment and then reset each clone unseeded, which must not give all
    the same noise. So a copy that is reset before it is stepped leaves the sequence, while a
    copy that plays on stays in step with its original.
    """

    def __init__(self, seed: int | None) -> None:
        self._sequence = None if seed is None else np.random.default_rng(seed)
        self.is_untouched_copy = False

    def streams(self, seed: int | None) -> Streams:
        if seed is not None:
            self._sequence = np.random.default_rng(values.integer("seed", seed, 0))
        elif self._sequence is None or self.is_untouched_copy:
            self._sequence = np.random.default_rng()
        self.is_untouched_copy = False
        return Streams.from_seed(int(self._sequence.integers(2**63)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, is_untouched_copy=True)
