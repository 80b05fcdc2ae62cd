"""Many games of one size, as arrays."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from corridor_env.model import defaults
from corridor_env.model.airspace import Airspace
from corridor_env.model.game import Game, unchecked_game
from corridor_env.support.arrays import (
    Array,
    Bools,
    Floats,
    Ints,
    every,
    read_only,
    spread,
    unspread,
)
from corridor_env.support.errors import InputError
from corridor_env.support.values import brief, number_array


class QueueState(NamedTuple):
    lengths: Ints
    """(n, r, B)"""
    waits: Floats
    """(n, r, B) the seconds that each queue's first flight has waited."""
    awaited: Bools | None = None
    """(r, B) the open corridors for which a flight waits, where not all flights are offered."""


@dataclass(frozen=True, eq=False, repr=False)
class GameBatch:
    """B games among the same vertiports, for a coordinator's `solve_batch`.

    The games lie along the last axis, and the arrays are read-only. To try a coordinator on
    games of your own, use `GameBatch.of`.

    >>> GameBatch.of(Game([4, 5], corridors=3), Game([6, 2], corridors=3)).rho.shape
    (2, 3, 2)
    """

    base: Game
    """Gives what all the games share."""
    rho: Floats
    """(n, r, B)"""
    access: Bools
    """(n, r, B)"""
    sigma: Floats
    """(n, B)"""
    queues: QueueState | None = None

    @classmethod
    def of(cls, game: Game, *others: Game) -> "GameBatch":
        """These games, which may differ in rho, access and sigma alone."""
        games = (game, *others)
        if not all(isinstance(x, Game) for x in games):
            raise InputError(f"GameBatch.of takes each Game as an argument, got {brief(games)}")
        if not others:
            return cls(game, game.rho[..., None], game.access[..., None], game.sigma[:, None])
        if len({(x.rho.shape, x.conflict_cost, x.airspace, x.fine) for x in games}) > 1:
            raise InputError("the games of a batch may differ only in rho, access and sigma")
        parts = zip(*((x.rho, x.access, x.sigma) for x in games), strict=True)
        rho, access, sigma = (read_only(np.stack(part, axis=-1)) for part in parts)
        return cls(game, rho, access, sigma)

    @classmethod
    def varying(
        cls, base: Game, rho: Floats, access: Bools, queues: QueueState | None = None
    ) -> "GameBatch":
        """`base` with other costs and access, which need only broadcast to (n, r, B)."""
        shape = (*base.rho.shape, max(rho.shape[2], access.shape[2]))
        sigma = spread(base.sigma[:, None], shape[::2])
        return cls(base, spread(rho, shape), spread(access, shape), sigma, queues)

    def __len__(self) -> int:
        return int(self.rho.shape[2])

    def __repr__(self) -> str:
        return "GameBatch({} vertiports, {} corridors, {} games)".format(*self.rho.shape)

    @property
    def conflict_cost(self) -> float:
        return self.base.conflict_cost

    @property
    def capacity(self) -> Ints:
        """(r, 1) the same in every game."""
        return self.base.capacity[: self.rho.shape[1], None]

    @property
    def airspace(self) -> Airspace:
        return self.base.airspace

    @property
    def fine(self) -> float:
        return self.base.fine

    @property
    def waits(self) -> Floats:
        """(n, r, B) the seconds that each queue's first flight has waited; 0 without demand."""
        return spread(np.zeros(1), self.rho.shape) if self.queues is None else self.queues.waits

    @property
    def queue_lengths(self) -> Ints:
        """(n, r, B) the flights in each queue, open or closed; 0 without demand."""
        return (
            spread(np.zeros(1, int), self.rho.shape) if self.queues is None else self.queues.lengths
        )

    def game(self, index: int) -> Game:
        """One of the games."""
        rho, access, sigma = (read_only(x[index]) for x in self._by_game)
        return unchecked_game(self.base, rho, access, sigma)

    @cached_property
    def _by_game(self) -> list[Array]:
        parts = (self.rho, self.access, self.sigma)
        return [read_only(np.moveaxis(x, -1, 0).copy()) for x in parts]

    def take(self, which: ArrayLike) -> "GameBatch":
        """Some of the games, by a mask or by their numbers."""
        index = np.arange(len(self))[np.asarray(which)]

        def taken(array: Array) -> Array:
            few = unspread(array)
            picked = few if few.shape[-1] == 1 else few.take(index, axis=-1)
            return spread(picked, (*array.shape[:-1], len(index)))

        if (queues := self.queues) is not None:
            queues = QueueState(taken(queues.lengths), taken(queues.waits))
        return GameBatch(self.base, taken(self.rho), taken(self.access), taken(self.sigma), queues)

    def with_sigma(self, sigma: ArrayLike) -> "GameBatch":
        """The same games with another noise, (n, B), such as a coordinator's own estimate."""
        believed = number_array("sigma", sigma, 0, defaults.MAX_COST) if len(self) else self.sigma
        if believed.shape != self.sigma.shape:
            raise InputError(f"sigma has shape {believed.shape}, not {self.sigma.shape}")
        return dataclasses.replace(self, sigma=read_only(believed))

    @property
    def narrowed(self) -> "GameBatch":
        """With a single corridor standing for all, if within each game they are identical."""
        # Not cached: a batch that held itself would wait for the garbage collector.
        parts = map(unspread, (self.rho, self.access))
        if self.airspace.treats_corridors_alike and all(every(x == x[:, :1]) for x in parts):
            return dataclasses.replace(self, rho=self.rho[:, :1], access=self.access[:, :1])
        return self

    @property
    def alike(self) -> Bools:
        """(B,) the games whose corridors are identical."""
        rho = self.open_rho
        return np.asarray(
            (rho == rho[:, :1]).all(axis=(0, 1)) & self.airspace.treats_corridors_alike
        )

    @cached_property
    def all_open(self) -> bool:
        return every(unspread(self.access))

    @cached_property
    def open_rho(self) -> Floats:
        all_open = self.queues is None and self.all_open
        return self.rho if all_open else read_only(self.rho * self.access)


def check_games(games: object) -> GameBatch:
    if not isinstance(games, GameBatch):
        raise InputError(f"expected a GameBatch, such as GameBatch.of(game), got {brief(games)}")
    return games
