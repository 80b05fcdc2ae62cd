"""Regret against a best response to the others' empirical play, scored out of sample.

A vertiport's excess rivals on a corridor are those that it has under the others' actions, less
those that it would have if they obeyed. The best response sees the recommendation and the noise,
and believes that

    rivals = the rivals that the plan promises + the mean excess in earlier epochs,

where the mean is over the epochs in which it was told the same on that corridor. Regret is the
cost of the action played, less the cost of that response, both under the real excess. Beliefs are
updated only after a block has been scored, so that luck in the beliefs cannot pass for regret.

Skill is the gain of the actions played over the gain of that response, both against obeying and in
the same epochs. The response's gain is the played gain plus the regret.

Where epochs depend on each other, replicas may settle differently. Each then has a mean of its
own, exponentially weighted, and shrunk towards the mean over all replicas.
"""

from typing import Annotated

import numpy as np

from corridor_env.evaluation.tallies.block import Block
from corridor_env.model.costs import TIE, flip_loss, smallest_loss, tie
from corridor_env.model.game import Game
from corridor_env.support.arrays import Bools, Floats, Floats32, Ints, Ints16, ratio
from corridor_env.support.kernels import kernel

# All four are heuristic choices.
# More independent epochs than this would add time, and no digit worth printing.
_ENOUGH_EPOCHS = 2**17
# The mean over all replicas weighs as much as this many of a replica's own epochs.
_PRIOR_EPOCHS = 30
# The share of its weight that an epoch loses with each later one.
_FORGETTING = 0.001
# Without a warm-up, this share of the first block only forms beliefs.
_TRAINING_SHARE = 0.25


class RegretTally:
    def __init__(self, game: Game, replicas: int, independent: bool) -> None:
        self._independent = independent
        # If told to yield, and to occupy. Independent epochs pool their replicas.
        shape = (2, *game.rho.shape, 1 if independent else replicas)
        self._cases, self._excess = np.zeros(shape), np.zeros(shape)
        self._has_beliefs = False
        self.epochs = np.zeros(replicas)
        self.gains, self.regrets = np.zeros((2, game.vertiports, replicas))
        """(n, B) each: the sums over the scored epochs."""

    def watch(self, block: Block) -> None:
        """Form beliefs in the warm-up."""
        self._learn(block, _excess_rivals(block), ~block.counted)

    def add(self, block: Block) -> None:
        if self._independent and self.epochs.sum() >= _ENOUGH_EPOCHS:
            return
        excess, scored = _excess_rivals(block), block.counted
        if not self._has_beliefs:
            training = np.arange(len(scored)) < _TRAINING_SHARE * len(scored)
            self._learn(block, excess, scored & training)
            scored = scored & ~training
        self._score(block, excess, scored)
        self._learn(block, excess, scored)

    def _learn(self, block: Block, excess: Ints16, columns: Bools) -> None:
        if not self._independent:
            kept = (1 - _FORGETTING) ** block.steps
            self._cases *= kept
            self._excess *= kept
        _add_excess(block.told, block.access & columns, excess, self._cases, self._excess)
        self._has_beliefs = True

    def _score(self, block: Block, excess: Ints16, scored: Bools) -> None:
        believed = self._believed_losses(block)
        response_deviates = smallest_loss(believed) < block.noise
        # Where both the vertiport and its best response obey, there is no regret.
        either_deviates = (response_deviates | block.deviated) & scored
        _add_regrets(
            np.flatnonzero(either_deviates),
            response_deviates,
            believed,
            block.told,
            block.actions,
            block.expected_others,
            excess,
            block.observed_rho,
            block.noise,
            block.games.conflict_cost,
            self.gains,
            self.regrets,
        )
        self.epochs += block.by_step(scored).sum(axis=0)

    def _believed_losses(self, block: Block) -> Floats:
        """(n, r, C) the loss from a flip, as the best response sees it."""
        cases, excess = self._cases, self._excess
        overall = ratio(excess.sum(axis=3, keepdims=True), cases.sum(axis=3, keepdims=True))
        mean_excess = (excess + _PRIOR_EPOCHS * overall) / (cases + _PRIOR_EPOCHS)
        losses, by_step = np.empty(block.told.shape), block.by_step
        _fill_believed_losses(
            by_step(block.told),
            by_step(block.access),
            by_step(block.expected_others),
            mean_excess.astype(np.float32),
            by_step(block.observed_rho),
            by_step(tie(block.rho, block.games.fine)),
            block.games.conflict_cost,
            by_step(losses),
        )
        return losses


