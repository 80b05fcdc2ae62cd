"""Programs with one distribution for each group of identical corridors.

docs/derivation.md shows why these have the optimum of the paper's exponential programs.
"""

import numpy as np

from coordinators.formulations import factoring
from coordinators.formulations.costs import check_size, checked, corridor_groups, yielding_program
from coordinators.solvers import greedy
from coordinators.solvers.general import minimise
from coordinators.solvers.objective import Objective
from corridor_env.model.claims import Claims
from corridor_env.model.game import Game
from corridor_env.model.plans.factored import Factored
from corridor_env.support.arrays import Floats

MAX_SHARES = 100_000


def best_owner_plan(game: Game, claims: Claims, objective: Objective) -> Factored | None:
    """The best plan that fills the places exactly, within these (n, r) claims."""
    (owners, sure), airspace = claims, game.airspace
    if claims.unfilled(game.access).any():
        return None
    if not airspace.overfull(owners.sum(axis=0), 0).any():
        return Factored.of_shares(owners * 1.0, airspace)
    groups = list(corridor_groups(game))
    corridors, capacity = groups[0].corridors, groups[0].capacity
    stakes = len(corridors) * game.open_rho[:, corridors[:1]]
    if len(groups) == 1 and not objective.is_custom and greedy.suited(stakes, capacity)[0]:
        shares = np.zeros(game.rho.shape)
        shares[:, corridors] = greedy.best_shares(
            stakes, claims.take(corridors[:1]), capacity, objective.threshold
        )
        return factoring.owner_plan(game, shares)

    what = "vertiports times distinct corridors"
    check_size(game.vertiports * len(groups), MAX_SHARES, what, "make more corridors identical")
    owning = OwnerProgram(game, claims, objective)
    x = minimise(owning.program, objective)
    traits = () if objective.is_custom else (owners, sure)
    return checked(
        factoring.tidy_owner_plan(game, owning.shares(x), *traits), game, owning.program, x
    )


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
