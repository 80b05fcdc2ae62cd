"""Totals that matter when play changes over time: curves, and what became of the margins."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from corridor_env.evaluation.tallies.block import Block
from corridor_env.model.costs import flip_losses
from corridor_env.model.game import Game
from corridor_env.support.arrays import Floats, ratio, unspread
from corridor_env.support.words import listing
from corridor_env.theory.prediction import ROLES

if TYPE_CHECKING:
    import pandas as pd

_MOST_BINS = 100
# A margin that lost less than this share of the conflict cost explains nothing.
_EATEN = 0.002
_CULPRITS_SHARE = 0.8


@dataclass(frozen=True)
class Curves:
    """Play against time, warm-up included, averaged over the replicas."""

    epoch: tuple[int, ...]
    """The last epoch of each stretch."""
    rate: dict[str, tuple[tuple[float | None, ...], ...]]
    """By role, or "all": each vertiport's deviation rate in each stretch."""
    cost: tuple[tuple[float | None, ...], ...]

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
            self._sums, self._width = np.concatenate([merged, 0 * merged]), 2 * self._width
        bins = (self._steps + np.arange(block.steps)) // self._width
        starts = np.flatnonzero(np.diff(bins, prepend=-1)) * block.replicas
        marks = np.concatenate([block.roles, block.roles & block.deviated])
        sums = self._sums[bins[0] : bins[-1] + 1].transpose(1, 2, 0)
        sums[:-2] += np.add.reduceat(marks, starts, axis=2, dtype=np.int32)
        sums[-2] += np.add.reduceat(block.costs, starts, axis=1)
        sums[-1] += np.diff(starts, append=len(block.counted))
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
    return tuple(tuple(None if x != x else float(f"{x:.6g}") for x in row) for row in rows)


class MarginTally:
    """The loss from a flip as promised, and as the others' real moves left it."""

    def __init__(self, game: Game) -> None:
        self._game = game
        # Corridors, promised losses, real losses and flips.
        self._sums = np.zeros((4, 2, game.vertiports))

    def add(self, block: Block) -> None:
        told, games = block.told, block.games
        columns = block.counted & block.plans.promised
        rho, c = unspread(games.rho).astype(np.float32), games.conflict_cost
        others = block.rivals_among_others(block.actions)
        promised, real = (
            flip_losses(told, x, rho, c, games.fine) for x in (block.expected_others, others)
        )
        n, occupying = len(told), told & columns
        cases = np.array([games.access & columns & ~occupying, occupying], np.float32)
        # Where all with access fit, a flip harms nobody else.
        flips = (block.actions ^ told) & games.airspace.overfull(games.access.sum(axis=0))
        parts = np.array([cases[0] + cases[1], promised, real, flips], np.float32)
        by_vertiport = parts.reshape(4, n, -1).transpose(1, 0, 2) @ cases.reshape(
            2, n, -1
        ).transpose(1, 2, 0)
        self._sums += by_vertiport.transpose(1, 2, 0)

    def explain(self, i: int, role: str) -> str | None:
        """Whose deviations ate vertiport i's margin in this role, if anybody's did."""
        corridors, promised, real, flips = self._sums
        before, after = ratio(np.array([promised, real])[..., i], corridors[:, i], np.inf)
        told = {"yield": 0, "occupy": 1}.get(role, int(after.argmin()))
        names = self._game.names
        # An owner's margin is eaten by intruders, and a yielder's by owners who stay home.
        blame = flips[1 - told] * (np.arange(len(names)) != i)
        if before[told] <= after[told] + _EATEN * self._game.conflict_cost or not blame.any():
            return None
        order = np.argsort(-blame)
        enough = np.searchsorted(blame[order].cumsum(), _CULPRITS_SHARE * blame.sum()) + 1
        culprits = listing([names[j] for j in sorted(order[:enough])])
        deed = "occupying when told to yield" if told else "yielding when told to occupy"
        return (
            f"{names[i]}'s margin when told to {('yield', 'occupy')[told]} was eaten, "
            f"from {before[told]:.3g} to {after[told]:.3g}, by {culprits} {deed}."
        )
