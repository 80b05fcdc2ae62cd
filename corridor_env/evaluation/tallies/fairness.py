"""The Gini index of each game, where games are redrawn.

Costs pooled over many games even out whatever the coordinator does, so their index tends to 0.
"""

import numpy as np

from corridor_env.evaluation.tallies.block import Block
from corridor_env.model.costs import ginis
from corridor_env.support.arrays import Bools, Floats

# Over fewer epochs than this, a game's realised costs differ mostly by luck.
LONG_ENOUGH = 100


class FairnessTally:
    def __init__(self, active: Bools, replicas: int, period: int) -> None:
        """Each replica draws a new game every `period` epochs."""
        self._active, self._period = active, period
        self._shortest = (1, LONG_ENOUGH)[: 1 + (period >= LONG_ENOUGH)]
        self._costs = np.zeros((len(self._shortest), int(active.sum()), 1, replicas))
        self._epochs = np.zeros((1, replicas))
        self._sums = np.zeros((2, 2, replicas))

    def add(self, block: Block) -> None:
        epochs = block.first_epoch + np.arange(block.steps)
        starts = np.flatnonzero((epochs % self._period == 0) | (epochs == epochs[0]))
        kinds = (block.plans.expected_costs, block.costs)[: len(self._shortest)]
        costs = block.by_step(np.stack([x[self._active] * block.counted for x in kinds]))
        lengths = block.by_step(block.counted * 1.0)
        if self._period > 1:
            costs, lengths = np.add.reduceat(costs, starts, 2), np.add.reduceat(lengths, starts)
            costs[:, :, :1] += self._costs
            lengths[:1] += self._epochs
            goes_on = (epochs[-1] + 1) % self._period > 0
            self._costs, self._epochs = costs[:, :, -1:] * goes_on, lengths[-1:] * goes_on
            lengths[-1] *= not goes_on
        self._sums += self._closed(costs, lengths)

    def sums(self) -> Floats:
        """(2, 2, B) for planned and realised costs: the indices times their epochs, and those."""
        return self._sums + self._closed(self._costs, self._epochs)

    def _closed(self, costs: Floats, lengths: Floats) -> Floats:
        sums = np.zeros_like(self._sums)
        for k, shortest in enumerate(self._shortest):
            if (long := lengths >= shortest).any():
                index = ginis(costs[k])
                weight = lengths * (long & ~np.isnan(index))
                sums[k] = (np.nan_to_num(index) * weight).sum(axis=0), weight.sum(axis=0)
        return sums
