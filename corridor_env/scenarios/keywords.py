"""The options' types, generated from options.py by tests/support/keywords.py."""

from collections.abc import Callable, Sequence
from typing import TypedDict

from numpy.typing import ArrayLike

from corridor_env.files.text import AnyPath
from corridor_env.scenarios import option_checks as o


class SharedOptions(TypedDict, total=False):
    """All but the coordinator, which `compare` varies."""

    rho: ArrayLike | None
    """Each vertiport's cost of yielding. For one a corridor, part the rows with ';'. By default
    drawn from rho_range."""
    vertiports: int | None
    """How many vertiports, where nothing else says; by default 5."""
    corridors: int | None
    """How many corridors; by default 3, or as many as other options say."""
    conflict_cost: float
    """The cost of each occupant too many."""
    capacity: ArrayLike
    """How many flights a corridor holds: one whole number, or one a corridor."""
    crossings: ArrayLike | None
    """Pairs of corridors that cannot be used in the same epoch: '0-1,1-2', or by a timetable's
    names."""
    fine: float
    """Paid for each corridor on which one disobeys."""
    sigma: ArrayLike
    """The size of the noise as the coordinator believes it: one value, or one a vertiport."""
    access: ArrayLike | None
    """Who can use which corridor: a row of 0/1 for each vertiport."""
    names: Sequence[str] | None
    """The vertiports' names in reports."""
    rho_range: Sequence[float]
    """Draw rho uniformly from here."""
    redraw: str
    """When to draw rho anew."""
    exaggeration: ArrayLike
    """The rho that a vertiport reports to the coordinator, over its true one: one value, or one a
    vertiport."""
    timetable: o.Table | None
    """A table of flights. It runs until they have all left."""
    arrival_rate: ArrayLike | None
    """Poisson flights an hour: one value, or one a vertiport."""
    daily_profile: ArrayLike | None
    """Weights on arrival_rate for equal parts of the day."""
    epoch_seconds: float
    """The length of an epoch."""
    closures: str | Sequence[str | Sequence[str | float]] | None
    """Close a corridor, or all, between two clock times: 'all,7:00,7:30;1,16:00,18:00'."""
    pads: ArrayLike | None
    """The most flights that a vertiport launches in an epoch: one whole number, or one a vertiport.
    By default there is no limit."""
    drain_seconds: float
    """How long after a timetable's last flight to wait for the queues to drain."""
    rho_base: float
    """rho with one flight."""
    rho_step: float
    """What each further flight adds."""
    rho_cap: float
    """The most that rho gets."""
    rho_function: str | Callable[[int], float] | None
    """Instead, your function from a queue's length to rho."""
    origin_column: str | None
    """Has the vertiport, or none."""
    time_column: str | None
    """Has the scheduled time."""
    date_column: str | None
    """Has the date, or none."""
    corridor_column: str | None
    """Has the corridor, or none."""
    time_format: str | None
    """What a plain number means."""
    date_order: str | None
    """How to read 01/02/2024."""
    timezone: str | None
    """Put zoned times in Europe/Paris, say, or UTC-05:00."""
    encoding: str | None
    """Such as cp1251 or shift_jis."""
    sheet: str | None
    """The sheet of an xlsx file."""
    alpha: float
    """The promise: a vertiport has reason to disobey with probability at most 1 - alpha."""
    guarantee: str
    """What alpha covers: the paper's constraints; a vertiport under corridor noise too; that nobody
    deviates; or noise of any shape."""
    objective: str | Callable[..., object]
    """What the coordinator minimises."""
    delta: float
    """The gap in expected cost that the fairness objective tolerates."""
    method: str
    """Both are exact; enumerate is the paper's literal program."""
    max_equilibria: int | None
    """rr_f and rr_x mix only the first D equilibria."""
    on_infeasible: str
    """What to do when no plan keeps the promise."""
    noise: o.NoiseSpec
    """What the private noise falls on: margin, corridor, or module:Class."""
    noise_scale: ArrayLike
    """Its true size over sigma: one value, or one a vertiport."""
    noise_shape: str | None
    """By default gaussian. All have the same variance."""
    noise_dof: float
    """Student-t's degrees of freedom."""
    noise_samples: ArrayLike | AnyPath | None
    """Your own shape: numbers, or a file with a column of them. They are centred and scaled."""
    noise_persistence: float
    """Its AR(1) coefficient. 1 is a fixed private bias."""
    noise_correlation: float
    """Its correlation between any two vertiports."""
    agents: o.Agents
    """A name, module:Class or saved .json file: one for all vertiports, or one each."""
    forgetting: float
    """How fast learners forget old epochs."""
    exploration: float
    """How often q-learning explores at first."""
    temperature: float | None
    """How noisy quantal is; by default 0.05 of the conflict cost."""
    freeze: bool
    """Stop learning when the warm-up ends."""
    epochs: int
    """Epochs counted, over all replicas."""
    warmup: int
    """Epochs each replica plays first, uncounted."""
    replicas: int | None
    """Independent copies played side by side; by default chosen to suit the run."""
    max_cycles: int | None
    """Epochs in an episode; by default 100, or a timetable's."""
    seed: int
    """The same seed gives the same result."""


class ScenarioOptions(SharedOptions, total=False):
    """The keywords of `evaluate` and its kin."""

    coordinator: o.CoordinatorSpec
    """A name, or module:Class."""
