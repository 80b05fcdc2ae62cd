"""A limit on a search, counted in work and not in time, so that every machine stops alike."""

import math
from dataclasses import dataclass

from corridor_env.support.errors import SolverError


@dataclass
class Budget:
    """A unit is about a microsecond of a solver's work."""

    left: float = math.inf

    def spend(self, work: float) -> None:
        self.left -= work
        if self.left < 0:
            raise SolverError("the search has used up its budget")
