"""Every option of a run. Python keywords, command-line flags and file keys all come from here."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from corridor_env.files import formats
from corridor_env.files.dates import DATE_ORDERS
from corridor_env.files.text import AnyPath
from corridor_env.files.times import TIME_FORMATS
from corridor_env.files.timetable import Timetable, read_timetable
from corridor_env.model import defaults, values
from corridor_env.model.errors import InputError
from corridor_env.model.game import Game, check_cost, check_rho, check_sigma, check_size
from corridor_env.simulation import options as o
from corridor_env.simulation.demand import Demand, TimetableDemand, build_demand
from corridor_env.simulation.options import Option, one_of, option

FORMAT_VERSION = 1
EPISODE_EPOCHS = 100
MAX_EPOCHS = 2_000_000_000


def _objective(name: str, value: Any) -> Any:
    return value if callable(value) else values.choice(name, value, defaults.OBJECTIVES)


@dataclass(frozen=True, kw_only=True, repr=False)
class Scenario:
    """A game, a coordinator, agents and the length of a run. The defaults are the paper's.

    Each attribute is also a keyword of `evaluate`, a key of a scenario file and, with dashes, a
    flag. `corridor evaluate --help` describes them.
    """

    rho: Any = option(
        None, "game", o.as_lists(check_rho), "A,B,..",
        "Each vertiport's cost of yielding. For one a corridor, part the rows with ';'. "
        "By default drawn from rho_range.",
    )  # fmt: skip
    vertiports: int | None = option(
        None, "game", o.whole(1, defaults.MAX_VERTIPORTS), "N",
        f"How many vertiports, where nothing else says; by default {defaults.VERTIPORTS}.",
    )  # fmt: skip
    corridors: int | None = option(
        None, "game", o.whole(1, defaults.MAX_CORRIDORS), "R",
        f"How many corridors; by default {defaults.CORRIDORS}, or as many as rho or access has.",
    )  # fmt: skip
    conflict_cost: float = option(
        defaults.CONFLICT_COST, "game", check_cost, "C", "The cost of each other occupant met."
    )
    sigma: Any = option(
        defaults.SIGMA, "game", o.as_lists(check_sigma), "S,..",
        "The size of the noise as the coordinator believes it: one value, or one a vertiport.",
    )  # fmt: skip
    access: Any = option(
        None, "game", o.as_lists(values.mask), "1,0;..",
        "Who can use which corridor: a row of 0/1 for each vertiport.",
    )  # fmt: skip
    names: tuple[str, ...] | None = option(
        None, "game", values.words, "A,B,..", "The vertiports' names in reports."
    )
    rho_range: tuple[float, float] = option(
        defaults.RHO_RANGE, "game", o.cost_range, "LOW,HIGH", "Draw rho uniformly from here."
    )
    redraw: str = one_of("never", "play", ("never", "episode", "epoch"), "When to draw rho anew.")

    timetable: Any = option(
        None, "demand", o.table, "FILE", "Flights, from CSV, TSV or xlsx. It runs until they leave."
    )
    arrival_rate: Any = option(
        None, "demand", o.rates, "R,..", "Poisson flights an hour: one value, or one a vertiport."
    )
    daily_profile: Any = option(
        None, "demand", o.weights, "W,..", "Weights on arrival_rate for equal parts of the day."
    )
    epoch_seconds: float = option(
        defaults.EPOCH_SECONDS, "demand", o.real(0.01, 86_400), "S", "The length of an epoch."
    )
    closures: Any = option(
        None, "demand", o.closures, "V,START,END;..",
        "Close a corridor, or all, between two clock times: 'all,7:00,7:30;1,16:00,18:00'.",
    )  # fmt: skip
    drain_seconds: float = option(
        defaults.DRAIN_SECONDS, "demand", o.real(0, 1e9), "S",
        "How long after a timetable's last flight to wait for the queues to drain.",
    )  # fmt: skip
    rho_base: float = option(defaults.RHO_BASE, "demand", check_cost, "RHO", "rho with one flight.")
    rho_step: float = option(
        defaults.RHO_STEP,
        "demand",
        o.real(0, defaults.MAX_COST),
        "RHO",
        "What each further flight adds.",
    )
    rho_cap: float = option(
        defaults.RHO_CAP, "demand", check_cost, "RHO", "The most that rho gets."
    )
    rho_function: Any = option(
        None,
        "demand",
        o.function,
        "module:f",
        "Instead, your function from a queue's length to rho.",
    )

    origin_column: str | None = option(None, "timetable", o.text, "NAME", "Has the vertiport.")
    time_column: str | None = option(None, "timetable", o.text, "NAME", "Has the scheduled time.")
    date_column: str | None = option(None, "timetable", o.text, "NAME", "Has the date, or none.")
    corridor_column: str | None = option(
        None, "timetable", o.text, "NAME", "Has the corridor, or none."
    )
    time_format: str | None = one_of(None, "timetable", TIME_FORMATS, "What a plain number means.")
    date_order: str | None = one_of(None, "timetable", DATE_ORDERS, "How to read 01/02/2024.")
    encoding: str | None = option(None, "timetable", o.text, "NAME", "Such as cp1251 or shift_jis.")
    sheet: str | None = option(None, "timetable", o.text, "NAME", "The sheet of an xlsx file.")

    coordinator: Any = option(
        "restricted", "coordinator", o.plugin("solve"), "NAME", "A name, or module:Class."
    )
    alpha: float = option(
        defaults.ALPHA, "coordinator", values.confidence, "P",
        "The promise: a vertiport has reason to disobey with probability at most 1 - alpha.",
    )  # fmt: skip
    guarantee: str = one_of(
        defaults.GUARANTEE, "coordinator", defaults.GUARANTEES,
        "What alpha covers: the paper's constraints; a vertiport under corridor noise too; that "
        "nobody deviates; or noise of any shape.",
    )  # fmt: skip
    objective: Any = option(
        defaults.OBJECTIVE, "coordinator", _objective, "|".join(defaults.OBJECTIVES),
        "What the coordinator minimises.",
    )  # fmt: skip
    delta: float = option(
        defaults.DELTA, "coordinator", o.real(0, np.inf), "D",
        "The gap in expected cost that the fairness objective tolerates.",
    )  # fmt: skip
    method: str = one_of(
        defaults.METHOD,
        "coordinator",
        defaults.METHODS,
        "Both are exact; enumerate is the paper's literal program.",
    )
    max_equilibria: int | None = option(
        None, "coordinator", o.whole(1), "D", "rr_f and rr_x mix only the first D equilibria."
    )
    on_infeasible: str = one_of(
        "fallback", "play", ("fallback", "error"), "What to do when no plan keeps the promise."
    )

    noise: Any = option(
        "margin", "noise", o.plugin("draw"), "NAME",
        "What the private noise falls on: margin, corridor, or module:Class.",
    )  # fmt: skip
    noise_scale: Any = option(
        1.0, "noise", o.scales, "K,..", "Its true size over sigma: one value, or one a vertiport."
    )
    noise_shape: str | None = one_of(
        None, "noise", defaults.NOISE_SHAPES, "By default gaussian. All have the same variance."
    )
    noise_dof: float = option(
        defaults.NOISE_DOF, "noise", o.degrees_of_freedom, "NU", "Student-t's degrees of freedom."
    )
    noise_samples: Any = option(
        None, "noise", o.samples, "FILE",
        "Your own shape: numbers, or a file with one a line. They are centred and scaled.",
    )  # fmt: skip
    noise_persistence: float = option(
        0.0, "noise", o.real(0, 1), "PHI", "Its AR(1) coefficient. 1 is a fixed private bias."
    )
    noise_correlation: float = option(
        0.0, "noise", o.real(-1, 1), "C", "Its correlation between any two vertiports."
    )

    agents: Any = option(
        "rational", "agents", o.one_or_many, "NAME,..",
        "A name, module:Class or saved .json file: one for all vertiports, or one each.",
    )  # fmt: skip
    forgetting: float = option(
        defaults.FORGETTING, "agents", o.real(0, 1), "F", "How fast learners forget old epochs."
    )
    exploration: float = option(
        defaults.EXPLORATION, "agents", o.real(0, 1), "P", "How often q-learning explores at first."
    )
    temperature: float | None = option(
        None, "agents", check_cost, "T",
        f"How noisy quantal is; by default {defaults.TEMPERATURE:g} of the conflict cost.",
    )  # fmt: skip
    freeze: bool = option(False, "run", values.switch, "", "Stop learning when the warm-up ends.")

    epochs: int = option(
        100_000, "run", o.whole(1, MAX_EPOCHS), "N", "Epochs counted, over all replicas."
    )
    warmup: int = option(
        0, "run", o.whole(0, MAX_EPOCHS), "N", "Epochs each replica plays first, uncounted."
    )
    replicas: int | None = option(
        None, "run", o.whole(1, 1_000_000), "N",
        "Independent copies played side by side; by default chosen to suit the run.",
    )  # fmt: skip
    max_cycles: int | None = option(
        None,
        "play",
        o.whole(1),
        "N",
        f"Epochs in an episode; by default {EPISODE_EPOCHS}, or a timetable's.",
    )
    seed: int = option(0, "game", o.whole(0), "N", "The same seed gives the same result.")

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                vars(self)[field.name] = OPTIONS[field.name].check(field.name, value)
        if self.rho is not None and self.redraw != "never":
            raise InputError(f"redraw={self.redraw!r} draws rho, so give rho_range instead of rho")
        self._check_demand()
        timetable = None
        if self.timetable is not None:
            timetable = read_timetable(self.timetable, self.group("timetable"))
        game = vars(self)["_game"] = self._build_game(timetable)
        has_demand = timetable is not None or self.arrival_rate is not None
        vars(self)["_demand"] = (
            build_demand(self.group("demand"), timetable, game) if has_demand else None
        )

    @property
    def game(self) -> Game:
        """The game. Where rho is not given, it is drawn once from `rho_range` with `seed`."""
        game: Game = vars(self)["_game"]
        return game

    @property
    def is_fixed(self) -> bool:
        """Whether every epoch has the same game."""
        return self.redraw == "never" and self.demand is None

    @property
    def demand(self) -> Demand | None:
        demand: Demand | None = vars(self)["_demand"]
        return demand

    @property
    def episode_epochs(self) -> int:
        if self.max_cycles is None and isinstance(self.demand, TimetableDemand):
            return self.demand.most_epochs
        return self.max_cycles or EPISODE_EPOCHS

    @classmethod
    def load(cls, path: AnyPath, **overrides: Any) -> "Scenario":
        """Read a TOML scenario file. Keywords override its keys."""
        return Scenario(**layer(read_keys(path), overrides))

    def replace(self, **changes: Any) -> "Scenario":
        """A copy with some options changed."""
        return Scenario(**layer(self.changed(), changes))

    def group(self, name: str) -> dict[str, Any]:
        """The options of one group, by name."""
        return {key: getattr(self, key) for key, spec in OPTIONS.items() if spec.group == name}

    def __repr__(self) -> str:
        return f"Scenario({', '.join(f'{k}={values.brief(v)}' for k, v in self.changed().items())})"

    def changed(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        found = ((f.name, getattr(self, f.name), f.default) for f in dataclasses.fields(self))
        return {k: x for k, x, usual in found if (x is not None if usual is None else x != usual)}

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
        rho, names, corridors = self.rho, self.names, self.corridors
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
            lists = (
                names,
                self.access,
                self.arrival_rate,
                self.sigma,
                self.noise_scale,
                self.agents,
            )
            lengths = [len(x) for x in lists if isinstance(x, list | tuple)]
            n = self.vertiports or (*lengths, defaults.VERTIPORTS if rho is None else 1)[0]
            check_size(n, corridors or 1)
            if timetable is not None or self.arrival_rate is not None:
                rho = self.rho_base
            rho = (
                np.random.default_rng(self.seed).uniform(*self.rho_range, n)
                if rho is None
                else [rho] * n
            )
        return Game(rho, corridors, self.conflict_cost, self.sigma, self.access, names)


OPTIONS: dict[str, Option] = {f.name: f.metadata["option"] for f in dataclasses.fields(Scenario)}
Source = Game | Scenario | AnyPath | None


def as_scenario(source: Source, options: Mapping[str, Any]) -> Scenario:
    """What every entry point does with its first argument and its keywords."""
    if source is None:
        return Scenario(**layer({}, options))
    if isinstance(source, Scenario):
        return source.replace(**options) if options else source
    if isinstance(source, Game):
        return Scenario(**layer(source.to_dict(), options))
    if isinstance(source, str | os.PathLike):
        return Scenario.load(source, **options)
    raise InputError(f"expected a Game, a Scenario or a file's path, got {values.brief(source)}")


def read_keys(path: AnyPath) -> dict[str, Any]:
    return check_keys(formats.read_toml(path), path)


def check_keys(keys: Mapping[str, Any], path: AnyPath) -> dict[str, Any]:
    """A file's keys, each checked alone, so that an error can name the file."""
    keys = dict(keys)
    try:
        formats.check_version(keys.pop("format_version", 1), "scenario", FORMAT_VERSION)
        checked = {key: _option(key).check(key, value) for key, value in layer({}, keys).items()}
        return {key: _beside(path, key, value) for key, value in checked.items()}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _beside(path: AnyPath, key: str, value: Any) -> Any:
    """A file that a scenario file names is looked for from its folder."""
    if key == "agents" and isinstance(value, tuple):
        return tuple(_beside(path, key, each) for each in value)
    is_file = isinstance(value, str) and (
        key in ("timetable", "noise_samples") or (key == "agents" and value.endswith(".json"))
    )
    return str(Path(path).parent / value) if is_file else value


