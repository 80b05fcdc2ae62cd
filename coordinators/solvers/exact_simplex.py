"""The two-phase primal simplex method in exact fractions: slow, but right at any spread of costs.

Phase one minimises the sum of the artificial variables, and phase two the objective. The entering
variable has the most negative reduced cost (Dantzig's rule), and later the lowest index (Bland's).
"""

from fractions import Fraction

import numpy as np

from coordinators.solvers.program import Program
from coordinators.solvers.status import INFEASIBLE, OPTIMAL, UNSOLVED, Result
from corridor_env.support.arrays import Floats
from corridor_env.support.budget import Budget

# About three seconds of arithmetic, counted in products of small fractions.
_MOST_WORK, _MOST_COEFFICIENTS = 1_500_000, 20_000
# Any number of pivots would do here; 200 is a heuristic choice.
_LIMIT, _PIVOTS_BEFORE_BLAND = -1, 200

# Coefficients by variable, and the right-hand side under _LIMIT. Zeros are left out.
_Row = dict[int, Fraction]


class _TooMuchWorkError(Exception):
    pass


def minimise(program: Program, weights: Floats, budget: Budget) -> Result:
    """Minimise `weights @ x`. A program that is too large is left UNSOLVED."""
    if program.coefficients > _MOST_COEFFICIENTS:
        return Result(UNSOLVED)
    try:
        return _Tableau(program, weights, budget).solve()
    except _TooMuchWorkError:
        return Result(UNSOLVED)


class _Tableau:
    """Row i has the slack `width + i`. That of an equality must end at zero, and never enters."""

    def __init__(self, program: Program, weights: Floats, budget: Budget) -> None:
        self.budget = budget
        self.width, self.height, self.work = len(weights), len(program.limits), 0
        self.rows: list[_Row] = [{_LIMIT: Fraction(b)} if b else {} for b in program.limits]
        for i, j, a in zip(*(x.tolist() for x in program.triplets()), strict=True):
            if a:
                self.rows[i][j] = Fraction(a)
        for j, most in enumerate(program.upper):
            if most < np.inf:
                self.rows.append({j: Fraction(1)} | ({_LIMIT: Fraction(most)} if most else {}))
        self.basis = [self.width + i for i in range(len(self.rows))]
        for row, slack in zip(self.rows, self.basis, strict=True):
            row[slack] = Fraction(1)
        self.artificial = {self.width + i for i, equal in enumerate(program.is_equality) if equal}
        self.objectives: list[_Row] = [
            {j: Fraction(w) for j, w in enumerate(weights.tolist()) if w}
        ]
        # A variable that may have either sign enters at once, and its row then bounds nothing.
        self.bounded = list(range(len(self.rows)))
        for j in np.flatnonzero(np.isinf(program.lower)).tolist():
            i = next(i for i in self.bounded if j in self.rows[i])
            self.bounded.remove(i)
            self._pivot(i, j)

    def solve(self) -> Result:
        if not self._phase_one():
            return Result(INFEASIBLE)
        self._optimise()
        x = np.zeros(self.width)
        for row, j in zip(self.rows, self.basis, strict=True):
            if 0 <= j < self.width:
                x[j] = row.get(_LIMIT, 0)
        prices = [-self.objectives[0].get(self.width + i, 0) for i in range(self.height)]
        return Result(OPTIMAL, x, np.array(prices, float))

    def _phase_one(self) -> bool:
        missed: _Row = {}
        for i in self.bounded:
            if self.rows[i].get(_LIMIT, 0) < 0:
                self.rows[i] = {j: -a for j, a in self.rows[i].items()}
                self.basis[i] = -2 - i
                self.artificial.add(self.basis[i])
            if self.basis[i] in self.artificial:
                _subtract(missed, Fraction(1), self.rows[i])
        self.objectives.append(missed)
        self._optimise(until_zero=True)
        if self.objectives.pop().get(_LIMIT):
            return False
        for i in self.bounded:
            if self.basis[i] in self.artificial and (usable := self._may_enter(self.rows[i])):
                self._pivot(i, usable[0])
        return True

    def _may_enter(self, row: _Row) -> list[int]:
        return [j for j in row if j >= 0 and j not in self.artificial]

    def _optimise(self, until_zero: bool = False) -> None:
        goal, pivots = self.objectives[-1], 0
        while improving := [j for j in self._may_enter(goal) if goal[j] < 0]:
            if until_zero and _LIMIT not in goal:
                return
            # Bland's rule is slower than Dantzig's, but cannot cycle.
            pivots += 1
            j = min(improving, key=goal.__getitem__ if pivots < _PIVOTS_BEFORE_BLAND else int)
            steps = [
                (row.get(_LIMIT, 0) / row[j], self.basis[i], i)
                for i in self.bounded
                if (row := self.rows[i]).get(j, 0) > 0
            ]
            self._pivot(min(steps)[2], j)

    def _pivot(self, i: int, j: int) -> None:
        pivot = self.rows[i][j]
        self.rows[i] = source = {k: a / pivot for k, a in self.rows[i].items()}
        self.basis[i] = j
        effort = sum(1 + a.denominator.bit_length() // 100 for a in source.values())
        for row in (*self.rows, *self.objectives):
            if j in row and row is not source:
                _subtract(row, row[j], source)
                self.work += effort
                self.budget.spend(2 * effort)
                if self.work > _MOST_WORK:
                    raise _TooMuchWorkError


def _subtract(row: _Row, times: Fraction, source: _Row) -> None:
    for k, a in source.items():
        if value := row.get(k, 0) - times * a:
            row[k] = value
        else:
            del row[k]
