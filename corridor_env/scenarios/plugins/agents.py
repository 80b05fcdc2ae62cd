"""An agent as the engine's `Acting`, whether it plays batches or single observations."""

from collections.abc import Callable, Mapping
from types import BuiltinFunctionType, FunctionType, MethodType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from corridor_env.model.actions import read_either
from corridor_env.model.observation import Observation, ObservationBatch
from corridor_env.scenarios.plugins import registry
from corridor_env.scenarios.plugins.copying import own_copy
from corridor_env.simulation.plugins import Acting, RowError
from corridor_env.support.arrays import Bools, Floats
from corridor_env.support.errors import InputError, describe_failure
from corridor_env.support.values import brief


def load_agent(spec: object, settings: Mapping[str, object]) -> Acting:
    agent = registry.build("agent", spec, settings)
    if hasattr(agent, "act_batch"):
        return _Batched(agent)
    if not (hasattr(agent, "act") or callable(agent)):
        raise InputError(f"{brief(spec)} is not an agent: give a function, or an object with act()")
    return _OneByOne(agent)


class _Batched:
    def __init__(self, agent: Any) -> None:
        self.plugin = agent
        self.memoryless = bool(getattr(agent, "memoryless", False))
        self.learns = hasattr(agent, "learn_batch")
        self.scripted = self.memoryless and registry.is_built_in(agent)
        self.experiments = _experiments(agent)
        self._agent = own_copy(agent) if self.learns else agent
        self._needs_seed = self.learns

    @property
    def explores(self) -> bool:
        return bool(getattr(self._agent, "explores", False))

    @property
    def adapts(self) -> bool:
        return self.learns and getattr(self._agent, "frozen", False) is not True

    def act_batch(self, seen: ObservationBatch, rng: np.random.Generator) -> ArrayLike:
        if self._needs_seed:
            self._agent, self._needs_seed = own_copy(self._agent, rng), False
        chosen: ArrayLike = self._agent.act_batch(seen, rng)
        return chosen

    def learn_batch(
        self, seen: ObservationBatch, actions: Bools, rewards: Floats, after: ObservationBatch
    ) -> None:
        self._agent.learn_batch(seen, actions, rewards, after)

    def stop_exploring(self) -> None:
        _if_offered(self._agent, "stop_exploring")

    def freeze(self) -> None:
        _if_offered(self._agent, "freeze")

    def for_vertiport(self, row: int) -> object:
        return _if_offered(self._agent, "for_vertiport", row)


class _OneByOne:
    """An object is copied for each vertiport and replica, so that none shares another's memory.

    A function, or an object that says it is `memoryless`, serves them all.
    """

    scripted = False

    def __init__(self, agent: Any) -> None:
        self.plugin = agent
        self.memoryless = bool(getattr(agent, "memoryless", False))
        self.learns = hasattr(agent, "learn")
        self.experiments = _experiments(agent)
        self._copies: list[list[Any]] = []
        self._takes_rng = registry.has_parameter(_acting(agent), "rng")

    def act_batch(self, seen: ObservationBatch, rng: np.random.Generator) -> Bools:
        k, r, replicas = seen.recommendation.shape
        if not self._copies:
            self._copies = [[self._copy(rng) for _ in range(replicas)] for _ in range(k)]
        extra = {"rng": rng} if self._takes_rng else {}
        actions = np.empty((k, replicas, r), bool)
        for row, vectors in enumerate(seen.vectors().view(Observation)):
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
        before, later = (x.vectors().view(Observation) for x in (seen, after))
        played = actions.transpose(0, 2, 1).astype(int)
        for row, agents in enumerate(self._copies):
            steps = zip(before[row], played[row], rewards[row].tolist(), later[row], strict=True)
            for agent, step in zip(agents, steps, strict=True):
                _call(row, agent.learn, *step)

    @property
    def adapts(self) -> bool:
        return self.learns

    @property
    def explores(self) -> bool:
        return any(getattr(agent, "explores", False) for row in self._copies for agent in row)

    def stop_exploring(self) -> None:
        for row, agents in enumerate(self._copies):
            for agent in agents:
                _call(row, _if_offered, agent, "stop_exploring")

    def freeze(self) -> None:
        self.learns = False

    def for_vertiport(self, row: int) -> object:
        """The first replica's copy."""
        return self._copies[row][0] if self._copies else self.plugin

    def _copy(self, rng: np.random.Generator) -> Any:
        is_function = isinstance(self.plugin, FunctionType | MethodType | BuiltinFunctionType)
        return self.plugin if self.memoryless or is_function else own_copy(self.plugin, rng)


def _experiments(agent: object) -> bool:
    return bool(getattr(agent, "explores", hasattr(agent, "stop_exploring")))


def _if_offered(agent: object, method: str, *arguments: object) -> object:
    """The method's result, or the agent itself if it has no such method."""
    return getattr(agent, method)(*arguments) if hasattr(agent, method) else agent


def _acting(agent: Any) -> Callable[..., Any]:
    act: Callable[..., Any] = getattr(agent, "act", agent)
    return act


def _call(row: int, method: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    try:
        return method(*arguments, **keywords)
    except Exception as error:
        raise RowError(row, f"raised {describe_failure(error)}") from error
