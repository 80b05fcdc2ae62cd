"""Programs with one distribution for each group of identical corridors.

docs/derivation.md shows why these have the optimum of the paper's exponential programs.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coordinators.programs import convex, factoring, greedy_fill, vertices
from coordinators.programs.linear import LinearSolver
from coordinators.programs.objective import Objective
from coordinators.programs.program import Program, is_lopsided, unit_near
from corridor_env.model.claims import Claims
from corridor_env.model.game import Game
from corridor_env.model.plans.factored import Factored
from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.errors import InputError

MAX_SHARES = 100_000


class CorridorGroup(NamedTuple):
    corridors: Ints
    contenders: Ints
    """The vertiports with access."""
    rho: Floats
    """Their costs of yielding one such corridor."""
    cost_rows: Ints
    """The rows of their costs in the program."""
    capacity: int

    def crowd_cost(self, conflict_cost: float, occupants: int | Ints) -> Floats:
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
    dearest = np.sort(game.open_rho.max(axis=1)[game.active])[-1 - min(game.airspace.each) :]
    return unit_near(dearest[0] if is_lopsided(dearest) else dearest[-1])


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


def minimise(program: Program, objective: Objective, through_cvxpy: bool = False) -> Floats:
    """The optimal variables of a program that is known to be feasible."""
    if objective.is_custom or through_cvxpy:
        optimum = convex.minimise(program, objective, recurring=not through_cvxpy)
        if optimum is not None:
            return optimum.variables
    return vertices.minimise(program, objective, LinearSolver(program)).variables


def checked(plan: Factored, game: Game, program: Program, x: Floats) -> Factored:
    program.check_costs(x, plan.expected_costs(game.open_rho, game.conflict_cost)[game.active])
    return plan


def check_size(variables: int, limit: int, what: str, instead: str) -> None:
    if variables > limit:
        raise InputError(f"{what}: {variables:,} is past the limit of {limit:,}; {instead}")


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
    if len(groups) == 1 and not objective.is_custom and greedy_fill.suited(stakes, capacity)[0]:
        shares = np.zeros(game.rho.shape)
        shares[:, corridors] = greedy_fill.best_shares(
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
