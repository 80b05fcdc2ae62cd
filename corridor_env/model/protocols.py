"""What a plug-in must offer. No base class is needed: having the method is enough."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.observation import Observation, ObservationBatch
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.plan import Plan
from corridor_env.support.arrays import Bools


@runtime_checkable
class Coordinator(Protocol):
    """Turns a game into a plan.

    One that learns also has `observe(feedback)`, called with a `Feedback` after each epoch. It is
    copied for each replica, and asked for a new plan each epoch unless `observe` returns False.

    If `solve` has a parameter `waits`, it is given (n, r) seconds: how long the first flight in
    each queue has waited. If it has `queue_lengths`, it is given the (n, r) flights in each queue.
    Without demand, both are zeros.
    """

    def solve(self, game: Game) -> Plan:
        """Return a plan, or raise InfeasibleError. A plan is reused while its game recurs."""


@runtime_checkable
class BatchCoordinator(Coordinator, Protocol):
    """A coordinator that also solves many games in one call, for speed.

    One that learns has `observe_batch(feedback)`, called with a `FeedbackBatch` after each epoch.
    A single copy then serves all replicas: game k of every batch is replica k's. It may also have
    `for_replica(index)`, which gives `report.coordinators` one for each.
    """

    def solve_batch(self, games: GameBatch) -> PlanBatch:
        """Return the plans that `solve` would, with the games that have none marked."""


@dataclass(frozen=True, slots=True, eq=False)
class Feedback:
    """What a coordinator sees of an epoch: never the noise, nor the realised costs."""

    game: Game
    plan: Plan
    """Its own, or the fallback if it had none."""
    recommendation: Bools
    """(n, r)"""
    actions: Bools
    """(n, r)"""


@dataclass(frozen=True, slots=True, eq=False)
class FeedbackBatch:
    """`Feedback` from B replicas at once."""

    games: GameBatch
    plans: PlanBatch
    """Its own, with the fallback where it had none."""
    recommendation: Bools
    """(n, r, B)"""
    actions: Bools
    """(n, r, B)"""


@runtime_checkable
class NoiseModel(Protocol):
    """What the world draws, in units of each vertiport's sigma. It is copied at each reset.

    It may also have `above(x)`, the probability that a draw exceeds each x, which gives reports
    their predicted rates (a vertiport's corridors must then be independent), and
    `memoryless = True` if epochs are independent, which allows exact limits and settled rates.
    """

    kind: str
    """"margin" for one draw that any deviation saves, or "corridor" for one on each rho."""

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> ArrayLike:
        """One epoch's noise for B independent replicas: (n, B), or (n, r, B) by corridor."""


@runtime_checkable
class Agent(Protocol):
    """Plays one vertiport. A plain function with the signature of `act` is an agent too.

    An object is copied for each vertiport and replica. It may also have
    `learn(observation, action, reward, next_observation)`, called after each epoch, and
    `stop_exploring()`, called when a warm-up ends. If `act` has a parameter `rng`, it is given
    the run's seeded generator.
    """

    def act(self, observation: Observation) -> ArrayLike:
        """Return r values of 0 or 1, or one integer whose bit v says whether to occupy v."""


@runtime_checkable
class BatchAgent(Protocol):
    """Plays k vertiports in B replicas at once, for speed. Each must use only its own row.

    Set `memoryless = True` if an action depends on nothing from earlier epochs, not even
    `last_occupancy`. Epochs are then independent, which allows exact binomial limits.

    A learner also has `learn_batch(observations, actions, rewards, next_observations)`.
    """

    def act_batch(self, observations: ObservationBatch, rng: np.random.Generator) -> ArrayLike:
        """Return (k, r, B) of 0 or 1, taking any randomness from `rng`."""


def overrides(plugin: object, method: str, owner: object) -> bool:
    """Whether the plug-in replaces the `method` of `owner`, which is itself or one of its classes.

    The batch form that `owner` offers would then bypass the replacement, and must not be used.
    """
    for layer in (plugin, *type(plugin).__mro__):
        if layer is owner:
            break
        if method in getattr(layer, "__dict__", ()):
            return True
    return False
