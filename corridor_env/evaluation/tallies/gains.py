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
from corridor_env.support.arrays import Bools, Floats, Floats32, Ints16
from corridor_env.support.kernels import kernel


class GainTally:
    def __init__(self, vertiports: int) -> None:
        self.total = np.zeros(vertiports)
        """What deviating saved, against obeying with the others' actions as they were."""
        self.deviations_without_reason = 0

    def add(self, block: Block) -> None:
        self.deviations_without_reason += _add_gains(
            block.deviated & block.counted,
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
    deviated: Annotated[Bools, "n C"],
    told: Annotated[Bools, "n r C"],
    actions: Annotated[Bools, "n r C"],
    rivals: Annotated[Ints16, "n r C"],
    expected_rivals: Annotated[Floats32, "n r C"],
    rho: Annotated[Floats, "n r G"],
    noise: Annotated[Floats32, "n C"],
    conflict_cost: float,
    total: Annotated[Floats, "n", "out"],
) -> int:
    """Returns how many deviations had no reason. G is C, or 1 if all columns share their rho."""
    n, r, columns = told.shape
    c, without_reason = conflict_cost, 0
    for i in range(n):
        for k in range(columns):
            if not deviated[i, k]:
                continue
            game = k if rho.shape[2] == columns else 0
            gain = expected_gain = float(noise[i, k])
            # Agents observe float32, so they may be out by a small share of the terms' size.
            size = abs(gain)
            for v in range(r):
                owner, cost, expected = told[i, v, k], rho[i, v, game], expected_rivals[i, v, k]
                if actions[i, v, k] != owner:
                    gain -= flip_loss(owner, float(rivals[i, v, k]), cost, c, 0.0)
                    expected_gain -= flip_loss(owner, expected, cost, c, 0.0)
                    size += abs(cost) + c * expected
            total[i] += gain
            if expected_gain < -TIE * size:
                without_reason += 1
    return without_reason
