"""What the engine needs of each kind of plug-in. `scenarios/plugins/` adapts users' to these."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from corridor_env.model.game_batch import GameBatch
from corridor_env.model.observation import ObservationBatch
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.protocols import NoiseModel
from corridor_env.support.arrays import Bools, Floats
from corridor_env.support.errors import InfeasibleError


class Coordinating(Protocol):
    learns: bool
    """If so, it is given a game for each replica, even where they are all the same."""

    def reset(self, rng: np.random.Generator, replicas: int, forget: bool) -> None: ...

    def solve_batch(self, games: GameBatch) -> PlanBatch: ...

    def refusal(self, games: GameBatch, index: int) -> InfeasibleError:
        """Why one of the games that it solved last has no plan."""

    def observe_batch(
        self, games: GameBatch, plans: PlanBatch, told: Bools, actions: Bools
    ) -> bool:
        """Hear of an epoch, and say whether its plans may have changed."""

    def instances(self) -> tuple[object, ...]:
        """The user's coordinator: each replica's own, if it learns."""


class Acting(Protocol):
    plugin: object
    """The agent as it was given or built."""
    memoryless: bool
    learns: bool
    scripted: bool
    """Whether it is a built-in agent that does not learn. No figure or verdict depends on this."""
    experiments: bool
    """Whether it starts out exploring."""

    @property
    def explores(self) -> bool: ...

    @property
    def adapts(self) -> bool:
        """Whether it learns, and is not frozen."""

    def act_batch(self, seen: ObservationBatch, rng: np.random.Generator) -> ArrayLike: ...

    def learn_batch(
        self, seen: ObservationBatch, actions: Bools, rewards: Floats, after: ObservationBatch
    ) -> None: ...

    def stop_exploring(self) -> None: ...

    def freeze(self) -> None: ...

    def for_vertiport(self, row: int) -> object:
        """The user's agent for one of its vertiports."""


class RowError(Exception):
    """What went wrong for one of an agent's vertiports."""

    def __init__(self, row: int, what: str) -> None:
        super().__init__(what)
        self.row = row


class Drawing(Protocol):
    plugin: NoiseModel
    """The model as it was given or built."""
    by_corridor: bool
    persistence: float
    """Its AR(1) coefficient: 0 without a memory, and 1 if its memory is unknown."""
    uncorrelated: bool
    """Whether the vertiports' draws are known to be independent."""
    draws_ahead: bool
    """Whether it can draw several epochs at once, along a first axis."""
    above: Callable[[Floats], Floats] | None

    def reset(self, rng: np.random.Generator) -> None: ...

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats: ...
