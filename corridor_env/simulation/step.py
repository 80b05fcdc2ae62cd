"""The one implementation of an epoch, over a batch of independent replicas."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from corridor_env.model.costs import nominal_costs
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.observation import ObservationBatch
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.simulation.noise_source import NoiseSource
from corridor_env.simulation.planner import Planner
from corridor_env.simulation.queues import Queues
from corridor_env.simulation.sources import GameSource
from corridor_env.support.arrays import Array, Bools, Floats, Ints, read_only
from corridor_env.support.errors import InputError

MAX_CELLS = 2**24
_FEW_CELLS = 2**12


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
    games: GameBatch
    plans: PlanBatch
    observations: ObservationBatch
    actions: Bools
    """(n, r, B)"""
    occupants: Ints
    """(r, B)"""
    deviated: Bools
    """(n, B)"""
    costs: Floats
    """(n, B) realised, noise and fines included."""
    corridor_noise: Floats | None
    """(n, r, B) the noise alone. The observation's has the fine in it."""


class Simulator:
    """Game -> plan -> recommendation and noise -> `observations`; then `step` takes actions."""

    def __init__(
        self, game: Game, source: GameSource, planner: Planner, noise: NoiseSource
    ) -> None:
        """`game` gives what the source's games have in common."""
        self.source, self.planner, self.noise = source, planner, noise
        self.queues = source if isinstance(source, Queues) else None
        self._game, self._sigma = game, game.sigma[:, None].astype(np.float32)
        groups, firsts = game.corridor_groups
        self._groups = read_only(groups.copy()) if len(firsts) > 1 else None

    def reset(self, streams: Streams, replicas: int, forget: bool = True) -> None:
        """Without `forget`, a learning coordinator keeps what it has learned."""
        self.streams, self.replicas, self.epoch = streams, replicas, 0
        self.noise.reset(streams.noise, replicas)
        self.planner.reset(streams.recommendations, replicas, forget)
        self._dealt: GameBatch | None = None
        nobody = np.zeros((self._game.corridors, replicas), np.int16)
        self._deal(self.source.first(streams.games, replicas), nobody)

    def step(self, actions: Bools) -> Outcome:
        """Play (n, r, B) actions and deal the next epoch. Occupying without access does nothing."""
        games, seen = self.games, self.observations
        if games.queues is not None or not games.all_open:
            actions = actions & games.access
        occupants = np.add.reduce(actions.view(np.int8), 0, np.int16)
        flipped, rivals = actions ^ seen.recommendation, games.base.airspace.rivals_among(occupants)
        deviated, by_corridor = np.logical_or.reduce(flipped, axis=1), self._corridor_noise
        costs = nominal_costs(actions, rivals, self._open_rho, seen.conflict_cost)
        if by_corridor is None:
            costs -= seen.noise * deviated
        else:
            costs += (by_corridor * ~actions).sum(axis=1)
        if seen.fine:
            costs += seen.fine * np.add.reduce(flipped.view(np.int8), 1, np.int16)
        if self.planner.coordinator.learns:
            self.planner.observe(seen.recommendation, actions)
        outcome = Outcome(
            self.epoch, games, self.plans, seen, actions, occupants, deviated, costs, by_corridor
        )
        self.epoch += 1
        self._deal(self.source.after(actions, rivals), rivals)
        return outcome

    def ended(self, max_cycles: int) -> tuple[bool, bool]:
        """Whether an episode is now terminated, and whether it is truncated."""
        if self.queues is None:
            return False, self.epoch >= max_cycles
        drained = not self.queues.running.any()
        return drained, not drained and (self.epoch >= max_cycles or self.queues.out_of_time)

    def _arrays(self, games: GameBatch) -> tuple[Array, ...]:
        """Access, observed rho and open rho. numpy is slow to broadcast small arrays."""
        arrays = games.access, games.observed_rho, games.open_rho
        if len(games) == self.replicas or games.rho.size * self.replicas > _FEW_CELLS:
            return arrays
        return tuple(read_only(x.repeat(self.replicas, axis=2)) for x in arrays)

    def _deal(self, games: GameBatch, last_occupancy: Ints) -> None:
        self.plans = self.planner.plans(games)
        if games is not self._dealt:
            self._dealt = self.games = games
            self._access, self._rho, self._open_rho = self._arrays(games)
        told, others = self.planner.recommend()
        noise, by_corridor = self.noise.draw(), self.noise.model.by_corridor
        added = self._corridor_noise = noise * games.access if by_corridor else None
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
            last_occupancy=last_occupancy,
            queues=None if games.queues is None else games.queues.lengths,
            noise=None if by_corridor else noise,
            sigma=self._sigma,
            conflict_cost=self._game.conflict_cost,
            fine=fine,
            corridor_groups=self._groups,
        )
