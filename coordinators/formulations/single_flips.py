"""The literal program for corridors that cross, with a row for each single flip.

A vertiport's cost is a sum over its own bits, so single flips are enough. But its other bits now
tell it something about its rivals, so each flip has a row for each whole recommendation.
"""

import numpy as np

from coordinators.formulations import enumeration, literal
from coordinators.formulations.costs import cost_scale
from coordinators.solvers.general import minimise
from coordinators.solvers.linear import LinearSolver
from coordinators.solvers.program import is_close_call, is_lopsided
from corridor_env.model import promise
from corridor_env.model.game import Game
from corridor_env.model.objective import Objective
from corridor_env.support.arrays import Bools, Floats, group_equal_rows
from corridor_env.support.budget import Budget


def most_actions(game: Game) -> int:
    """How many joint actions the program can take."""
    coefficients = int(game.access.sum() + game.active.sum()) + 1
    return min(
        literal.MAX_COEFFICIENTS // coefficients, enumeration.MAX_LISTED_CELLS // game.rho.size
    )


class FlipProgram:
    """A probability for each of (n, r, K) joint actions, of which there must be some."""

    def __init__(self, game: Game, kappa: Floats, actions: Bools) -> None:
        self._actions, self._costs = actions, enumeration.joint_costs(game, actions)
        program, self._weights = literal.mixture_program(self._costs, cost_scale(game))
        self._program, (self._violation,) = program, program.add_variables(1)
        rivals = game.airspace.rivals(actions)
        for i in np.flatnonzero(game.active):
            own, rho = actions[i, game.access[i]], game.rho[i, game.access[i], None]
            conflicts = game.conflict_cost * rivals[i, game.access[i]]
            obeying, flipping = np.where(own, conflicts, rho), np.where(own, rho, conflicts)
            missed = promise.shortfall(obeying, flipping + game.fine, kappa[i]) / program.scale
            told, recommendations = group_equal_rows(own.T)
            rows = program.add_rows(len(own) * len(recommendations)).reshape(len(own), -1)
            program.add(rows[:, told], self._weights, missed)
            program.add(rows, self._violation, -1)
            program.lopsided |= bool(is_close_call(missed).any())
            program.lopsided |= is_lopsided(np.abs(missed).max(initial=1), 1)

    def is_feasible(self, budget: Budget | None = None) -> bool:
        return LinearSolver(self._program, budget=budget).is_feasible(self._violation)

    def best(self, objective: Objective) -> tuple[Bools, Floats] | None:
        """(k, n, r) joint actions and their probabilities, or None if there is no plan."""
        if not self.is_feasible():
            return None
        x = minimise(self._program, objective)
        chances = literal.tidied(self._program, x[self._weights])
        self._program.check_costs(x, self._costs @ chances)
        return np.moveaxis(self._actions[..., chances > 0], 2, 0), chances[chances > 0]
