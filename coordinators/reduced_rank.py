"""The reduced-rank coordinators: find pure equilibria, then mix them."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from coordinators.base import EquilibriumCoordinator
from coordinators.conditions import equilibria_fill_exactly
from coordinators.programs import enumeration, factoring, screening
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.distribution import Distribution
from corridor_env.model.plans.joint import Joint
from corridor_env.support import values
from corridor_env.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True, kw_only=True)
class _ReducedRank(EquilibriumCoordinator):
    _EXACT_FILL: ClassVar[bool]

    max_equilibria: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_equilibria is not None:
            most = values.integer("max_equilibria", self.max_equilibria, 1)
            object.__setattr__(self, "max_equilibria", most)

    def equilibria(self, game: Game) -> Ints:
        """(d, n, r) of 0/1: the pure equilibria that `solve` mixes. Only this lists them all."""
        return self._listed(game, self._kappa(game)).astype("int8")

    def count_equilibria(self, game: Game) -> int:
        """How many pure equilibria there are, whatever `max_equilibria` says."""
        return screening.count(game, self._kappa(game), self._EXACT_FILL)

    def _exact_fill_suffices(self, games: GameBatch, kappa: Floats) -> Bools:
        # Theorem 1 makes RR_F Restricted, and Proposition 1 says when RR_X is too.
        same = self._EXACT_FILL | equilibria_fill_exactly(games, kappa)
        return np.asarray(same & (self.max_equilibria is None))

    def _listed(self, game: Game, kappa: Floats) -> Bools:
        if self.method == "enumerate":
            return enumeration.screen(game, kappa, self._EXACT_FILL)[: self.max_equilibria]
        return screening.first_equilibria(game, kappa, self._EXACT_FILL, self.max_equilibria)

    def _best(self, game: Game, kappa: Floats) -> Distribution | None:
        if self.method == "compact" and self.max_equilibria is None:
            return screening.best_mixture(game, kappa, self._goal)
        found = self._listed(game, kappa)
        if len(found) == 0:
            return None
        joint = enumeration.best_mixture_of(game, found, self._goal, self.method == "enumerate")
        if len(found) == self.max_equilibria:
            # Drawing corridors independently would leave the first d.
            return Joint(*joint, game.airspace)
        levels = factoring.levels_of_joint(*joint)
        return factoring.tidy_plan(game, levels, not self._goal.is_custom)

    def _exists(self, game: Game, kappa: Floats) -> bool:
        return screening.count(game, kappa, self._EXACT_FILL) > 0


@dataclass(frozen=True)
class RRF(_ReducedRank):
    """The paper's RR_F: mixes the pure equilibria in which each place has one owner.

    It takes the arguments of `Restricted`, and `max_equilibria` to mix just the first d.
    """

    _EXACT_FILL = True


@dataclass(frozen=True)
class RRX(_ReducedRank):
    """The paper's RR_X: mixes all pure equilibria, with the arguments of `RRF`."""

    _EXACT_FILL = False