def _excess_rivals(block: Block) -> Ints16:
    """(n, r, C)"""
    return block.rivals - block.games.airspace.rivals(block.told)


@kernel
def _add_excess(
    told: Annotated[Bools, "n r C"],
    included: Annotated[Bools, "n r C"],
    excess: Annotated[Ints16, "n r C"],
    cases: Annotated[Floats, "2 n r B", "out"],
    total: Annotated[Floats, "2 n r B", "out"],
) -> None:
    """Count the cases and sum the excess, if told to yield and if told to occupy."""
    n, r, columns = told.shape
    replicas = cases.shape[3]
    for i in range(n):
        for v in range(r):
            for b in range(replicas):
                count = count_occupying = summed = summed_occupying = 0
                for step in range(columns // replicas):
                    # An unsigned index spares the test for a negative one.
                    k = np.uint64(step * replicas + b)
                    occupying = included[i, v, k] & told[i, v, k]
                    count += included[i, v, k]
                    count_occupying += occupying
                    summed += included[i, v, k] * excess[i, v, k]
                    summed_occupying += occupying * excess[i, v, k]
                cases[0, i, v, b] += count - count_occupying
                cases[1, i, v, b] += count_occupying
                total[0, i, v, b] += summed - summed_occupying
                total[1, i, v, b] += summed_occupying


@kernel
def _fill_believed_losses(
    told: Annotated[Bools, "n r S B"],
    access: Annotated[Bools, "n r S B"],
    promised_rivals: Annotated[Floats32, "n r S B"],
    mean_excess: Annotated[Floats32, "2 n r B"],
    rho: Annotated[Floats, "n r S B"],
    ties: Annotated[Floats, "n r S B"],
    conflict_cost: float,
    losses: Annotated[Floats, "n r S B", "out"],
) -> None:
    n, r, steps, replicas = told.shape
    for i in range(n):
        for v in range(r):
            for s in range(steps):
                for b in range(replicas):
                    owner = told[i, v, s, b]
                    if_yielding, if_occupying = mean_excess[0, i, v, b], mean_excess[1, i, v, b]
                    rivals = promised_rivals[i, v, s, b] + (if_occupying if owner else if_yielding)
                    loss = flip_loss(owner, rivals, rho[i, v, s, b], conflict_cost, 0.0)
                    loss += ties[i, v, s, b]
                    losses[i, v, s, b] = loss if access[i, v, s, b] else np.inf


@kernel
def _add_regrets(
    places: Annotated[Ints, "D"],
    response_deviates: Annotated[Bools, "n C"],
    believed: Annotated[Floats, "n r C"],
    told: Annotated[Bools, "n r C"],
    actions: Annotated[Bools, "n r C"],
    promised_rivals: Annotated[Floats32, "n r C"],
    excess: Annotated[Ints16, "n r C"],
    rho: Annotated[Floats, "n r G"],
    noise: Annotated[Floats32, "n C"],
    conflict_cost: float,
    gains: Annotated[Floats, "n B", "out"],
    regrets: Annotated[Floats, "n B", "out"],
) -> None:
    """Add the gain and the regret at each of these flat places in (n, C). G is C or 1.

    A response that deviates flips every corridor that it believes to gain, or else the cheapest.
    Equally cheap flips are averaged, where an agent would draw one.
    """
    _, r, columns = told.shape
    for d in range(len(places)):
        i, k = places[d] // columns, places[d] % columns
        game = k if rho.shape[2] == columns else 0
        least = np.inf
        for v in range(r):
            if believed[i, v, k] < least:
                least = believed[i, v, k]

        played_loss = response_loss = 0.0
        played_flips = response_flips = 0
        for v in range(r):
            rivals = promised_rivals[i, v, k] + excess[i, v, k]
            loss = flip_loss(told[i, v, k], rivals, rho[i, v, game], conflict_cost, 0.0)
            if actions[i, v, k] != told[i, v, k]:
                played_loss += loss
                played_flips += 1
            if believed[i, v, k] < 0 or believed[i, v, k] == least:
                response_loss += loss
                response_flips += 1
        if least >= 0:
            response_loss /= response_flips

        played_gain = noise[i, k] - played_loss if played_flips else 0.0
        response_gain = noise[i, k] - response_loss if response_deviates[i, k] else 0.0
        replica, regret = k % regrets.shape[1], response_gain - played_gain
        gains[i, replica] += played_gain
        if abs(regret) > TIE * abs(response_gain):
            regrets[i, replica] += regret
