"""The best maximal conflict-free action, as a mixed-integer linear program for HiGHS.

Let x_iv be 1 if vertiport i occupies corridor v, and let it need k_iv rivals to yield there.

    maximise    the sum of weight_iv x_iv
    subject to  the sum of x over each clique of mutual rivals <= 1
                m_v f_v <= the sum of x_iv over i <= m_v,    so that f_v is 1 only if v is full
                k_iv x_iv + f_v + the sum of x_jw over j != i and w that cross v >= k_iv

Where all may occupy, one rival is enough and no weight is negative, the rows with f are left out.
What remains is a maximum-weight independent set, and adding flights to it until none fits loses
nothing. The linear relaxation is tried first, from its last basis, since it is often whole.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from corridor_env.model.airspace import Airspace
from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.budget import Budget
from corridor_env.support.errors import SolverError

# Heuristic choices: the nodes of branch and bound that one search may take, and what a run and
# each of its simplex iterations and nodes take from a `Budget`.
MOST_NODES = 20_000
_WORK_TO_START, _WORK_AN_ITERATION, _WORK_A_NODE = 500, 30, 500
# HiGHS's tolerances are absolute, about 1e-6. With this as the largest weight they are negligible.
_LARGEST_WEIGHT = 1e4
_WHOLE = 1e-9
# The relaxation is tight, so HiGHS's heuristics, restarts and strong branching cost more than
# they save: the search takes about half as long without them. An older HiGHS ignores what it lacks.
_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_detect_symmetry": False,
}

# A row's variables, their coefficients, and its lower and upper limits.
Row = tuple[Ints, Floats, float, float]


class Best(NamedTuple):
    action: Bools
    """(n, r)"""
    value: float
    """The total weight of its occupants."""
    bound: float
    """No action has a higher total. It differs from `value` only by the solver's tolerance."""


