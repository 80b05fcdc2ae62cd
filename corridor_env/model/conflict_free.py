"""Maximal conflict-free actions: no occupant has a rival, and every yielder with access would.

They are what the exact fill becomes when corridors cross. With capacity 1 they are the maximal
independent sets of the graph that joins each flight to its rivals, so finding the best is NP-hard.
Small games are listed by depth-first search with branch and bound, and the rest go to a MILP.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from corridor_env.model import promise
from corridor_env.model.airspace import Airspace
from corridor_env.model.conflict_free_milp import Best, Milp
from corridor_env.model.game_batch import GameBatch
from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.budget import Budget
from corridor_env.support.kernels import kernel

# Heuristic choices. `Search` lists so many actions before it turns to the MILP, and a listing may
# take so many steps for each action that its limit allows, and so many besides.
MOST_LISTED = 4096
_STEPS_AN_ACTION, _SPARE_STEPS = 200, 200_000
# Totals that differ by less than this share of all the weights differ by rounding, and are tied.
_TIE = 1e-14

_may_occupy, _may_yield = kernel(promise.may_occupy), kernel(promise.may_yield)


class Conditions(NamedTuple):
    """What an action must meet, besides having no conflict. Each is (n, r, B), or (n, r)."""

    may_occupy: Bools
    rivals_needed: Ints
    """By a yielder: at least 1 with access, and 0 without."""

    @classmethod
    def maximal(cls, access: Bools) -> "Conditions":
        """Of every maximal conflict-free action."""
        return cls(access, access.astype(np.int64))

    @classmethod
    def equilibrium(cls, games: GameBatch, kappa: Floats) -> "Conditions":
        """Of those that are pure equilibria with (n, B) margins."""
        return cls(*_trust(games.rho, games.access, kappa, games.conflict_cost, games.fine))

    def restricted_to(self, access: Bools) -> "Conditions":
        """For flights without this access left out, such as those of other linked groups."""
        return Conditions(self.may_occupy & access, self.rivals_needed * access)

    def game(self, index: int | np.integer) -> "Conditions":
        return Conditions(self.may_occupy[..., index], self.rivals_needed[..., index])

    def within(self, corridors: Ints) -> "Conditions":
        """With the other corridors closed. None of those may cross one of these."""
        may, needed = np.zeros_like(self.may_occupy), np.zeros_like(self.rivals_needed)
        may[:, corridors] = self.may_occupy[:, corridors]
        needed[:, corridors] = self.rivals_needed[:, corridors]
        return Conditions(may, needed)


class Listing(NamedTuple):
    """Game b has the actions from starts[b] up to starts[b + 1]."""

    actions: Bools
    """(n, r, T)"""
    starts: Ints
    """(B + 1,)"""
    too_large: Bools
    """(B,) the games that passed the limit, or the steps that it allows. Their lists are empty."""


def list_actions(
    conditions: Conditions, airspace: Airspace, limit: int, weights: Floats | None = None
) -> Listing:
    """Each game's actions that meet (n, r, B) conditions, if there are at most `limit`.

    Given (n, r, B) weights, only those whose occupants have the highest total weight.
    """
    given = np.zeros((1, 1, 1)) if weights is None else weights
    capacity, steps = np.array(airspace.each), _SPARE_STEPS + _STEPS_AN_ACTION * limit
    return Listing(*_list(*conditions, given, capacity, airspace.crossing_pairs, limit, steps))


class Search:
    """The best action of one game under (n, r) conditions, for one set of weights after another."""

    def __init__(
        self, conditions: Conditions, airspace: Airspace, limit: int = MOST_LISTED
    ) -> None:
        may, needed = conditions
        listing = list_actions(Conditions(may[..., None], needed[..., None]), airspace, limit)
        self._milp = Milp(may, needed, airspace) if listing.too_large[0] else None
        self._actions, self._open = listing.actions, needed > 0
        self._table = listing.actions[self._open].astype(float)

    def best(self, weights: Floats, budget: Budget | None = None) -> Best | None:
        """For (n, r) weights of any sign, or None if no action meets the conditions.

        Past the budget, or the MILP's own limit, it raises a SolverError that gives the gap.
        """
        if self._milp is not None:
            return self._milp.best(weights, budget or Budget())
        totals = weights[self._open] @ self._table
        if not totals.size:
            return None
        return Best(self._actions[..., totals.argmax()], float(totals.max()), float(totals.max()))


@kernel
def _trust(
    rho: Annotated[Floats, "n r B"],
    access: Annotated[Bools, "n r B"],
    kappa: Annotated[Floats, "n B"],
    conflict_cost: float,
    fine: float,
) -> tuple[Bools, Ints]:
    n, r, size = rho.shape
    may, needed = np.zeros((n, r, size), np.bool_), np.zeros((n, r, size), np.int64)
    for i in range(n):
        for v in range(r):
            for b in range(size):
                if access[i, v, b]:
                    cost, margin, k = rho[i, v, b], kappa[i, b], 1
                    # Nobody has n * r rivals, so one who needs as many must occupy.
                    while k < n * r and not _may_yield(cost, margin, k * conflict_cost, fine):
                        k += 1
                    may[i, v, b], needed[i, v, b] = _may_occupy(cost, margin, 0.0, fine), k
    return may, needed


@kernel
def _list(
    may: Annotated[Bools, "n r B"],
    needed: Annotated[Ints, "n r B"],
    weights: Annotated[Floats, "n r B"],
    capacity: Annotated[Ints, "r"],
    crossings: Annotated[Ints, "m 2"],
    limit: int,
    steps: int,
) -> tuple[Bools, Ints, Bools]:
    n, r, size = may.shape
    degree, neighbours = np.zeros(r, np.int64), np.empty((r, r), np.int64)
    for k in range(len(crossings)):
        for side in range(2):
            v = crossings[k, side]
            neighbours[v, degree[v]] = crossings[k, 1 - side]
            degree[v] += 1
    starts, too_large = np.zeros(size + 1, np.int64), np.zeros(size, np.bool_)
    # A game's flights, corridor by corridor: each one's vertiport, corridor and conditions.
    flights, worth = np.empty((n * r, 4), np.int64), np.empty(n * r)
    listed = np.zeros((size, n, r), np.bool_)
    for b in range(size):
        count = 0
        for v in range(r):
            for i in range(n):
                if needed[i, v, b] > 0:
                    flights[count, 0], flights[count, 1], worth[count] = i, v, weights[i, v, b]
                    flights[count, 2], flights[count, 3] = may[i, v, b], needed[i, v, b]
                    count += 1
        found, too_large[b] = _depth_first(
            flights[:count], worth[:count], n, capacity, neighbours, degree, limit, steps
        )
        starts[b + 1] = starts[b] + len(found)
        while starts[b + 1] > len(listed):
            listed = np.concatenate((listed, np.zeros_like(listed)))
        for t in range(len(found)):
            for d in range(count):
                listed[starts[b] + t, flights[d, 0], flights[d, 1]] = found[t, d]
    actions = np.empty((n, r, starts[size]), np.bool_)
    for t in range(starts[size]):
        for i in range(n):
            for v in range(r):
                actions[i, v, t] = listed[t, i, v]
    return actions, starts, too_large


@kernel
def _depth_first(
    flights: Ints,
    worth: Floats,
    n: int,
    capacity: Ints,
    neighbours: Ints,
    degree: Ints,
    limit: int,
    steps: int,
) -> tuple[Bools, bool]:
    """Which flights occupy in each of one game's best actions, and whether it was too large."""
    count, r = len(flights), len(capacity)
    first_due, next_due = _due_for_checking(flights, neighbours, degree)
    to_come, tie = _most_to_come(flights, worth, capacity)
    # Those on each corridor, those on corridors that cross it, and each vertiport's own of those.
    occupants, across, own = (
        np.zeros(r, np.int64),
        np.zeros(r, np.int64),
        np.zeros((n, r), np.int64),
    )
    occupies, tried = np.zeros(count, np.bool_), np.zeros(count + 1, np.int64)
    found, totals = np.empty((limit, count), np.bool_), np.zeros(count + 1)
    best, kept, d = -math.inf, 0, 0
    for _ in range(steps):
        if d < 0:
            return found[: kept * (kept <= limit)], kept > limit
        if d == count:
            if totals[d] > best + tie:
                best, kept = totals[d], 0
            if kept < limit:
                for e in range(count):
                    found[kept, e] = occupies[e]
            kept, d = kept + 1, d - 1
            continue
        if tried[d] == 2:
            tried[d], d = 0, d - 1
            continue
        # Each flight first occupies, if it can, and then yields.
        i, v = flights[d, 0], flights[d, 1]
        is_free = occupants[v] < capacity[v] and across[v] == own[i, v]
        now = tried[d] == 0 and flights[d, 2] > 0 and is_free
        tried[d] = 1 if now else 2
        if now != occupies[d]:
            occupies[d], change = now, 1 if now else -1
            occupants[v] += change
            for k in range(degree[v]):
                across[neighbours[v, k]] += change
                own[i, neighbours[v, k]] += change
        totals[d + 1] = totals[d] + (worth[d] if now else 0.0)
        # Once there are too many ties, only a better action is of any use.
        bound = totals[d + 1] + to_come[d + 1]
        goes_on = bound > best + tie if kept > limit else bound >= best - tie
        e = first_due[d]
        while goes_on and e >= 0:
            j, w = flights[e, 0], flights[e, 1]
            rivals = (occupants[w] == capacity[w]) + across[w] - own[j, w]
            goes_on, e = occupies[e] or rivals >= flights[e, 3], next_due[e]
        d += goes_on
    return found[:0], True


