"""The reduced-rank coordinators: find pure equilibria, then mix them."""

from dataclasses import dataclass
from typing import ClassVar

from coordinators.base import EquilibriumCoordinator
from coordinators.programs import enumeration, factoring
from corridor_env.model import values
from corridor_env.model.arrays import Bools, Floats, Ints
from corridor_env.model.game import Game
from corridor_env.model.joint_plan import JointPlan
from corridor_env.model.plan import Plan


@dataclass(frozen=True, kw_only=True)
class _ReducedRank(EquilibriumCoordinator):
    _EXACT_ONE: ClassVar[bool]

    max_equilibria: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_equilibria is not None:
            vars(self)["max_equilibria"] = values.integer("max_equilibria", self.max_equilibria, 1)

    def equilibria(self, game: Game) -> Ints:
        """(d, n, r) of 0/1: the pure equilibria that `solve` mixes."""
        return self._listed(game, self._kappa(game)).astype("int8")

    def _listed(self, game: Game, kappa: Floats) -> Bools:
        return enumeration.screen(game, kappa, self._EXACT_ONE)[: self.max_equilibria]

    def _best(self, game: Game, kappa: Floats) -> Plan | None:
        found = self._listed(game, kappa)
        if len(found) == 0:
            return None
        joint = enumeration.best_mixture_of(game, found, self._goal)
        if len(found) == self.max_equilibria:
            # Drawing corridors independently would leave the first d.
            return JointPlan(game, *joint)
        return factoring.tidy_plan(
            game, factoring.levels_of_joint(*joint), not self._goal.is_custom
        )

    def _exists(self, game: Game, kappa: Floats) -> bool:
        return len(self._listed(game, kappa)) > 0


@dataclass(frozen=True)
class RRF(_ReducedRank):
    """The paper's RR_F: mixes the pure equilibria in which each corridor has one owner.

    It takes the arguments of `Restricted`, and `max_equilibria` to mix just the first d.
    """

    _EXACT_ONE = True


@dataclass(frozen=True)
class RRX(_ReducedRank):
    """The paper's RR_X: mixes all pure equilibria, with the arguments of `RRF`."""

    _EXACT_ONE = False
