"""What each vertiport would save by best-responding to what the others really do.

The response sees its recommendation and its noise. It believes that the others on a corridor
exceed those recommended by as much as they did in earlier epochs, when it was told the same there.
It is then scored on the epochs that follow, so that luck in the beliefs cannot pass for regret.
"""

import numpy as np

from corridor_env.evaluation.tallies.block import Block
from corridor_env.model import costs
from corridor_env.model.game import Game
from corridor_env.support.arrays import Bools, Floats, ratio, unspread

# More independent epochs than this would add time, and no digit worth printing.
_ENOUGH = 2**17
# A replica's beliefs start from all replicas', which weigh as much as this many of its epochs.
_BORROWED = 30
_FORGETTING = 0.001


class RegretTally:
    def __init__(self, game: Game, replicas: int, independent: bool) -> None:
        self._independent = independent
        # Epochs and excess others, if told to yield and to occupy.
        self._seen = np.zeros((2, 2, *game.rho.shape, 1 if independent else replicas), np.float32)
        self._started = False
        self.saved, self.epochs = np.zeros((game.vertiports, replicas)), np.zeros(replicas)

    def watch(self, block: Block) -> None:
        """Form beliefs in the warm-up."""
        self._learn(block, _excess(block), ~block.counted)
        self._started = True

    def add(self, block: Block) -> None:
        if self._independent and self.epochs.sum() >= _ENOUGH:
            return
        excess, scored = _excess(block), block.counted
        if not self._started:
            early = np.arange(len(scored)) < len(scored) / 4
            self._learn(block, excess, scored & early)
            self._started, scored = True, scored & ~early
        self.saved += block.by_replica(self._savings(block, excess) * scored)
        self.epochs += block.by_step(scored).sum(axis=0)
        self._learn(block, excess, scored)

    def _learn(self, block: Block, excess: Floats, columns: Bools) -> None:
        occupying = block.told & columns
        yielding = unspread(block.games.access) & columns & ~occupying
        if not self._independent:
            self._seen *= (1 - _FORGETTING) ** block.steps
        for k, marks in enumerate((yielding, occupying)):
            for sums, news in zip(self._seen[:, k], (marks, marks * excess), strict=True):
                by_lane = news[..., None] if self._independent else block.by_step(news)
                sums += by_lane.sum(axis=2, dtype=np.float32)

    def _savings(self, block: Block, excess: Floats) -> Floats:
        """(n, C) the cost of the actions played, less that of the best response."""
        epochs, total = self._seen
        overall = ratio(total.sum(axis=3, keepdims=True), epochs.sum(axis=3, keepdims=True))
        beliefs = ((total + _BORROWED * overall) / (epochs + _BORROWED)).astype(np.float32)
        if not self._independent:
            beliefs = np.tile(beliefs, block.steps)
        games, told, c = block.games, block.told, block.games.conflict_cost
        nominal = unspread(games.rho).astype(np.float32)
        rho = nominal if block.corridor_noise is None else nominal + block.corridor_noise
        noise = np.float32(0) if block.noise is None else block.noise
        expected = block.expected_others + beliefs[0] + told * (beliefs[1] - beliefs[0])
        believed: Floats = costs.flip_losses(told, expected, rho, c, 0) + costs.tie(
            nominal, games.fine
        )
        believed = costs.closed_off(believed, unspread(games.access))
        real = costs.flip_losses(told, block.expected_others + excess, rho, c, 0)
        least = believed.min(axis=1, keepdims=True)
        # Equally cheap flips are averaged, where an agent would draw one.
        flips = (believed < 0) | (believed == least)
        chosen = np.where(least[:, 0] < 0, 1, flips.sum(axis=1, dtype=np.float32))
        best = (noise - (real * flips).sum(axis=1) / chosen) * (
            costs.smallest_loss(believed) < noise
        )
        played = noise * block.deviated - (real * (block.actions ^ told)).sum(axis=1)
        saved = best - played
        return np.asarray(saved * (np.abs(saved) > costs.TIE * np.abs(best)))


def _excess(block: Block) -> Floats:
    """(n, r, C) how many more rivals each had than it would have had if the others obeyed."""
    return block.rivals_among_others(block.actions) - block.rivals_among_others(block.told)
