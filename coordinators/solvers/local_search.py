"""Local search for heavy maximal conflict-free actions. It proves nothing, but is quick.

A move lets one yielder occupy, removes its rivals, and then adds whoever has no rival, heaviest
first. It is kept if the occupants' total weight rises. The search ends when no move does that.
"""

from typing import Annotated

import numpy as np

from corridor_env.model.game import Game
from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.kernels import kernel

# A smaller gain, as a share of the heaviest weight, is rounding.
_LEAST_GAIN = 1e-10


def improved(game: Game, may: Bools, weights: Floats, actions: Bools) -> Bools:
    """(K, n, r) a local optimum from each conflict-free action, with occupants among `may`."""
    who, where = np.nonzero(may)
    order = np.argsort(-weights[who, where], kind="stable")
    who, where = who[order], where[order]
    crosses = np.zeros((game.corridors, game.corridors), bool)
    first, second = game.airspace.crossing_pairs.T
    crosses[first, second] = crosses[second, first] = True
    # Two candidates exclude each other across a crossing, unless they are one vertiport's flights.
    excludes = crosses[where[:, None], where] & (who[:, None] != who)
    starts = np.concatenate([[0], excludes.sum(axis=1).cumsum()])
    chosen = np.ascontiguousarray(actions[:, who, where])
    heaviest_first = weights[who, where] / (np.abs(weights[may]).max(initial=0) or 1)
    _climb(heaviest_first, where, game.capacity, starts, np.nonzero(excludes)[1], chosen)
    found = np.zeros(actions.shape, bool)
    found[:, who, where] = chosen
    return found


@kernel
def _climb(
    weights: Annotated[Floats, "m"],
    corridor: Annotated[Ints, "m"],
    capacity: Annotated[Ints, "r"],
    starts: Annotated[Ints, "ends"],
    excluded: Annotated[Ints, "e"],
    chosen: Annotated[Bools, "K m", "out"],
) -> None:
    """Candidate k excludes those in excluded[starts[k]:starts[k + 1]]."""
    m = len(weights)
    changed = np.empty(2 * m + 1, np.int64)
    for a in range(len(chosen)):
        # Who occupies, how many occupants exclude each candidate, and each corridor's free places.
        occupies, blocked = np.zeros(m, np.int64), np.zeros(m, np.int64)
        room = np.zeros(len(capacity), np.int64)
        for v in range(len(capacity)):
            room[v] = capacity[v]
        state = (occupies, blocked, room, corridor, starts, excluded)
        for k in range(m):
            if chosen[a, k]:
                _flip(k, *state)
        for k in range(m):
            if not occupies[k] and not blocked[k] and room[corridor[k]] > 0:
                _flip(k, *state)

        entering, failures = -1, 0
        while failures < m:
            entering, failures = (entering + 1) % m, failures + 1
            if occupies[entering]:
                continue
            changed[0], count = entering, 1
            for e in range(starts[entering], starts[entering + 1]):
                changed[count] = excluded[e]
                count += occupies[excluded[e]]
            if room[corridor[entering]] == 0:
                lightest = m - 1
                while not (occupies[lightest] and corridor[lightest] == corridor[entering]):
                    lightest -= 1
                changed[count] = lightest
                count += 1
            gain = 0.0
            for j in range(count):
                gain += weights[changed[j]] * _flip(changed[j], *state)
            for k in range(m):
                if blocked[k] + occupies[k] == 0 and room[corridor[k]] > 0:
                    gain += weights[k] * _flip(k, *state)
                    changed[count] = k
                    count += 1
            if gain > _LEAST_GAIN:
                failures = 0
            else:
                for j in range(count):
                    _flip(changed[j], *state)
        for k in range(m):
            chosen[a, k] = occupies[k] > 0


@kernel
def _flip(
    k: int, occupies: Ints, blocked: Ints, room: Ints, corridor: Ints, starts: Ints, excluded: Ints
) -> int:
    """Returns 1 if candidate k now occupies, and -1 if it now yields."""
    step = 1 - 2 * occupies[k]
    occupies[k] += step
    room[corridor[k]] -= step
    for e in range(starts[k], starts[k + 1]):
        blocked[excluded[e]] += step
    return int(step)
