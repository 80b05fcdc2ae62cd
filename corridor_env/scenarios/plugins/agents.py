"""Lets an agent that knows only single observations play a batch."""

import copy
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from corridor_env.model.actions import read_either
from corridor_env.model.observation import Observation, ObservationBatch
from corridor_env.scenarios.plugins import registry
from corridor_env.support.arrays import Bools, Floats
from corridor_env.support.errors import InputError, describe_failure


class RowError(Exception):
    """What went wrong for one of a batch's vertiports."""

    def __init__(self, row: int, what: str) -> None:
        super().__init__(what)
        self.row = row


class OneByOne:
    """An object is copied for each vertiport and replica, so that none shares another's memory.

    A function, or an object that says it is `memoryless`, serves them all.
    """

    def __init__(self, agent: Any) -> None:
        self._agent = agent
        self.memoryless = bool(getattr(agent, "memoryless", False))
        self.learns = hasattr(agent, "learn")
        self._copies: list[list[Any]] = []
        self._takes_rng = registry.has_parameter(_acting(agent), "rng")

    def act_batch(self, observations: ObservationBatch, rng: np.random.Generator) -> Bools:
        k, r, replicas = observations.recommendation.shape
        if not self._copies:
            self._copies = [[self._copy(rng) for _ in range(replicas)] for _ in range(k)]
        extra = {"rng": rng} if self._takes_rng else {}
        actions = np.empty((k, replicas, r), bool)
        for row, vectors in enumerate(observations.vectors().view(Observation)):
            for replica, agent in enumerate(self._copies[row]):
                action = _call(row, _acting(agent), vectors[replica], **extra)
                try:
                    actions[row, replica] = read_either(action, (), r)
                except InputError as error:
                    raise RowError(row, f"returned a bad action: {error}") from None
        return actions.transpose(0, 2, 1)

    def learn_batch(
        self, seen: ObservationBatch, actions: Bools, rewards: Floats, after: ObservationBatch
    ) -> None:
        if not self.learns:
            return
        before, later = (x.vectors().view(Observation) for x in (seen, after))
        played = actions.transpose(0, 2, 1).astype(int)
        for row, agents in enumerate(self._copies):
            steps = zip(before[row], played[row], rewards[row].tolist(), later[row], strict=True)
            for agent, step in zip(agents, steps, strict=True):
                _call(row, agent.learn, *step)

    @property
    def explores(self) -> bool:
        return any(getattr(agent, "explores", False) for row in self._copies for agent in row)

    def stop_exploring(self) -> None:
        for row, agents in enumerate(self._copies):
            for agent in agents:
                if hasattr(agent, "stop_exploring"):
                    _call(row, agent.stop_exploring)

    def freeze(self) -> None:
        self.learns = False

    def for_vertiport(self, index: int) -> Any:
        """The first replica's copy."""
        return self._copies[index][0] if self._copies else self._agent

    def _copy(self, rng: np.random.Generator) -> Any:
        if self.memoryless or inspect.isroutine(self._agent):
            return self._agent
        twin = own_copy(self._agent)
        # Copies of one generator would make the replicas toss the same coins.
        for name, value in list(getattr(twin, "__dict__", {}).items()):
            if isinstance(value, np.random.Generator):
                vars(twin)[name] = np.random.default_rng(
                    [value.integers(2**63), rng.integers(2**63)]
                )
        return twin


def own_copy(plugin: Any) -> Any:
    try:
        return copy.deepcopy(plugin)
    except Exception as error:
        raise InputError(
            f"{type(plugin).__name__} cannot be copied, and each replica needs its own "
            f"({describe_failure(error)}); keep what cannot be copied outside the object"
        ) from error


def _acting(agent: Any) -> Callable[..., Any]:
    act: Callable[..., Any] = getattr(agent, "act", agent)
    return act


def _call(row: int, method: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    try:
        return method(*arguments, **keywords)
    except Exception as error:
        raise RowError(row, f"raised {describe_failure(error)}") from error
