"""The part of a realised cost that is fines."""

import numpy as np

from corridor_env.simulation.step import Outcome
from corridor_env.support.arrays import Bools, Floats


def fines_for(actions: Bools, told: Bools, fine: float) -> Floats:
    """(n, B) from (n, r, B): one fine for each corridor where the two differ."""
    return np.asarray(fine * (actions ^ told).sum(axis=1, dtype=np.int16))


def fines_in(outcome: Outcome) -> Floats:
    """(n, B) what each paid in this epoch."""
    return fines_for(outcome.actions, outcome.observations.recommendation, outcome.games.fine)
