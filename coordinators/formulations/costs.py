"""What the compact programs share: groups of identical corridors, and the rows of the costs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coordinators.solvers.program import Program, is_lopsided, unit_near
from corridor_env.model.game import Game
from corridor_env.model.objective import Objective
from corridor_env.model.plans.factored import Factored
from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.errors import InputError


class CorridorGroup(NamedTuple):
    corridors: Ints
    contenders: Ints
    """The vertiports with access."""
    rho: Floats
    """Their costs of yielding one such corridor."""
    cost_rows: Ints
    """The rows of their costs in the program."""
    capacity: int

    def cost_of_occupying(self, conflict_cost: float, occupants: int | Ints) -> Floats:
        """What each pays when so many occupy."""
        return np.asarray(conflict_cost * np.maximum(occupants - self.capacity, 0))


def corridor_groups(game: Game) -> Iterator[CorridorGroup]:
    """The groups of identical corridors that are open to somebody."""
    label, first = game.corridor_groups
    cost_row = game.active.cumsum() - 1
    for group, v in enumerate(first):
        if (there := np.flatnonzero(game.access[:, v])).size:
            corridors = np.flatnonzero(label == group)
            yield CorridorGroup(
                corridors, there, game.rho[there, v], cost_row[there], int(game.capacity[v])
            )


def cost_scale(game: Game) -> float:
    """The largest rho. If those that fit are far above the rest, the optimum is like the next."""
    largest = np.sort(game.open_rho.max(axis=1)[game.active])[-1 - min(game.airspace.each) :]
    return unit_near(largest[0] if is_lopsided(largest) else largest[-1])


def yielding_program(
    game: Game, objective: Objective, conflicts: bool = False, spared: Bools | np.bool_ = np.False_
) -> Program:
    """A program whose costs start from everybody yielding all that it is not `spared`."""
    scale = cost_scale(game)
    if objective.is_custom and not is_lopsided(game.open_rho):
        # The scale is compiled into a user's objective, so keep it the same over similar games.
        scale = 16.0 ** round(np.log2(game.open_rho.max()) / 4)
    lopsided = is_lopsided(game.open_rho, game.conflict_cost * conflicts)
    return Program((game.open_rho * ~spared).sum(axis=1)[game.active] / scale, scale, lopsided)


def checked(plan: Factored, game: Game, program: Program, x: Floats) -> Factored:
    program.check_costs(x, plan.expected_costs(game.open_rho, game.conflict_cost)[game.active])
    return plan


def check_size(variables: int, limit: int, what: str, instead: str) -> None:
    if variables > limit:
        raise InputError(f"{what}: {variables:,} is past the limit of {limit:,}; {instead}")
