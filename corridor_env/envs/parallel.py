"""The PettingZoo parallel environment: the batched step with a batch of one."""

import copy
from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from corridor_env.envs import rendering
from corridor_env.envs.seeding import EpisodeSeeds
from corridor_env.envs.spaces import Interface
from corridor_env.evaluation.tallies.totals import fines_in
from corridor_env.model.game import Game
from corridor_env.scenarios.assembly import simulator_for
from corridor_env.scenarios.keywords import ScenarioOptions
from corridor_env.scenarios.scenario import Scenario, Source, as_scenario
from corridor_env.scenarios.signatures import takes_options
from corridor_env.simulation.step import Outcome
from corridor_env.support import values
from corridor_env.support.arrays import Bools, Floats
from corridor_env.support.errors import InputError

Infos = dict[str, dict[str, float]]


@takes_options()
def parallel_env(
    game: Source = None,
    *,
    action_format: str = "multidiscrete",
    relative_actions: bool = False,
    scale_observations: bool = False,
    render_mode: str | None = None,
    **options: Unpack[ScenarioOptions],
) -> "CorridorEnv":
    """A PettingZoo ParallelEnv with the agents `vertiport_0`, `vertiport_1`, ...

    Args:
        game: A Game, a Scenario, a scenario file's path, or None for the paper's setting.
        action_format: "multidiscrete" or "multibinary" for r values of 0 or 1, or "discrete"
            for one integer whose bit v is corridor v.
        relative_actions: On each corridor 0 obeys and 1 flips, instead of 0 yields and 1 occupies.
        scale_observations: Keep every value between -1 and 1, as neural networks like them.
        render_mode: "ansi", "rgb_array" or "human".
        **options: Any option of `Scenario`, such as `coordinator`, `noise` and `max_cycles`.

    An observation is a flat vector whose parts `Observation` names. The reward is minus the
    realised cost. `reset(seed=...)` makes this episode and the following ones reproducible.
    """
    scenario = as_scenario(game, options)
    interface = Interface(scenario.game, action_format, relative_actions, scale_observations)
    return CorridorEnv(scenario, interface, render_mode, options)


