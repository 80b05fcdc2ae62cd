"""Expected spare capacity, by the Poisson binomial recursion, on corridors that hold several.

With X others on a corridor of capacity m, a vertiport has room for F = m - 1 of them, and so

    rivals = max(X - F, 0) = (X - F) + max(F - X, 0).

The last term is the spare capacity. The mean of X needs only each vertiport's own chance of
occupying, but the spare capacity depends on who is told to occupy together. So we condition on the
joint recommendation. The vertiports then flip independently, as their noises do, and X is Poisson
binomial. One forward and one backward pass give E[max(F - X, 0)] for every vertiport at once.

The letters in shapes are those of situations.py, and C counts joint recommendations.
"""

from typing import Annotated

import numpy as np

from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.distribution import IndependentCorridors
from corridor_env.support.arrays import Bools, Floats, Ints, ratio
from corridor_env.support.kernels import kernel
from corridor_env.theory.recommendations import JointRecommendations, can_enumerate_joint

# Heuristic choices: a budget of cells, and how many cells of situations one of these counts for.
MAX_CELLS = 2**21
_RELATIVE_WORK = 3


def room_for_others(game: Game) -> Ints:
    """(r,) F, or 0 on a corridor that holds everybody, where nobody ever has a rival."""
    return np.asarray((game.capacity - 1) * (game.capacity < game.vertiports))


def estimated_cells(game: Game, lotteries: int, classes: int) -> int:
    """About how many numbers the recursion works through, for one plan of independent corridors."""
    corridors = game.corridors if can_enumerate_joint(game, lotteries) else 1
    recommendations = (lotteries * game.vertiports) ** corridors
    return int(game.vertiports * classes * int(room_for_others(game).max()) * recommendations)


class SpareCapacity:
    """For B plans, on one corridor of each class."""

    def __init__(
        self,
        games: GameBatch,
        corridors: Ints,
        told: Bools,
        probability: Floats,
        situation: Ints | None,
    ) -> None:
        """`told` is (n, G, C, B), `probability` (G, C, B), and `situation` (n, C, B)."""
        self._room = room_for_others(games.base)[corridors]
        self._access = np.ascontiguousarray(games.access[:, corridors])
        self._told = np.ascontiguousarray(told)
        self._probability = np.ascontiguousarray(probability)
        self._uses_mean_flips = situation is None
        self._situation = np.zeros(told[:, 0].shape, int) if situation is None else situation.copy()
        self._told_probability = (np.stack([~told, told], axis=2) * probability[:, None]).sum(3)
        self.cells = _RELATIVE_WORK * told[..., 0].size * int(self._room.max())

    @classmethod
    def exact(
        cls, games: GameBatch, corridors: Ints, joint: JointRecommendations
    ) -> "SpareCapacity":
        probability = np.stack([joint.probability] * len(corridors))
        return cls(games, corridors, joint.told[:, corridors], probability, joint.situation)

    @classmethod
    def by_corridor(
        cls, games: GameBatch, corridors: Ints, plans: IndependentCorridors
    ) -> "SpareCapacity":
        """Conditions on one corridor alone, where each vertiport flips at its mean rate."""
        sets = [plans.occupant_sets(v) for v in corridors.tolist()]
        told = np.stack([occupants for occupants, _ in sets], axis=1)
        probability = np.stack([chances for _, chances in sets])
        possible = probability.any(axis=(0, 2))
        told, probability = told[:, :, possible], probability[:, possible]
        return cls(games, corridors, told, probability, None)

    def change(self, flips: Floats, mean_flips: Floats) -> Floats:
        """(n, G, 2, B) how much more it finds than if the others obeyed, given what it is told.

        `flips` is (n, G, 2, S or 1, B) by situation, and `mean_flips` is (n, G, 2, B).
        """
        if self._uses_mean_flips:
            flips = mean_flips[:, :, :, None]
        weighted_change = _weighted_change(
            flips, self._told, self._probability, self._situation, self._access, self._room
        )
        return ratio(weighted_change, self._told_probability)


@kernel
def _weighted_change(
    flips: Annotated[Floats, "n G 2 S B"],
    told: Annotated[Bools, "n G C B"],
    probability: Annotated[Floats, "G C B"],
    situation: Annotated[Ints, "n C B"],
    access: Annotated[Bools, "n G B"],
    room: Annotated[Ints, "G"],
) -> Floats:
    """(n, G, 2, B) the sum of probability times change, split by what the vertiport is told."""
    n, classes, recommendations, plans = told.shape
    total = np.zeros((n, classes, 2, plans))
    occupies, spare = np.zeros(n), np.zeros(n)
    for g in range(classes):
        if room[g] == 0:
            continue
        after, before = np.zeros((n, room[g] + 1)), np.zeros(room[g] + 1)
        for c in range(recommendations):
            for b in range(plans):
                if probability[g, c, b] == 0:
                    continue
                told_to_occupy = 0
                for i in range(n):
                    s = situation[i, c, b] if flips.shape[3] > 1 else 0
                    if told[i, g, c, b]:
                        told_to_occupy += 1
                        occupies[i] = 1 - flips[i, g, 1, s, b]
                    else:
                        occupies[i] = flips[i, g, 0, s, b] if access[i, g, b] else 0.0
                _expected_spare(occupies, after, before, spare)
                for i in range(n):
                    own = 1 if told[i, g, c, b] else 0
                    planned = max(room[g] - (told_to_occupy - own), 0)
                    total[i, g, own, b] += probability[g, c, b] * (spare[i] - planned)
    return total


@kernel
def _expected_spare(occupies: Floats, after: Floats, before: Floats, spare: Floats) -> None:
    """Set spare[i] to E[max(F - X, 0)], where X counts the others, who occupy with these chances.

    `after`, (n, F + 1), and `before`, (F + 1,), are work space that starts as zeros.
    """
    n, room = len(occupies), len(before) - 1
    # after[i, t] is what those after i are expected to leave spare, if t have occupied so far.
    for t in range(room):
        after[n - 1, t] = room - t
    for i in range(n - 1, 0, -1):
        for t in range(room):
            after[i - 1, t] = after[i, t] + occupies[i] * (after[i, t + 1] - after[i, t])
    # before[t] is the chance that t of those before i occupy.
    for t in range(room):
        before[t] = 1.0 if t == 0 else 0.0
    for i in range(n):
        expected = 0.0
        for t in range(room):
            expected += before[t] * after[i, t]
        spare[i] = expected
        for t in range(room - 1, 0, -1):
            before[t] += occupies[i] * (before[t - 1] - before[t])
        before[0] -= occupies[i] * before[0]
