"""Pure equilibria, found corridor by corridor: a joint action is one if it is one on each corridor.

With k occupants, a corridor is in equilibrium if they include all who cannot be trusted to yield,
and only those who can be trusted to occupy. So the equilibria are counted by binomial coefficients,
and their mixtures are the program over counts, with those bounds on who occupies at each level.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coordinators.formulations import enumeration
from coordinators.formulations.counts import CountProgram
from coordinators.solvers.general import minimise
from corridor_env.model import promise
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.objective import Objective
from corridor_env.model.plans.factored import Factored
from corridor_env.support.arrays import Bools, Floats


class Level(NamedTuple):
    """The equilibria with k occupants on one corridor: all who `must`, and others who `may`."""

    k: int
    may: Bools
    must: Bools

    @property
    def choices(self) -> int:
        return math.comb(int((self.may & ~self.must).sum()), self.k - int(self.must.sum()))


def equilibria_fill_exactly(games: GameBatch, kappa: Floats) -> Bools:
    """(B,) where nobody would stay on an overfull corridor, or off one with room to spare."""
    stays_on = promise.may_occupy(games.rho, kappa, games.conflict_cost, games.fine)
    stays_off = promise.may_yield(games.rho, kappa, 0.0, games.fine)
    return np.asarray(~((stays_on | stays_off) & games.access).any(axis=(0, 1)))


def levels(game: Game, kappa: Floats, corridor: int, exact_fill: bool) -> list[Level]:
    rho, access, c = game.rho[:, corridor], game.access[:, corridor], game.conflict_cost
    if not access.any():
        return [Level(0, access, access)]
    capacity, fine, contenders = int(game.capacity[corridor]), game.fine, int(access.sum())
    most = int(min(contenders, capacity + (rho.max() + fine) / c + 1))
    found = []
    for k in [min(capacity, contenders)] if exact_fill else range(most + 1):
        may = access & promise.may_occupy(rho, kappa, c * max(k - capacity, 0), fine)
        must = access & ~promise.may_yield(rho, kappa, c * max(k + 1 - capacity, 0), fine)
        if not (must & ~may).any() and must.sum() <= k <= may.sum():
            found.append(Level(k, may, must))
    return found


def count(game: Game, kappa: Floats, exact_fill: bool) -> int:
    label, first = game.corridor_groups
    each = [sum(level.choices for level in levels(game, kappa, v, exact_fill)) for v in first]
    return math.prod(each[group] for group in label)


def first_equilibria(game: Game, kappa: Floats, exact_fill: bool, most: int | None) -> Bools:
    """(d, n, r) in the order of `enumeration.screen`, listing no more than are asked for."""
    total = count(game, kappa, exact_fill)
    wanted = total if most is None else min(total, most)
    enumeration.check_listable(game, wanted)
    listed = np.zeros((wanted, *game.rho.shape), bool)
    index = np.arange(wanted)
    for v in reversed(range(game.corridors if wanted else 0)):
        sets = _occupant_sets(levels(game, kappa, v, exact_fill))
        table = np.array(list(itertools.islice(sets, int(index[-1]) + 1)))
        index, digit = np.divmod(index, len(table))
        listed[..., v] = table[digit]
    return listed


def best_mixture(game: Game, kappa: Floats, objective: Objective) -> Factored | None:
    """The best mixture of all pure equilibria, without listing them."""
    program = CountProgram(game, objective)
    for index, group in enumerate(program.groups):
        found = levels(game, kappa, group.corridors[0], exact_fill=False)
        if not found:
            return None
        for k, may, must in found:
            program.add_level(index, k, may[group.contenders], must[group.contenders])
    return program.plan(minimise(program.program, objective))


def _occupant_sets(found: list[Level]) -> Iterator[Bools]:
    for k, may, must in found:
        for chosen in itertools.combinations(np.flatnonzero(may & ~must), k - int(must.sum())):
            occupants = must.copy()
            occupants[list(chosen)] = True
            yield occupants
