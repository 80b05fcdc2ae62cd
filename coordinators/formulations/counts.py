"""The program over counts, for Full and RR_X: how many occupy a corridor, and who.

A level k has the variables pi_k = P(k occupy) and y_ik = P(i occupies, and k do), with
0 <= y_ik <= pi_k and sum_i y_ik = k pi_k. Every such point is a distribution over sets of k.

Full solves it by column generation. Few levels have any probability, so it starts with the exact
fill, and adds the levels whose reduced cost is negative until none is left.
"""

from typing import NamedTuple

import numpy as np

from coordinators.formulations import factoring
from coordinators.formulations.costs import (
    CorridorGroup,
    check_size,
    checked,
    corridor_groups,
    yielding_program,
)
from coordinators.solvers.general import minimise
from coordinators.solvers.linear import LinearSolver
from coordinators.solvers.program import is_close_call
from corridor_env.model import promise
from corridor_env.model.game import Game
from corridor_env.model.objective import Objective
from corridor_env.model.plans.factored import Factored
from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.budget import Budget

MAX_PAIRS, MAX_VERTIPORTS = 5_000, 1_000
# A user's objective cannot price levels in, so it gets them all.
MAX_VARIABLES_WITH_EVERY_LEVEL = 40_000
# Both are heuristic choices. Starting with four small conflicts made the test of feasibility about
# 20 times as quick at 250 vertiports, where pricing alone works down from the highest levels.
_LEVELS_A_ROUND, _SMALL_CONFLICTS = 2, 4


class _Level(NamedTuple):
    group: int
    k: int
    probability: int
    occupying: Ints


class CountProgram:
    """Starts with no levels. Without deviation rows it mixes whatever levels are added."""

    def __init__(self, game: Game, objective: Objective) -> None:
        self.game, self.objective = game, objective
        self.groups = list(corridor_groups(game))
        instead = "use the restricted coordinator"
        check_size(game.vertiports, MAX_VERTIPORTS, "vertiports for plans with conflicts", instead)
        what = "vertiports times distinct corridors for plans with conflicts"
        check_size(game.vertiports * len(self.groups), MAX_PAIRS, what, instead)
        self.program = yielding_program(game, objective, conflicts=True)
        self.total_rows = self.program.add_rows(len(self.groups), 1, equality=True)
        self.levels: list[_Level] = []

    def add_level(
        self, index: int, k: int, may: Bools | None = None, must: Bools | None = None
    ) -> _Level:
        """Allow k occupants on a group's corridors, from those who `may`, with all who `must`."""
        program, group = self.program, self.groups[index]
        (probability,), m = program.add_variables(1), len(group.contenders)
        occupying = program.add_variables(m, upper=np.inf if may is None else np.where(may, 1, 0))
        program.add(self.total_rows[index], probability, 1)
        count = program.add_rows(1, equality=True)
        program.add(count, occupying, 1)
        program.add(count, probability, -k)
        if k > 1:
            caps = program.add_rows(m)
            program.add(caps, occupying, 1)
            program.add(caps, probability, -1)
        if must is not None and must.any():
            floors = program.add_rows(int(must.sum()))
            program.add(floors, occupying[must], -1)
            program.add(floors, probability, 1)
        program.add(group.cost_rows, occupying, self._cost_coefficients(group, k))
        self.levels.append(_Level(index, k, int(probability), occupying))
        return self.levels[-1]

    def _cost_coefficients(self, group: CorridorGroup, k: int | Ints) -> Floats:
        extra = group.cost_of_occupying(self.game.conflict_cost, k) - group.rho
        return np.asarray(len(group.corridors) * extra / self.program.scale)

    def plan(self, x: Floats) -> Factored:
        used = [level for level in self.levels if x[level.probability] > 0]
        counts = np.unique([0, *(level.k for level in used)])
        probability = np.zeros((len(counts), self.game.corridors))
        probability[0] = ~self.game.access.any(axis=0)
        occupying = np.zeros((len(counts), *self.game.rho.shape))
        for level in used:
            group, row = self.groups[level.group], np.searchsorted(counts, level.k)
            probability[row, group.corridors] = x[level.probability]
            occupying[row][np.ix_(group.contenders, group.corridors)] = x[level.occupying, None]
        found = factoring.CountDistribution(counts, probability, occupying)
        plan = factoring.tidy_plan(self.game, found, not self.objective.is_custom)
        return checked(plan, self.game, self.program, x)


