"""Newton's method on an exact fill's shares, to bring its settled rates within a bound.

While the owners stay the same, the rates are nearly linear in the shares. So each step measures
their slopes, and solves for the best plan whose rates, so extended, are within the bound.
"""

from dataclasses import dataclass

import numpy as np

from coordinators.formulations import factoring
from coordinators.formulations.shares import OwnerProgram
from coordinators.solvers.general import minimise
from coordinators.solvers.objective import Objective
from corridor_env.model.claims import Claims
from corridor_env.model.game import Game
from corridor_env.support.arrays import Floats, ratio
from corridor_env.support.errors import SolverError

# How far a share is moved to measure a slope.
_NUDGE = 1e-3
# Loads are rates over the bound. Aiming just below 1 lets the steps end on the safe side.
_AIM = 1 - 2e-4
# Past this load deviations have run away, and slopes say nothing of the way back.
_RUNAWAY = 4
# A walk ends when the lowest load in sight is this far above the aim.
_OUT_OF_REACH = 0.05
# What a load above the aim adds to each cost, as a multiple of the largest cost.
_PENALTY = 100
# A step must promise to save this share of the objective.
_WORTHWHILE = 5e-4
# Rounding keeps the last bits, which vary with the batch, from choosing among tied plans.
_SHARE_DIGITS, _LOAD_DIGITS = 9, 6


def objective_of(game: Game, shares: Floats, goal: Objective) -> float:
    return goal.value((game.open_rho * (1 - shares)).sum(axis=1)[game.active])


@dataclass
class ShareSteps:
    """One game's walk among the plans with these owners. Identical corridors share alike."""

    game: Game
    goal: Objective
    claims: Claims
    """(n, r)"""
    shares: Floats
    """(n, r) the plan to try next."""
    retreat: Floats
    """(n, r) the plan to move towards if deviations run away."""

    def __post_init__(self) -> None:
        self._misses = 0
        self._label, first = self.game.corridor_groups
        self._who, self._group = np.nonzero((self.claims.may & ~self.claims.must)[:, first])
        self._even = self.claims.even_shares(self.game.airspace)

    def probes(self) -> Floats:
        """(n, r, K) the plan, a base beside it, and that base nudged towards each owner."""
        # A rate jumps where a share leaves 0 or 1, so slopes are measured just inside.
        base = self.shares + _NUDGE * (self._even - self.shares)
        towards = np.arange(len(base))[:, None, None] == self._who
        # Each gives up a like part of its share, as far as the owner has room.
        free = (base * ~self.claims.must)[..., None]
        moved = (towards - ratio(free, free.sum(axis=0))) * (self._label[:, None] == self._group)
        room = np.where(moved > 0, ratio(1 - base[..., None], moved), np.inf).min(axis=(0, 1))
        self._nudges = np.minimum(room * (1 - 1e-6), _NUDGE).clip(1e-300)
        return np.dstack([self.shares, base, base[..., None] + self._nudges * moved])

    def step(self, loads: Floats, to_beat: float) -> bool:
        """Move on, given the (m, K) loads of the probes. False if that leads nowhere."""
        if loads[:, 1:].max() > _RUNAWAY:
            self.shares = (self.shares + self.retreat) / 2
            return objective_of(self.game, self.shares, self.goal) < to_beat
        slopes = (loads[:, 2:] - loads[:, 1:2]) / self._nudges
        try:
            shares, excess = self._best_within(loads[:, 1], slopes)
        except SolverError:
            # Slopes are steep near a tipping point. The plans already checked still stand.
            return False
        self.retreat, self.shares = self.shares, shares
        if excess > _OUT_OF_REACH or np.abs(shares - self.retreat).max() < 1e-6:
            return False
        if excess > 1e-6:
            # Slopes measured far away can hide a plan, so look once from the safest in sight.
            self._misses += 1
            return self._misses == 1
        value = objective_of(self.game, shares, self.goal)
        return value + _WORTHWHILE * abs(value) < to_beat

    def _best_within(self, loads: Floats, slopes: Floats) -> tuple[Floats, float]:
        """The best shares if loads were linear, and by how much they would still miss the aim."""
        owning = OwnerProgram(self.game, self.claims, self.goal)
        program, excess = owning.program, owning.program.add_variables(1)
        program.add(np.arange(len(program.costs)), excess, 1)
        rows = program.add_rows(len(loads), _AIM - loads.round(_LOAD_DIGITS))
        program.add(rows[:, None], owning.variables, slopes.round(_LOAD_DIGITS))
        program.add(rows, excess, -1 / _PENALTY)
        solution = minimise(program, self.goal)
        shares = owning.shares(solution).clip(0).round(_SHARE_DIGITS)
        evened = factoring.tidy_owner_plan(self.game, shares, *self.claims)
        return evened.inclusion[0], float(solution[excess[0]]) / _PENALTY
