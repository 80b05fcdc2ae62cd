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
from corridor_env.model import promise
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


def corridor_groups(game: Game) -> Iterator[CorridorGroup]:
    """The groups of identical corridors that are open to somebody."""
    label, first = game.corridor_groups
    cost_row = game.active.cumsum() - 1
    for group, v in enumerate(first):
        if (there := np.flatnonzero(game.access[:, v])).size:
            corridors = np.flatnonzero(label == group)
            yield CorridorGroup(corridors, there, game.rho[there, v], cost_row[there])


def cost_scale(game: Game) -> float:
    """The largest rho. Where one is far above the rest, the optimum is of the size of the next."""
    dearest = np.sort(game.open_rho.max(axis=1)[game.active])[-2:]
    return unit_near(dearest[0] if is_lopsided(dearest) else dearest[-1])


def yielding_program(game: Game, objective: Objective, conflicts: bool = False) -> Program:
    """A program whose costs start from everybody yielding everything."""
    scale = cost_scale(game)
    if objective.is_custom and not is_lopsided(game.open_rho):
        # The scale is compiled into a user's objective, so keep it the same over similar games.
        scale = 16.0 ** round(np.log2(game.open_rho.max()) / 4)
    lopsided = is_lopsided(game.open_rho, game.conflict_cost * conflicts)
    return Program(game.open_rho.sum(axis=1)[game.active] / scale, scale, lopsided)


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


def best_owner_plan(game: Game, owners: Bools, objective: Objective) -> Factored | None:
    """The best exact-one plan in which only `owners`, (n, r), own corridors."""
    if promise.ownerless(owners, game.access).any():
        return None
    if owners.sum(axis=0).max() == 1:
        return Factored.of_shares(owners * 1.0)
    groups = list(corridor_groups(game))
    if len(groups) == 1 and not objective.is_custom and greedy_fill.suited(game.open_rho).all():
        corridors = groups[0].corridors
        stakes = len(corridors) * game.open_rho[:, corridors[:1]]
        shares = np.zeros(game.rho.shape)
        shares[:, corridors] = greedy_fill.best_shares(
            stakes, owners[:, corridors[:1]], objective.threshold
        )
        return Factored.of_shares(shares)

    what = "vertiports times distinct corridors"
    check_size(game.vertiports * len(groups), MAX_SHARES, what, "make more corridors identical")
    first = np.array([group.corridors[0] for group in groups])
    sizes = np.array([len(group.corridors) for group in groups])
    who, which = np.nonzero(owners[:, first])
    program = yielding_program(game, objective)
    variables = program.add_variables(len(who))
    saving = sizes[which] * game.rho[who, first[which]] / program.scale
    program.add(game.active.cumsum()[who] - 1, variables, -saving)
    program.add(program.add_rows(len(groups), 1, equality=True)[which], variables, 1)
    shares = np.zeros(game.rho.shape)
    x = minimise(program, objective)
    shares[who, first[which]] = x[variables]
    label, representative = game.corridor_groups
    shares = shares[:, representative[label]]
    plan = factoring.tidy_owner_plan(game, shares, None if objective.is_custom else owners)
    return checked(plan, game, program, x)