class Milp:
    """One game's program, kept between calls. Its variables are the flights with access, then f."""

    def __init__(self, may_occupy: Bools, rivals_needed: Ints, airspace: Airspace) -> None:
        self._open = rivals_needed > 0
        self._may, self._needed = may_occupy[self._open], rivals_needed[self._open]
        who, self._where = np.nonzero(self._open)
        r = self._open.shape[1]
        self._capacity = np.broadcast_to(airspace.each, r)
        crosses = np.zeros((r, r), bool)
        v, w = airspace.crossing_pairs.T
        crosses[v, w] = crosses[w, v] = True
        self._across = crosses[np.ix_(self._where, self._where)] & (who[:, None] != who)
        self._is_plain = bool(self._may.all() and (self._needed == 1).all())
        self._models: dict[tuple[bool, bool], Any] = {}

    def best(self, weights: Floats, budget: Budget) -> Best | None:
        worth = np.where(self._may, weights[self._open], 0.0)
        unit = (np.abs(worth).max() or 1.0) / _LARGEST_WEIGHT
        is_packing = self._is_plain and worth.min() >= 0
        for is_integer in (False, True):
            highs = self._run(is_packing, is_integer, worth / unit, budget)
            status, info = highs.getModelStatus().name, highs.getInfo()
            if status == "kInfeasible":
                return None
            x = np.array(highs.getSolution().col_value)
            if status == "kOptimal" and (is_integer or np.abs(x - x.round()).max() < _WHOLE):
                break
        else:
            found, bound = info.objective_function_value * unit, info.mip_dual_bound * unit
            raise SolverError(_unproved(found if info.primal_solution_status else None, bound))
        chosen = x[: len(worth)] > 0.5
        if is_packing:
            self._complete(chosen)
        action = np.zeros(self._open.shape, bool)
        action[self._open], value = chosen, float(worth[chosen].sum())
        bound = (info.mip_dual_bound if is_integer else info.objective_function_value) * unit
        return Best(action, value, max(float(bound), value))

    def _run(self, is_packing: bool, is_integer: bool, costs: Floats, budget: Budget) -> Any:
        if (key := (is_packing, is_integer)) not in self._models:
            self._models[key] = self._model(*key)
        highs = self._models[key]
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        nodes = int(min(MOST_NODES, max(budget.left, 0) / _WORK_A_NODE))
        highs.setOptionValue("mip_max_nodes", nodes)
        highs.run()
        info = highs.getInfo()
        # Not `spend`, whose error would not give the gap. With nothing left, no node is allowed.
        budget.left -= _WORK_TO_START + _WORK_AN_ITERATION * max(info.simplex_iteration_count, 0)
        budget.left -= _WORK_A_NODE * max(info.mip_node_count, 0)
        return highs

    def _model(self, is_packing: bool, is_integer: bool) -> Any:
        import highspy

        highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        rows, upper = self._packing_rows, self._may.astype(float)
        if not is_packing:
            rows, upper = rows + self._yielding_rows(), np.r_[upper, np.ones(len(self._capacity))]
        count = len(upper)
        highs.addVars(count, np.zeros(count), upper)
        for variables, coefficients, low, high in rows:
            highs.addRow(low, high, len(variables), variables.astype(np.int32), coefficients)
        if is_integer:
            every = np.arange(count, dtype=np.int32)
            highs.changeColsIntegrality(count, every, np.ones(count, np.uint8))
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        return highs

    @cached_property
    def _packing_rows(self) -> list[Row]:
        where = self._where
        one_place = (where[:, None] == where) & (self._capacity[where] == 1)
        rivals = (self._across | one_place) & self._may & self._may[:, None]
        np.fill_diagonal(rivals, False)
        limits = [(clique, 1) for clique in _covering_cliques(rivals)]
        limits += [(np.flatnonzero(where == v), m) for v, m in enumerate(self._capacity)]
        return [(x, np.ones(len(x)), -np.inf, float(m)) for x, m in limits if len(x) > m]

    def _yielding_rows(self) -> list[Row]:
        count, rows = len(self._where), []
        for v, places in enumerate(self._capacity):
            on = np.flatnonzero(self._where == v)
            rows.append((np.r_[on, count + v], np.r_[np.ones(len(on)), -places], 0.0, np.inf))
        for d, needed in enumerate(self._needed):
            others = np.r_[np.flatnonzero(self._across[d]), count + self._where[d]]
            rows.append((np.r_[others, d], np.r_[np.ones(len(others)), needed], needed, np.inf))
        return rows

    def _complete(self, chosen: Bools) -> None:
        """Add flights until every yielder has a rival."""
        room = self._capacity - np.bincount(self._where[chosen], minlength=len(self._capacity))
        blocked = self._across[chosen].any(axis=0)
        for d in np.flatnonzero(~chosen & ~blocked):
            if room[self._where[d]] > 0 and not blocked[d]:
                chosen[d] = True
                room[self._where[d]] -= 1
                blocked |= self._across[d]


def _covering_cliques(adjacent: Bools) -> list[Ints]:
    """Maximal cliques that hold every edge between them, grown greedily."""
    uncovered, cliques = adjacent.copy(), []
    for first in range(len(adjacent)):
        while uncovered[first].any():
            clique, candidates = [first], adjacent[first].copy()
            new_edges = uncovered[first].astype(int)
            while candidates.any():
                added = int(np.where(candidates, new_edges, -1).argmax())
                clique.append(added)
                candidates &= adjacent[added]
                new_edges += uncovered[added]
            uncovered[np.ix_(clique, clique)] = False
            cliques.append(np.array(clique))
    return cliques


def _unproved(found: float | None, bound: float) -> str:
    stopped = "the search for the best conflict-free action stopped before it was proved"
    if found is None:
        return f"{stopped}: it had found none, so the gap is unbounded"
    return (
        f"{stopped}: it had found a total weight of {found:.6g}, and the best is at most "
        f"{bound:.6g}, a gap of {bound - found:.3g}"
    )
