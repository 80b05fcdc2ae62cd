"""The one implementation of an epoch, over a batch of independent replicas."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from corridor_env.model.costs import realised_costs
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.observation import ObservationBatch
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.simulation.noise_source import NoiseSource
from corridor_env.simulation.planner import Planner
from corridor_env.simulation.queues import Queues
from corridor_env.simulation.sources import GameSource
from corridor_env.support.arrays import (
    Array,
    Bools,
    Floats,
    Floats32,
    Ints,
    Ints16,
    zeros,
)
from corridor_env.support.errors import InputError

MAX_CELLS = 2**24


def check_replicas(name: str, replicas: int, game: Game) -> int:
    if replicas > (most := MAX_CELLS // game.rho.size):
        raise InputError(
            f"{name} must be at most {most:,} for a game of this size, got {replicas:,}"
        )
    return replicas


class Streams(NamedTuple):
    """A generator for each source of chance, so that changing one leaves the others' draws."""

    games: np.random.Generator
    noise: np.random.Generator
    recommendations: np.random.Generator
    agents: np.random.Generator

    @classmethod
    def from_seed(cls, seed: int | Sequence[int] | None) -> "Streams":
        return cls(*np.random.default_rng(seed).spawn(len(cls._fields)))


@dataclass(slots=True, eq=False)
class Outcome:
    """An epoch that has been played."""

    epoch: int
    """Counted from 0."""
    seconds: float | None
    """When it started, if there is demand."""
    games: GameBatch
    plans: PlanBatch
    observations: ObservationBatch
    actions: Bools
    """(n, r, B)"""
    occupants: Ints
    """(r, B)"""
    rivals: Ints16
    """(n, r, B)"""
    deviated: Bools
    """(n, B)"""
    costs: Floats
    """(n, B) realised, noise and fines included."""
    corridor_noise: Floats | None
    """(n, r, B) the noise alone. The observation's has the fine in it."""


class Simulator:
    """Game -> plan -> recommendation and noise -> `observations`; then `step` takes actions.

    An epoch is scored from `observations`, so a plug-in must only ever be given a copy of them.
    """

    pauses_to_plan = False
    """If set, `reset` and `step` stop at the next `games`, and the caller calls `recommend`."""

    def __init__(
        self, game: Game, source: GameSource, planner: Planner, noise: NoiseSource
    ) -> None:
        """`game` gives what the source's games have in common."""
        self.source, self.planner, self.noise = source, planner, noise
        self.queues = source if isinstance(source, Queues) else None
        self._game, self._sigma = game, game.sigma[:, None].astype(np.float32)
        groups, firsts = game.corridor_groups
        self._groups = groups if len(firsts) > 1 else None

    def reset(self, streams: Streams, replicas: int, forget: bool = True) -> None:
        """Without `forget`, a learning coordinator keeps what it has learned."""
        self.streams, self.replicas, self.epoch = streams, replicas, 0
        self.noise.reset(streams.noise, replicas)
        self.planner.reset(streams.recommendations, replicas, forget)
        self._dealt: GameBatch | None = None
        n, r = self._game.rho.shape
        nobody, no_rivals = zeros((r, replicas), np.int16), zeros((n, r, replicas), np.int16)
        no_costs, no_deviations = zeros((n, replicas), float), zeros((n, replicas), bool)
        self._nothing_happens = nobody, no_rivals, no_costs, no_deviations
        at_first = self._game.airspace.occupancy_as_seen(no_rivals > 0, nobody, no_rivals)
        self._deal(self.source.first(streams.games, replicas), at_first)

    def step(self, actions: Bools) -> Outcome:
        """Play (n, r, B) actions and deal the next epoch. Occupying without access does nothing."""
        games, seen, airspace = self.games, self.observations, self._game.airspace
        told, actions = seen.recommendation, actions & seen.access
        occupants, rivals, costs, deviated = self._score(actions)
        if self.planner.coordinator.learns:
            self.planner.observe(told, actions)
        outcome = Outcome(
            self.epoch,
            self.queues.now if self.queues else None,
            games,
            self.plans,
            seen,
            actions,
            occupants,
            rivals,
            deviated,
            costs,
            self._corridor_noise,
        )
        self.epoch += 1
        last_occupancy = airspace.occupancy_as_seen(actions, occupants, rivals)
        self._deal(self.source.after(actions, rivals), last_occupancy)
        return outcome

    def ended(self, max_cycles: int) -> tuple[bool, bool]:
        """Whether an episode is now terminated, and whether it is truncated."""
        if self.queues is None:
            return False, self.epoch >= max_cycles
        drained = not self.queues.running.any()
        return drained, not drained and (self.epoch >= max_cycles or self.queues.out_of_time)

    def _score(self, actions: Bools) -> tuple[Ints16, Ints16, Floats, Bools]:
        """The outcome's occupants, rivals, costs and deviations."""
        if self.queues and self.queues.empty is not None:
            return self._nothing_happens
        seen, by_corridor = self.observations, self._corridor_noise
        occupants, rivals = self._game.airspace.occupants_and_rivals(actions)
        rho = self._true_rho if by_corridor is None else self._true_rho + by_corridor
        told, noise, c = seen.recommendation, self._margin_noise, seen.conflict_cost
        costs, deviated = realised_costs(
            told, actions, seen.access, rivals, rho, noise, c, seen.fine
        )
        return occupants, rivals, costs, deviated

    def _for_each_replica(self, array: Array) -> Array:
        """(n, r, B) in full, as kernels take it, so that it is stretched once for each game."""
        if array.shape[2] == self.replicas and array.flags.c_contiguous:
            return array
        return array.repeat(self.replicas // array.shape[2], axis=2)

    def _deal(self, games: GameBatch, last_occupancy: Ints16) -> None:
        self.games, self._last_occupancy = games, last_occupancy
        if not self.pauses_to_plan:
            self.recommend()

    def recommend(self) -> None:
        """Plan for `games`, and draw the recommendations and noise that make `observations`."""
        games = self.games
        self.plans = self.planner.plans(games)
        if games is not self._dealt:
            self._dealt = games
            self._access = self._for_each_replica(games.access)
            self._true_rho = self._for_each_replica(games.rho)
            self._rho = self._true_rho.astype(np.float32)
        told, others = self.planner.recommend()
        noise, by_corridor = self.noise.draw(), self.noise.model.by_corridor
        added = self._corridor_noise = noise * self._access if by_corridor else None
        self._margin_noise: Floats32 = zeros(told.shape[::2], np.float32) if by_corridor else noise
        if fine := self._game.fine:
            # Yielding is fined where it is told to occupy, and spares the fine elsewhere.
            fines = np.float32(fine) * (told.view(np.int8) * np.int8(2) - self._access)
            added = fines if added is None else added + fines
        self.observations = ObservationBatch(
            recommendation=told,
            access=self._access,
            rho=self._rho,
            corridor_noise=added,
            expected_others=others,
            last_occupancy=self._last_occupancy,
            queues=None if games.queues is None else games.queues.lengths,
            noise=None if by_corridor else noise,
            sigma=self._sigma,
            conflict_cost=self._game.conflict_cost,
            fine=fine,
            corridor_groups=self._groups,
        )
