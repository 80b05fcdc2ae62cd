"""The Gini index of each game, where games are redrawn.

Costs pooled over many games even out whatever the coordinator does, so their index tends to 0.
"""

import numpy as np

from corridor_env.evaluation.tallies.block import Block
from corridor_env.model.costs import ginis
from corridor_env.support.arrays import Bools, Floats

# Over fewer epochs than this, a game's realised costs differ mostly by luck. Heuristic.
LONG_ENOUGH = 100


class FairnessTally:
    def __init__(self, active: Bools, replicas: int, period: int) -> None:
        """Each replica draws a new game every `period` epochs."""
        self._active, self._period = active, period
        # The fewest epochs of a game that count, for planned costs and then for realised ones.
        self._fewest_epochs = (1, LONG_ENOUGH) if period >= LONG_ENOUGH else (1,)
        # Of the game that is still being played.
        self._costs: Floats = np.zeros((len(self._fewest_epochs), int(active.sum()), 1, replicas))
        self._epochs: Floats = np.zeros((1, replicas))
        self._sums = np.zeros((2, 2, replicas))

    def add(self, block: Block) -> None:
        planned = block.by_column(block.plans.expected_costs)
        kinds = (planned, block.costs)[: len(self._fewest_epochs)]
        costs = block.by_step(np.stack([x[self._active] * block.counted for x in kinds]))
        epochs = block.by_step(block.counted.astype(float))
        if self._period > 1:
            costs, epochs = self._finished_games(block, costs, epochs)
        self._sums += self._weighted_indices(costs, epochs)

    def sums(self) -> Floats:
        """(2, 2, B) for planned and realised costs: the indices times their epochs, and those."""
        return self._sums + self._weighted_indices(self._costs, self._epochs)

    def _finished_games(self, block: Block, costs: Floats, epochs: Floats) -> tuple[Floats, Floats]:
        """Sum the steps by game. A game that outlasts the block is carried into the next."""
        new_game = (block.first_epoch + np.arange(block.steps)) % self._period == 0
        new_game[0] = True
        starts = np.flatnonzero(new_game)
        costs, epochs = np.add.reduceat(costs, starts, axis=2), np.add.reduceat(epochs, starts)
        costs[:, :, :1] += self._costs
        epochs[:1] += self._epochs
        if (block.first_epoch + block.steps) % self._period == 0:
            self._costs, self._epochs = np.zeros_like(self._costs), np.zeros_like(self._epochs)
            return costs, epochs
        self._costs, self._epochs = costs[:, :, -1:], epochs[-1:]
        return costs[:, :, :-1], epochs[:-1]

    def _weighted_indices(self, costs: Floats, epochs: Floats) -> Floats:
        """As `sums`, from (kinds, n, games, B) costs and (games, B) epochs."""
        sums = np.zeros_like(self._sums)
        for kind, fewest in enumerate(self._fewest_epochs):
            long_enough = epochs >= fewest
            if long_enough.any():
                index = ginis(costs[kind])
                weight = epochs * (long_enough & ~np.isnan(index))
                sums[kind] = (np.nan_to_num(index) * weight).sum(axis=0), weight.sum(axis=0)
        return sums