@kernel
def _due_for_checking(flights: Ints, neighbours: Ints, degree: Ints) -> tuple[Ints, Ints]:
    """For each flight, a linked list of those whose rivals are all known once it has chosen."""
    count = len(flights)
    last_on, first_due, next_due = np.full(len(degree), -1), np.full(count, -1), np.full(count, -1)
    for d in range(count):
        last_on[flights[d, 1]] = d
    for d in range(count):
        v = flights[d, 1]
        due = last_on[v]
        for k in range(degree[v]):
            due = max(due, last_on[neighbours[v, k]])
        next_due[d], first_due[due] = first_due[due], d
    return first_due, next_due


@kernel
def _most_to_come(flights: Ints, worth: Floats, capacity: Ints) -> tuple[Floats, float]:
    """A bound on what the flights from each one on can add, and the size of a tie."""
    count = len(flights)
    to_come, later, together, highest, tie = np.zeros(count + 1), 0.0, 0.0, 0.0, 0.0
    for d in range(count - 1, -1, -1):
        v = flights[d, 1]
        if d + 1 < count and flights[d + 1, 1] != v:
            later, together, highest = to_come[d + 1], 0.0, 0.0
        gain = max(worth[d], 0.0) * flights[d, 2]
        together, highest = together + gain, max(highest, gain)
        to_come[d] = later + min(together, capacity[v] * highest)
        tie += _TIE * abs(worth[d]) * flights[d, 2]
    return to_come, tie
