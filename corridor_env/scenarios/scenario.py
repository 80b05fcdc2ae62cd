"""A scenario: options that fit together, with their game and demand."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

import numpy as np

from corridor_env.files.text import AnyPath
from corridor_env.files.timetable.reader import Timetable
from corridor_env.model import defaults
from corridor_env.model.game import Game, check_size, one_each
from corridor_env.scenarios.crossings import check_pairs, numbered
from corridor_env.scenarios.demand import build_demand, corridor_names, pads_of, timetable_of
from corridor_env.scenarios.keywords import ScenarioOptions
from corridor_env.scenarios.layering import layer, read_keys
from corridor_env.scenarios.options import EPISODE_EPOCHS, Options
from corridor_env.scenarios.signatures import takes_options
from corridor_env.scenarios.tasks import TASKS
from corridor_env.simulation.demand import Demand, TimetableDemand
from corridor_env.support import values
from corridor_env.support.arrays import Floats
from corridor_env.support.errors import InputError


@dataclass(frozen=True, kw_only=True, repr=False)
class Scenario(Options):
    """A game, a coordinator, agents and the length of a run. The defaults are the paper's.

    Each attribute is also a keyword of `evaluate`, a key of a scenario file and, with dashes, a
    flag. `help(evaluate)` and `corridor evaluate --help` describe them.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rho is not None and self.redraw != "never":
            raise InputError(f"redraw={self.redraw!r} draws rho, so give rho_range instead of rho")
        self._check_demand()
        _ = self._built  # Refuses a bad game or timetable now, not at first use.

    @cached_property
    def _built(self) -> tuple[Game, Demand | None]:
        timetable = None if self.timetable is None else timetable_of(self)
        game = self._build_game(timetable)
        # These two refuse a list of the wrong length.
        pads_of(self, game)
        exaggeration_of(self, game)
        has_demand = timetable is not None or self.arrival_rate is not None
        return game, build_demand(self, timetable, game) if has_demand else None

    @property
    def game(self) -> Game:
        """The game. Where rho is not given, it is drawn once from `rho_range` with `seed`."""
        return self._built[0]

    @property
    def is_fixed(self) -> bool:
        """Whether every epoch has the same game."""
        return self.redraw == "never" and self.demand is None

    @property
    def demand(self) -> Demand | None:
        return self._built[1]

    @property
    def episode_epochs(self) -> int:
        if self.max_cycles is None and isinstance(self.demand, TimetableDemand):
            return self.demand.most_epochs
        return self.max_cycles or EPISODE_EPOCHS

    @classmethod
    @takes_options()
    def load(cls, path: AnyPath, **overrides: Unpack[ScenarioOptions]) -> "Scenario":
        """Read a TOML scenario file. Keywords override its keys."""
        return Scenario(**layer(read_keys(path), overrides))

    @takes_options()
    def replace(self, **changes: Unpack[ScenarioOptions]) -> "Scenario":
        """A copy with some options changed."""
        return Scenario(**layer(self.changed(), changes))

    def __repr__(self) -> str:
        return f"Scenario({', '.join(f'{k}={values.brief(v)}' for k, v in self.changed().items())})"

    def _check_demand(self) -> None:
        """Refuse options that would have no effect, so that nobody believes they had one."""
        given = self.changed().keys()
        source = given & {"timetable", "arrival_rate"}
        needs = {
            "timetable": {*self.group("timetable"), "drain_seconds"},
            "arrival_rate": {"daily_profile"},
            "timetable or arrival_rate": self.group("demand").keys() - {"epoch_seconds"},
        }
        for needed, names in needs.items():
            if not source & set(needed.split()) and given & names:
                raise InputError(f"{min(given & names)} needs {needed}")
        if len(source) > 1:
            raise InputError("give timetable or arrival_rate, not both")
        if source and (clash := given & {"rho", "rho_range", "redraw"}):
            raise InputError(
                f"{min(clash)} cannot go with {min(source)}, since queues set rho; "
                "use rho_base, rho_step and rho_cap, or rho_function"
            )
        if "rho_function" in given and (clash := given & {"rho_base", "rho_step", "rho_cap"}):
            raise InputError(f"give rho_function or {min(clash)}, not both")
        if self.rho_cap < self.rho_base:
            raise InputError(f"rho_cap is {self.rho_cap:g}, below rho_base of {self.rho_base:g}")

    def _build_game(self, timetable: Timetable | None) -> Game:
        rho: Any = self.rho
        names, corridors = self.names, self.corridors
        if timetable is not None:
            names = names or timetable.vertiport_names
            if self.access is None:
                corridors = corridors or len(timetable.corridor_names) or None
        for name, each in (("rho", rho), ("the timetable", timetable and list(names or ()))):
            if isinstance(each, list) and self.vertiports not in (None, len(each)):
                raise InputError(
                    f"{name} has {len(each)} vertiports, but vertiports is {self.vertiports}"
                )
        if not isinstance(rho, list):
            sized = (self.access, self.arrival_rate, self.sigma, self.noise_scale, self.agents)
            lists = (names, *sized, self.pads, self.exaggeration)
            lengths = [len(x) for x in lists if isinstance(x, list | tuple)]
            n = self.vertiports or (*lengths, defaults.VERTIPORTS if rho is None else 1)[0]
            check_size(n, corridors or 1)
            if timetable is not None or self.arrival_rate is not None:
                rho = self.rho_base
            drawn = np.random.default_rng(self.seed).uniform(
                self.rho_range[0], self.rho_range[1], n
            )
            rho = drawn if rho is None else [rho] * n
        game = Game(
            rho,
            corridors,
            self.conflict_cost,
            self.sigma,
            self.access,
            names,
            capacity=self.capacity,
            fine=self.fine,
        )
        if pairs := check_pairs("crossings", self.crossings or ()):
            # Only now is it known how many corridors there are to name.
            return game.replace(
                crossings=numbered(pairs, corridor_names(timetable, game.corridors))
            )
        return game


def exaggeration_of(options: Options, game: Game) -> Floats:
    """(n,) each vertiport's reported rho over its true one."""
    return one_each("exaggeration", np.array(options.exaggeration), game.vertiports)


Source = Game | Scenario | AnyPath | None


def as_scenario(source: Source, options: Mapping[str, Any]) -> Scenario:
    """What every entry point does with its first argument and its keywords."""
    if isinstance(source, Scenario) and not options:
        return source
    return Scenario(**layer(options_of(source), options))


def task(name: str) -> Scenario:
    """A named scenario for learning agents, which `evaluate` and every environment take.

    The names are "calm-v0", "cascade-v0", "unravelling-v0", "paper-v0", "rush-hour-v0" and
    "city-v0". A released task never changes.

    >>> task("cascade-v0").rho
    [3.3, 6.0, 6.0]
    """
    return Scenario(**TASKS[values.choice("task", name, TASKS)].options)


def names_a_task(source: Source) -> bool:
    """Whether it has the form of a task's name. A file of that name comes first."""
    if not isinstance(source, str) or os.path.lexists(source):
        return False
    # A name without its version counts, so that the error offers the whole name.
    return bool(re.fullmatch(r"[\w-]+-v\d+", source)) or f"{source}-v0" in TASKS


def options_of(source: Source) -> dict[str, Any]:
    if source is None:
        return {}
    if isinstance(source, Scenario):
        return source.changed()
    if isinstance(source, Game):
        return source.to_dict()
    if names_a_task(source):
        return task(str(source)).changed()
    if isinstance(source, str | os.PathLike):
        return read_keys(source)
    raise InputError(f"expected a Game, a Scenario or a file's path, got {values.brief(source)}")