class EquilibriumProgram(CountProgram):
    """Full's program: the levels, with each vertiport's two incentive constraints."""

    def __init__(self, game: Game, kappa: Floats, objective: Objective) -> None:
        super().__init__(game, objective)
        self._kappa = kappa
        program = self.program
        self._rows = [program.add_rows(2 * len(g.rho)).reshape(2, -1) for g in self.groups]
        every_level = objective.is_custom
        (self._violation,) = program.add_variables(1, upper=0 if every_level else np.inf)
        if every_level:
            size = sum(len(group.rho) ** 2 for group in self.groups)
            what = "variables for Full with your own objective"
            check_size(size, MAX_VARIABLES_WITH_EVERY_LEVEL, what, "use a named objective")
        for index, group in enumerate(self.groups):
            program.add(self._rows[index], self._violation, -1)
            filled = min(group.capacity, len(group.rho))
            for k in range(len(group.rho) + 1) if every_level else (filled,):
                self._add_constrained_level(index, k)

    def is_feasible(self, budget: Budget) -> bool:
        if not self.program.lopsided:
            for index, group in enumerate(self.groups):
                most = min(group.capacity + _SMALL_CONFLICTS, len(group.rho))
                for k in range(group.capacity + 1, most + 1):
                    self._add_constrained_level(index, k)
        solver = LinearSolver(self.program, self._price_levels, budget)
        return solver.is_feasible(self._violation)

    def best(self) -> Factored | None:
        if self.objective.is_custom:
            linear = EquilibriumProgram(self.game, self._kappa, Objective("total", 0))
            if not linear.is_feasible(Budget()):
                return None
            return self.plan(minimise(self.program, self.objective))
        solver = LinearSolver(self.program, self._price_levels)
        if not solver.is_feasible(self._violation):
            return None
        return self.plan(solver.minimise_threshold(self.objective.threshold))

    def _gains(self, group: CorridorGroup, k: int | Ints) -> tuple[Floats, Floats]:
        """Gain plus kappa from disobeying at level k, if told to occupy and if told to yield."""
        kappa, c = self._kappa[group.contenders], self.game.conflict_cost
        fine = self.game.fine
        gains = np.array(
            [
                promise.shortfall(group.cost_of_occupying(c, k), group.rho + fine, kappa),
                promise.shortfall(group.rho, group.cost_of_occupying(c, k + 1) + fine, kappa),
            ]
        )
        gains /= 2.0 ** np.round(np.log2(group.rho + kappa + fine))
        return gains[0], gains[1]

    def _add_constrained_level(self, index: int, k: int) -> None:
        level = self.add_level(index, k)
        if_occupying, if_yielding = self._gains(self.groups[index], k)
        self.program.lopsided |= bool(is_close_call(np.array([if_occupying, if_yielding])).any())
        occupy_rows, yield_rows = self._rows[index]
        self.program.add(occupy_rows, level.occupying, if_occupying)
        self.program.add(yield_rows, level.occupying, -if_yielding)
        self.program.add(yield_rows, level.probability, if_yielding)

    def _price_levels(self, duals: Floats, least_gain: float) -> bool:
        before = len(self.levels)
        for index, group in enumerate(self.groups):
            # An empty corridor never helps an objective that grows with each cost.
            k = np.arange(1, len(group.rho) + 1)
            if_occupying, if_yielding = self._gains(group, k[:, None])
            occupy_duals, yield_duals = duals[self._rows[index]]
            # A level's best vertex is the k vertiports whose occupying is worth most.
            worth = occupy_duals * if_occupying - yield_duals * if_yielding
            worth += duals[group.cost_rows] * self._cost_coefficients(group, k[:, None])
            best = np.sort(worth, axis=1)[:, ::-1].cumsum(axis=1).diagonal()
            benefit = best + if_yielding @ yield_duals + duals[self.total_rows[index]]
            if self.program.lopsided:
                # A level whose benefit is lost in rounding must be tried.
                terms = np.abs(worth).sum(axis=1) + np.abs(if_yielding) @ np.abs(yield_duals)
                benefit += 1e-15 * terms
            benefit[[level.k - 1 for level in self.levels if level.group == index]] = 0
            for row in np.argsort(-benefit)[:_LEVELS_A_ROUND]:
                if benefit[row] > least_gain:
                    self._add_constrained_level(index, int(k[row]))
        return len(self.levels) > before
