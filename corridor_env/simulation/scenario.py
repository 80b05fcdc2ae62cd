"""Every option of a run. Python keywords, command-line flags and file keys all come from here."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from corridor_env.files import formats
from corridor_env.files.text import AnyPath
from corridor_env.model import defaults, values
from corridor_env.model.errors import InputError
from corridor_env.model.game import Game, check_cost, check_rho, check_sigma, check_size
from corridor_env.simulation import options as o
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
        None, "play", o.whole(1), "N", f"Epochs in an episode; by default {EPISODE_EPOCHS}."
    )
    seed: int = option(0, "game", o.whole(0), "N", "The same seed gives the same result.")

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                vars(self)[field.name] = OPTIONS[field.name].check(field.name, value)
        if self.rho is not None and self.redraw != "never":
            raise InputError(f"redraw={self.redraw!r} draws rho, so give rho_range instead of rho")
        vars(self)["_game"] = self._build_game()

    @property
    def game(self) -> Game:
        """The game. Where rho is not given, it is drawn once from `rho_range` with `seed`."""
        game: Game = vars(self)["_game"]
        return game

    @property
    def is_fixed(self) -> bool:
        """Whether every epoch has the same game."""
        return self.redraw == "never"

    @property
    def episode_epochs(self) -> int:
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
        fields = dataclasses.fields(self)
        return {f.name: getattr(self, f.name) for f in fields if getattr(self, f.name) != f.default}

    def _build_game(self) -> Game:
        rho = self.rho
        if isinstance(rho, list) and self.vertiports not in (None, len(rho)):
            raise InputError(f"rho has {len(rho)} values, but vertiports is {self.vertiports}")
        if not isinstance(rho, list):
            each = (self.names, self.access, self.sigma, self.noise_scale, self.agents)
            lengths = [len(x) for x in each if isinstance(x, list | tuple)]
            n = self.vertiports or (*lengths, defaults.VERTIPORTS if rho is None else 1)[0]
            check_size(n, self.corridors or 1)
            drawn = np.random.default_rng(self.seed).uniform(*self.rho_range, n)
            rho = drawn if rho is None else [rho] * n
        return Game(rho, self.corridors, self.conflict_cost, self.sigma, self.access, self.names)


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
        return {key: _option(key).check(key, value) for key, value in layer({}, keys).items()}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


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
