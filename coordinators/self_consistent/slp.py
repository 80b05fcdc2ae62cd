"""Sequential linear programming (SLP) on an exact fill's shares.

Let g(s) be the settled rates of the shares s, divided by their bound. For fixed owners, we want

    minimise objective(s)  subject to  g(s) <= 1.

g is nearly linear in s. So each step estimates its Jacobian J at a point s0 by finite differences,
and solves the program with g(s0) + J (s - s0) in place of g. That constraint is elastic: it may be
violated at a penalty, so that a step always exists.

The constants are heuristic choices. benchmarks/repair.py compares the result with a grid search.
"""

from dataclasses import dataclass

import numpy as np

from coordinators.formulations import factoring
from coordinators.formulations.shares import OwnerProgram
from coordinators.solvers.general import minimise
from corridor_env.model.claims import Claims
from corridor_env.model.game import Game
from corridor_env.model.objective import Objective
from corridor_env.support.arrays import Floats, ratio
from corridor_env.support.errors import SolverError

# How far a share is moved for a finite difference.
_DIFFERENCE = 1e-3
# Aiming at a g just below 1 lets the steps end on the feasible side.
_TARGET = 1 - 2e-4
# Above this g the plan has unravelled, and the Jacobian says nothing of the way back.
_UNRAVELLED = 4
# A run ends if even the linear model must violate the target by this much.
_MAX_VIOLATION = 0.05
# What a unit of violation adds to each cost, as a multiple of the largest cost.
_PENALTY = 100
# A step must promise to save this share of the objective.
_MIN_IMPROVEMENT = 5e-4
# A step or a violation below this is zero.
_TOLERANCE = 1e-6
# Rounding keeps the last bits, which vary with the batch, from choosing among tied plans.
_SHARE_DIGITS, _RATE_DIGITS = 9, 6


def objective_of(game: Game, shares: Floats, goal: Objective) -> float:
    return goal.value_among((game.open_rho * (1 - shares)).sum(axis=1), game.active)


@dataclass
class SlpRun:
    """One run from one starting point. Identical corridors get the same shares.

    The caller evaluates g at `trial_points` and passes that to `step`, so that the fixed points of
    many runs can be found in one batch.
    """

    game: Game
    goal: Objective
    claims: Claims
    """(n, r)"""
    shares: Floats
    """(n, r) the current iterate."""
    backtrack_to: Floats
    """(n, r) the plan to move towards if the iterate unravels."""

    def __post_init__(self) -> None:
        self._infeasible_steps = 0
        self._even_shares = self.claims.even_shares(self.game.airspace)
        # There is a variable for each optional owner in each group of identical corridors.
        group_of, representatives = self.game.corridor_groups
        optional = self.claims.may & ~self.claims.must
        owner, group = np.nonzero(optional[:, representatives])
        self._is_owner = np.arange(self.game.vertiports)[:, None, None] == owner
        self._in_group = group_of[:, None] == group

    def trial_points(self) -> Floats:
        """(n, r, 2 + K) the iterate, s0, and s0 moved along each of the K variables."""
        # A rate jumps where a share leaves 0 or 1, so s0 lies just inside.
        base = self.shares + _DIFFERENCE * (self._even_shares - self.shares)
        # One owner's share rises, and the optional owners give that up in proportion to theirs.
        optional = (base * ~self.claims.must)[..., None]
        directions = (self._is_owner - ratio(optional, optional.sum(axis=0))) * self._in_group
        # No share may reach 1.
        room = np.where(directions > 0, ratio(1 - base[..., None], directions), np.inf)
        longest = room.min(axis=(0, 1)) * (1 - _TOLERANCE)
        self._differences = np.minimum(longest, _DIFFERENCE).clip(1e-300)
        return np.dstack([self.shares, base, base[..., None] + self._differences * directions])

    def step(self, g: Floats, incumbent: float) -> bool:
        """Move on, given g at the trial points. False if that cannot beat the incumbent."""
        if g[:, 1:].max() > _UNRAVELLED:
            self.shares = (self.shares + self.backtrack_to) / 2
            return objective_of(self.game, self.shares, self.goal) < incumbent
        at_base = g[:, 1]
        jacobian = (g[:, 2:] - at_base[:, None]) / self._differences
        try:
            shares, violation = self._solve_linearised(at_base, jacobian)
        except SolverError:
            # The Jacobian is steep near a bifurcation. The plans already checked still stand.
            return False
        has_moved = np.abs(shares - self.shares).max() >= _TOLERANCE
        self.backtrack_to, self.shares = self.shares, shares
        if violation > _MAX_VIOLATION or not has_moved:
            return False
        if violation > _TOLERANCE:
            # A Jacobian from far away can hide a feasible plan, so linearise once more from here.
            self._infeasible_steps += 1
            return self._infeasible_steps == 1
        value = objective_of(self.game, shares, self.goal)
        return value + _MIN_IMPROVEMENT * abs(value) < incumbent

    def _solve_linearised(self, at_base: Floats, jacobian: Floats) -> tuple[Floats, float]:
        """The best shares if g were linear, and by how much they would violate the target."""
        goal = self.goal.among(self.game.active)
        owning = OwnerProgram(self.game, self.claims, goal)
        program, penalty = owning.program, owning.program.add_variables(1)
        program.add(np.arange(len(program.costs)), penalty, 1)
        # Each direction leads from s0 towards one owner, so J s0 = 0 and g is g(s0) + J s.
        rows = program.add_rows(len(at_base), _TARGET - at_base.round(_RATE_DIGITS))
        program.add(rows[:, None], owning.variables, jacobian.round(_RATE_DIGITS))
        program.add(rows, penalty, -1 / _PENALTY)
        solution = minimise(program, goal)
        shares = owning.shares(solution).clip(0).round(_SHARE_DIGITS)
        traits = self.claims if goal.is_symmetric(len(program.costs)) else ()
        evened = factoring.tidy_owner_plan(self.game, shares, *traits)
        return evened.inclusion[0], float(solution[penalty[0]]) / _PENALTY
