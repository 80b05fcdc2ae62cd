"""Every option of a run. Python keywords, command-line flags and file keys all come from here."""

import dataclasses
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from corridor_env.files.text import AnyPath
from corridor_env.files.timetable.dates import DATE_ORDERS
from corridor_env.files.timetable.times import TIME_FORMATS
from corridor_env.files.timetable.zones import check_zone
from corridor_env.model import defaults
from corridor_env.model.game import check_capacity, check_cost, check_fine, check_rho, check_sigma
from corridor_env.scenarios import option_checks as o
from corridor_env.scenarios.crossings import check_pairs
from corridor_env.scenarios.option_checks import Option, one_of, option
from corridor_env.support import values

EPISODE_EPOCHS = 100
MAX_EPOCHS = 2_000_000_000


def _objective(name: str, value: object) -> object:
    return value if callable(value) else values.choice(name, value, defaults.OBJECTIVES)


@dataclass(frozen=True, kw_only=True, repr=False)
class Options:
    """Their values, each checked alone."""

    rho: ArrayLike | None = option(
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
        f"How many corridors; by default {defaults.CORRIDORS}, or as many as other options say.",
    )  # fmt: skip
    conflict_cost: float = option(
        defaults.CONFLICT_COST, "game", check_cost, "C", "The cost of each occupant too many."
    )
    capacity: ArrayLike = option(
        defaults.CAPACITY, "game", o.as_lists(check_capacity), "M,..",
        "How many flights a corridor holds: one whole number, or one a corridor.",
    )  # fmt: skip
    crossings: ArrayLike | None = option(
        None, "game", check_pairs, "V-W,..",
        "Pairs of corridors that cannot be used in the same epoch: '0-1,1-2', or by a "
        "timetable's names.",
    )  # fmt: skip
    fine: float = option(
        defaults.FINE, "game", check_fine, "F", "Paid for each corridor on which one disobeys."
    )
    sigma: ArrayLike = option(
        defaults.SIGMA, "game", o.as_lists(check_sigma), "S,..",
        "The size of the noise as the coordinator believes it: one value, or one a vertiport.",
    )  # fmt: skip
    access: ArrayLike | None = option(
        None, "game", o.as_lists(values.mask), "1,0;..",
        "Who can use which corridor: a row of 0/1 for each vertiport.",
    )  # fmt: skip
    names: Sequence[str] | None = option(
        None, "game", values.words, "A,B,..", "The vertiports' names in reports."
    )
    rho_range: Sequence[float] = option(
        defaults.RHO_RANGE, "game", o.cost_range, "LOW,HIGH", "Draw rho uniformly from here."
    )
    redraw: str = one_of("never", "play", ("never", "episode", "epoch"), "When to draw rho anew.")
    exaggeration: ArrayLike = option(
        1.0, "play", o.factors, "K,..",
        "The rho that a vertiport reports to the coordinator, over its true one: one value, or "
        "one a vertiport.",
    )  # fmt: skip

    timetable: o.Table | None = option(
        None, "demand", o.table, "FILE", "A table of flights. It runs until they have all left."
    )
    arrival_rate: ArrayLike | None = option(
        None, "demand", o.rates, "R,..", "Poisson flights an hour: one value, or one a vertiport."
    )
    daily_profile: ArrayLike | None = option(
        None, "demand", o.weights, "W,..", "Weights on arrival_rate for equal parts of the day."
    )
    epoch_seconds: float = option(
        defaults.EPOCH_SECONDS, "demand", o.real(0.01, 86_400), "S", "The length of an epoch."
    )
    closures: str | Sequence[str | Sequence[str | float]] | None = option(
        None, "demand", o.closures, "V,START,END;..",
        "Close a corridor, or all, between two clock times: 'all,7:00,7:30;1,16:00,18:00'.",
    )  # fmt: skip
    pads: ArrayLike | None = option(
        None, "demand", o.pads, "P,..",
        "The most flights that a vertiport launches in an epoch: one whole number, or one a "
        "vertiport. By default there is no limit.",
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
    rho_function: str | Callable[[int], float] | None = option(
        None,
        "demand",
        o.function,
        "module:f",
        "Instead, your function from a queue's length to rho.",
    )

    origin_column: str | None = option(
        None, "timetable", o.text, "NAME", "Has the vertiport, or none."
    )
    time_column: str | None = option(None, "timetable", o.text, "NAME", "Has the scheduled time.")
    date_column: str | None = option(None, "timetable", o.text, "NAME", "Has the date, or none.")
    corridor_column: str | None = option(
        None, "timetable", o.text, "NAME", "Has the corridor, or none."
    )
    time_format: str | None = one_of(None, "timetable", TIME_FORMATS, "What a plain number means.")
    date_order: str | None = one_of(None, "timetable", DATE_ORDERS, "How to read 01/02/2024.")
    timezone: str | None = option(
        None, "timetable", check_zone, "ZONE", "Put zoned times in Europe/Paris, say, or UTC-05:00."
    )
    encoding: str | None = option(None, "timetable", o.text, "NAME", "Such as cp1251 or shift_jis.")
    sheet: str | None = option(None, "timetable", o.text, "NAME", "The sheet of an xlsx file.")

    coordinator: o.CoordinatorSpec = option(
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
    objective: str | Callable[..., object] = option(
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

    noise: o.NoiseSpec = option(
        "margin", "noise", o.plugin("draw"), "NAME",
        "What the private noise falls on: margin, corridor, or module:Class.",
    )  # fmt: skip
    noise_scale: ArrayLike = option(
        1.0, "noise", o.scales, "K,..", "Its true size over sigma: one value, or one a vertiport."
    )
    noise_shape: str | None = one_of(
        None, "noise", defaults.NOISE_SHAPES, "By default gaussian. All have the same variance."
    )
    noise_dof: float = option(
        defaults.NOISE_DOF, "noise", o.degrees_of_freedom, "NU", "Student-t's degrees of freedom."
    )
    noise_samples: ArrayLike | AnyPath | None = option(
        None, "noise", o.samples, "FILE",
        "Your own shape: numbers, or a file with a column of them. They are centred and scaled.",
    )  # fmt: skip
    noise_persistence: float = option(
        0.0, "noise", o.real(0, 1), "PHI", "Its AR(1) coefficient. 1 is a fixed private bias."
    )
    noise_correlation: float = option(
        0.0, "noise", o.real(-1, 1), "C", "Its correlation between any two vertiports."
    )

    agents: o.Agents = option(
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
            object.__setattr__(self, field.name, checked(field.name, getattr(self, field.name)))

    def group(self, name: str) -> dict[str, Any]:
        """The options of one group, by name."""
        return {key: getattr(self, key) for key, spec in OPTIONS.items() if spec.group == name}

    def changed(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        found = ((key, getattr(self, key), getattr(Options, key)) for key in OPTIONS)
        return {k: x for k, x, usual in found if (x is not None if usual is None else x != usual)}


OPTIONS: dict[str, Option] = {f.name: f.metadata["option"] for f in dataclasses.fields(Options)}


def checked(key: str, value: object) -> Any:
    values.choice("option", key, OPTIONS)
    is_unset = value is None and getattr(Options, key) is None
    return None if is_unset else OPTIONS[key].check(key, value)


def names_a_file(key: str, value: object) -> bool:
    """Whether this value, or this one of several agents, is a path."""
    if key == "agents":
        return isinstance(value, os.PathLike) or (
            isinstance(value, str) and value.endswith(".json")
        )
    return key in ("timetable", "noise_samples") and isinstance(value, str)
