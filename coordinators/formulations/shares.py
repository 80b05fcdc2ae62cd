"""The program over shares: the best exact fill of any game, under any objective.

Vertiport i has the share s_iv of corridor v, and expects the cost C_i = sum_v rho_iv (1 - s_iv).
A share is 1 for one who must own, 0 for one who may not, and between for the rest. Each corridor's
shares add up to its number of owners. Identical corridors share their variables.
"""

import numpy as np

from coordinators.formulations import factoring
from coordinators.formulations.costs import check_size, checked, yielding_program
from coordinators.solvers.general import minimise
from corridor_env.model.claims import Claims
from corridor_env.model.game import Game
from corridor_env.model.objective import Objective
from corridor_env.support.arrays import Floats

MAX_SHARES = 100_000


def best_shares_by_program(game: Game, claims: Claims, objective: Objective) -> Floats:
    """(n, r) the best shares within these claims, which can fill every open corridor."""
    groups = np.count_nonzero(game.access[:, game.corridor_groups[1]].any(axis=0))
    what = "vertiports times distinct corridors"
    check_size(game.vertiports * int(groups), MAX_SHARES, what, "make more corridors identical")
    owning = OwnerProgram(game, claims, objective)
    x = minimise(owning.program, objective)
    traits = () if objective.is_custom else claims
    plan = factoring.tidy_owner_plan(game, owning.shares(x), *traits)
    return np.asarray(checked(plan, game, owning.program, x).inclusion[0])


class OwnerProgram:
    """A share for each possible owner that is not sure, in each group of identical corridors."""

    def __init__(self, game: Game, claims: Claims, objective: Objective) -> None:
        self._label, first = game.corridor_groups
        may, self._sure = claims.take(first)
        left = game.airspace.usable(claims.may)[first] - self._sure.sum(axis=0)
        self.who, self.group = who, group = np.nonzero(may & ~self._sure)
        self.program = program = yielding_program(game, objective, spared=claims.must)
        self.variables = program.add_variables(len(who), upper=np.where(left > 1, 1, np.inf)[group])
        saving = np.bincount(self._label)[group] * game.rho[who, first[group]] / program.scale
        program.add(game.active.cumsum()[who] - 1, self.variables, -saving)
        used, row = np.unique(group, return_inverse=True)
        program.add(program.add_rows(len(used), left[used], equality=True)[row], self.variables, 1)

    def shares(self, x: Floats) -> Floats:
        """(n, r) from the program's solution."""
        shares = self._sure * 1.0
        shares[self.who, self.group] = x[self.variables]
        return np.asarray(shares[:, self._label])
