"""Totals that matter when play changes over time: curves, and what became of the margins."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from corridor_env.evaluation.tallies.block import Block
from corridor_env.files.field_types import NOT_EMPTY, Share
from corridor_env.model.costs import flip_loss
from corridor_env.model.game import Game
from corridor_env.support.arrays import Bools, Floats, Ints16, ratio
from corridor_env.support.errors import InputError
from corridor_env.support.kernels import kernel
from corridor_env.support.words import listing
from corridor_env.theory.prediction import ROLES

if TYPE_CHECKING:
    import pandas as pd

_MOST_BINS = 100
# Both are heuristic. A margin that lost less than this share of the conflict cost explains nothing.
_LEAST_MARGIN_LOST = 0.002
# The vertiports that are named together made at least this share of the harmful flips.
_SHARE_EXPLAINED = 0.8


@dataclass(frozen=True)
class Curves:
    """Play against time, warm-up included, averaged over the replicas."""

    epoch: Annotated[tuple[int, ...], NOT_EMPTY]
    """The last epoch of each stretch."""
    rate: dict[str, tuple[tuple[Share | None, ...], ...]]
    """By role, or "all": each vertiport's deviation rate in each stretch."""
    cost: tuple[tuple[float | None, ...], ...]

    def _check_loaded(self, where: str) -> None:
        if "all" not in self.rate:
            raise InputError(f"{where}.rate lacks 'all'")
        for curves in (self.cost, *self.rate.values()):
            if [len(curve) for curve in curves] != [len(self.epoch)] * len(self.cost):
                raise InputError(f"{where} must have a value for each vertiport and stretch")

    def to_frame(self) -> "pd.DataFrame":
        """A row for each vertiport, by number, and stretch."""
        import pandas as pd

        index = pd.MultiIndex.from_product([range(len(self.cost)), self.epoch])
        columns = {f"rate_{role}".removesuffix("_all"): x for role, x in self.rate.items()}
        flat = {k: np.array(x, float).ravel() for k, x in (columns | {"cost": self.cost}).items()}
        return pd.DataFrame(flat, index.set_names(["vertiport", "epoch"])).reset_index()


class CurveTally:
    """Neighbouring stretches merge as the run grows, so its length need not be known."""

    def __init__(self, vertiports: int) -> None:
        # Epochs by role, deviations by role, cost, and all epochs.
        self._sums = np.zeros((_MOST_BINS, 2 * len(ROLES) + 2, vertiports))
        self._steps, self._width = 0, 1

    def add(self, block: Block) -> None:
        while self._steps + block.steps > self._width * _MOST_BINS:
            merged = self._sums[::2] + self._sums[1::2]
            self._sums = np.concatenate([merged, np.zeros_like(merged)])
            self._width *= 2
        bins = (self._steps + np.arange(block.steps)) // self._width
        first_columns = np.flatnonzero(np.diff(bins, prepend=-1)) * block.replicas
        marks = np.concatenate([block.roles, block.roles & block.deviated])
        # A view of the bins that this block reaches, with the bins last.
        sums = self._sums[bins[0] : bins[-1] + 1].transpose(1, 2, 0)
        sums[:-2] += np.add.reduceat(marks, first_columns, axis=2, dtype=np.int32)
        sums[-2] += np.add.reduceat(block.costs, first_columns, axis=1)
        sums[-1] += np.diff(first_columns, append=len(block.counted))
        self._steps += block.steps

    def curves(self) -> Curves:
        ends = [*range(self._width, self._steps, self._width), self._steps]
        sums = self._sums[: len(ends)].transpose(1, 2, 0)
        epochs, deviations = np.split(sums[:-2], 2)
        rates = {role: _series(deviations[k], epochs[k]) for k, role in enumerate(ROLES)}
        overall = _series(deviations.sum(axis=0), epochs.sum(axis=0))
        return Curves(tuple(ends), {"all": overall} | rates, _series(sums[-2], sums[-1]))


def _series(top: Floats, bottom: Floats) -> Any:
    rows = ratio(top, bottom, np.nan).tolist()
    return tuple(tuple(None if math.isnan(x) else float(f"{x:.6g}") for x in row) for row in rows)


class MarginTally:
    """The loss from a flip as promised, and as the others' real moves left it."""

    def __init__(self, game: Game) -> None:
        self._game = game
        # Corridors, promised losses and real losses; if told to yield, and to occupy.
        self._sums = np.zeros((3, 2, game.vertiports))
        self._flips = np.zeros((2, *game.rho.shape))

    def add(self, block: Block) -> None:
        games = block.games
        _add_margins(
            block.access & (block.counted & block.promised),
            block.told,
            block.actions,
            games.airspace.rivals(block.access) > 0,
            block.promised_losses,
            block.rivals,
            block.rho,
            games.conflict_cost,
            games.fine,
            self._sums,
            self._flips,
        )

    def explain(self, i: int, role: str) -> str | None:
        """Whose deviations ate vertiport i's margin in this role, if anybody's did."""
        corridors, promised, real = self._sums
        before, after = ratio(np.array([promised, real])[..., i], corridors[:, i], np.inf)
        told = {"yield": 0, "occupy": 1}.get(role, int(after.argmin()))
        names = self._game.names
        # An owner's margin is eaten by intruders, and a yielder's by owners who stay home.
        flips = self._flips[1 - told][:, self._corridors_that_matter_to(i)].sum(axis=1)
        blame = flips * (np.arange(len(names)) != i)
        if (
            before[told] <= after[told] + _LEAST_MARGIN_LOST * self._game.conflict_cost
            or not blame.any()
        ):
            return None
        worst_first = np.argsort(-blame)
        enough = np.searchsorted(blame[worst_first].cumsum(), _SHARE_EXPLAINED * blame.sum()) + 1
        culprits = listing([names[j] for j in sorted(worst_first[:enough])])
        deed = "occupying when told to yield" if told else "yielding when told to occupy"
        return (
            f"{names[i]}'s margin when told to {('yield', 'occupy')[told]} fell "
            f"from {before[told]:.3g} to {after[told]:.3g}, because of {culprits} {deed}."
        )

    def _corridors_that_matter_to(self, i: int) -> Bools:
        """(r,) those that it may use, and those that cross them."""
        own, pairs = self._game.access[i], self._game.airspace.crossing_pairs
        matter = own.copy()
        matter[pairs[own[pairs].any(axis=1)]] = True
        return np.asarray(matter)


@kernel
def _add_margins(
    included: Annotated[Bools, "n r C"],
    told: Annotated[Bools, "n r C"],
    actions: Annotated[Bools, "n r C"],
    contested: Annotated[Bools, "n r C"],
    promised_losses: Annotated[Floats, "n r C"],
    rivals: Annotated[Ints16, "n r C"],
    rho: Annotated[Floats, "n r C"],
    conflict_cost: float,
    fine: float,
    sums: Annotated[Floats, "3 2 n", "out"],
    flips: Annotated[Floats, "2 n r", "out"],
) -> None:
    """A flip counts only on a `contested` corridor: where all with access fit, it harms nobody."""
    n, r, columns = told.shape
    for i in range(n):
        for v in range(r):
            for k in range(columns):
                if included[i, v, k]:
                    owner, met = told[i, v, k], float(rivals[i, v, k])
                    case = np.uint8(owner)
                    sums[0, case, i] += 1
                    sums[1, case, i] += promised_losses[i, v, k]
                    sums[2, case, i] += flip_loss(owner, met, rho[i, v, k], conflict_cost, fine)
                    flips[case, i, v] += contested[i, v, k] & (actions[i, v, k] != owner)