class CorridorEnv(ParallelEnv):  # type: ignore[misc]
    """See `parallel_env`."""

    metadata = rendering.METADATA | {"name": "corridor_v0", "is_parallelizable": True}

    def __init__(
        self,
        scenario: Scenario,
        interface: Interface,
        render_mode: str | None,
        options: Mapping[str, Any],
    ) -> None:
        self.scenario, self._interface = scenario, interface
        self._screen = rendering.Screen(self.scenario, render_mode)
        self.render_mode = render_mode
        self.max_cycles = self.scenario.episode_epochs
        base = self.scenario.game
        self.metadata = copy.deepcopy(self.metadata)
        self._names = tuple(f"vertiport_{i}" for i in range(base.vertiports))
        self.observation_spaces = {name: interface.observation_space() for name in self._names}
        self.action_spaces = {name: interface.action_space() for name in self._names}
        self.state_space = interface.observation_space(end_to_end=base.vertiports)
        self._last_episode: dict[str, Any] | None = None
        self._simulator = simulator_for(self.scenario, episodic=True)
        self._seeds = EpisodeSeeds(self.scenario.seed if "seed" in options else None)
        # For wrappers that toss their own coins. The game's chance comes from the seeds.
        self.np_random = np.random.default_rng()
        self._outcome: Outcome | None = None
        self._started = self._running = False

    def observation_space(self, agent: str) -> spaces.Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    # The next three are copies, so that a caller who sorts or edits one changes nothing here.

    @property
    def possible_agents(self) -> list[str]:
        return list(self._names)

    @possible_agents.setter
    def possible_agents(self, names: list[str]) -> None:
        self._names = tuple(names)

    @property
    def agents(self) -> list[str]:
        return list(self._names) if self._running else []

    @agents.setter
    def agents(self, names: list[str]) -> None:
        """All play or none does, so only an empty list has an effect: it ends the episode."""
        self._running = self._running and bool(names)

    @property
    def last_episode(self) -> dict[str, Any] | None:
        """The totals of the last episode that ended.

        They are `epochs`, and each agent's `cost` and `deviations`, and its `fines` if the game
        has a fine. A reset leaves them alone, so auto-resetting wrappers cannot hide them.
        """
        return copy.deepcopy(self._last_episode)

    @last_episode.setter
    def last_episode(self, totals: dict[str, Any] | None) -> None:
        self._last_episode = totals

    @property
    def game(self) -> Game:
        """The game of the epoch about to be played."""
        return self._simulator.games.game(0) if self._started else self.scenario.game

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[dict[str, Floats], Infos]:
        """Start an episode. With a seed, a coordinator forgets what it has learned."""
        self._simulator.reset(self._seeds.streams(seed), replicas=1, forget=seed is not None)
        if seed is not None:
            self.np_random = np.random.default_rng([int(seed), 1])
        self._started, self._running, self._outcome = True, True, None
        self._costs, self._deviations = [0.0] * len(self._names), [0] * len(self._names)
        self._fines = dict.fromkeys(self._names, 0.0)
        infos = {name: dict.fromkeys(self._interface.infos, 0.0) for name in self._names}
        return self._observations(), infos

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Floats], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Play an epoch."""
        if not self._running:
            raise InputError("no episode is running; call reset() first")
        told = self._simulator.observations.recommendation
        chosen = self._interface.occupying(self._read(actions)[..., None], told)
        outcome = self._outcome = self._simulator.step(chosen)
        self._seeds.is_untouched_copy = False
        names, fallback = self._names, float(outcome.plans.infeasible[0])
        costs, deviations = outcome.costs.tolist(), outcome.deviated.tolist()
        rewards, infos = {}, {}
        for i, name in enumerate(names):
            (cost,), (deviated,) = costs[i], deviations[i]
            self._costs[i] += cost
            self._deviations[i] += deviated
            rewards[name] = 0.0 - cost
            infos[name] = {"deviated": float(deviated), "fallback": fallback}
        if outcome.observations.fine:
            for name, (fine,) in zip(names, fines_in(outcome).tolist(), strict=True):
                infos[name]["fine"] = fine
                self._fines[name] += fine
        terminated, truncated = self._simulator.ended(self.max_cycles)
        if terminated or truncated:
            self._end_episode()
        if self.render_mode == "human":
            self.render()
        ended = dict.fromkeys(names, terminated), dict.fromkeys(names, truncated)
        return self._observations(), rewards, *ended, infos

    def state(self) -> Floats:
        """Every agent's observation, end to end. For a central critic, never for an actor."""
        if not self._started:
            raise InputError("no episode is running; call reset() first")
        return self._interface.vectors(self._simulator.observations).ravel()

    def render(self, *ignored: Any) -> Any:
        """Show the last epoch played. Arguments are ignored; RLlib passes one."""
        return self._screen.show(self._outcome)

    def _read(self, actions: Mapping[str, Any]) -> Bools:
        names = self._names
        if type(actions) is not dict and not isinstance(actions, Mapping):
            raise InputError(f"actions must be a dict by agent, got {values.brief(actions)}")
        try:
            if len(actions) == len(names):
                return self._interface.read([actions[name] for name in names], (len(names),))
        except (KeyError, InputError):
            pass  # Read them one by one below, to name the agent at fault.
        for name in actions:
            values.choice("agent", name, names)
        for name in names:
            if name not in actions:
                raise InputError(f"no action for {name}")
        return np.array([self._interface.read_one(actions[name], name) for name in names])

    def _observations(self) -> dict[str, Floats]:
        vectors = self._interface.vectors(self._simulator.observations)
        return {name: vectors[0, i] for i, name in enumerate(self._names)}

    def _end_episode(self) -> None:
        self._last_episode = {
            "epochs": self._simulator.epoch,
            "cost": dict(zip(self._names, self._costs, strict=True)),
            "deviations": dict(zip(self._names, self._deviations, strict=True)),
        }
        if self.scenario.game.fine:
            self._last_episode["fines"] = self._fines
        self._running = False
