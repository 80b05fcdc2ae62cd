"""What deviating saved, and whether each deviation had a reason.

A deviation saves the vertiport's noise, less the loss on each corridor that it flipped. Its gain
takes those losses with the rivals that it really met. It had a reason if the saving is not negative
with the rivals that the plan led it to expect. Rational and obedient agents never deviate without
one, so their behaviour tells them apart from others, whatever they are called.
"""

from typing import Annotated

import numpy as np

from corridor_env.evaluation.tallies.block import Block
from corridor_env.model.costs import TIE, flip_loss
from corridor_env.support.arrays import Bools, Floats, Floats32, Ints, Ints16
from corridor_env.support.kernels import kernel


class GainTally:
    def __init__(self, vertiports: int) -> None:
        self.total = np.zeros(vertiports)
        """What deviating saved, against obeying with the others' actions as they were."""
        self.deviations_without_reason = 0

    def add(self, block: Block) -> None:
        self.deviations_without_reason += _add_gains(
            np.flatnonzero(block.deviated & block.counted),
            block.told,
            block.actions,
            block.rivals,
            block.expected_others,
            block.observed_rho,
            block.noise,
            block.games.conflict_cost,
            self.total,
        )


@kernel
def _add_gains(
    deviations: Annotated[Ints, "D"],
    told: Annotated[Bools, "n r C"],
    actions: Annotated[Bools, "n r C"],
    rivals: Annotated[Ints16, "n r C"],
    expected_rivals: Annotated[Floats32, "n r C"],
    rho: Annotated[Floats, "n r G"],
    noise: Annotated[Floats32, "n C"],
    conflict_cost: float,
    total: Annotated[Floats, "n", "out"],
) -> int:
    """Returns how many had no reason. `deviations` are flat places in (n, C), and G is C or 1."""
    _, r, columns = told.shape
    without_reason = 0
    for d in range(len(deviations)):
        i, k = deviations[d] // columns, deviations[d] % columns
        game = k if rho.shape[2] == columns else 0
        gain = expected_gain = float(noise[i, k])
        # Agents observe float32, so they may be out by a small share of the terms' size.
        size = abs(gain)
        for v in range(r):
            if actions[i, v, k] != told[i, v, k]:
                owner, cost, expected = told[i, v, k], rho[i, v, game], expected_rivals[i, v, k]
                gain -= flip_loss(owner, float(rivals[i, v, k]), cost, conflict_cost, 0.0)
                expected_gain -= flip_loss(owner, expected, cost, conflict_cost, 0.0)
                size += abs(cost) + conflict_cost * expected
        total[i] += gain
        without_reason += int(expected_gain < -TIE * size)
    return without_reason