def layer(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """Options from two sources. Giving rho above ends drawing it below, and the reverse."""
    for key in above:
        _option(key)
    if above.get("rho") is not None and "rho_range" in above:
        raise InputError("give rho or rho_range, not both")
    merged = dict(below)
    if above.get("rho") is not None:
        for key in ("vertiports", "rho_range", "redraw"):
            merged.pop(key, None)
    if "rho_range" in above and isinstance(rho := merged.pop("rho", None), list):
        merged["vertiports"] = len(rho)
    for one, other in (("timetable", "arrival_rate"), ("arrival_rate", "timetable")):
        if above.get(one) is not None:
            merged.pop(other, None)
    _refuse_contradiction(above)
    return {**merged, **above}


def _refuse_contradiction(options: Mapping[str, Any]) -> None:
    """A ready-made coordinator keeps its own settings, so a keyword must not claim others."""
    coordinator = options.get("coordinator")
    if isinstance(coordinator, str | type):
        return
    for key, value in options.items():
        own = getattr(coordinator, key, value) if OPTIONS[key].group == "coordinator" else value
        if own is not value and own != value:
            raise InputError(
                f"{key}={values.brief(value)} contradicts the coordinator's own {key} of "
                f"{values.brief(own)}; set it on the coordinator, or pass the coordinator by name"
            )


def _option(key: str) -> Option:
    if key not in OPTIONS:
        raise values.unknown("option", key, OPTIONS)
    return OPTIONS[key]
