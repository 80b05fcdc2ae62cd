"""What an evaluation found: the report, and the records that it is made of."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

from corridor_env.evaluation.provenance import Provenance
from corridor_env.evaluation.statistics.intervals import Interval
from corridor_env.evaluation.tallies.audit import PlanAudit
from corridor_env.evaluation.tallies.flights import Flights
from corridor_env.evaluation.tallies.learning import Curves
from corridor_env.files.field_types import (
    NOT_EMPTY,
    Count,
    GiniOver,
    Guarantee,
    NonNegative,
    PositiveCount,
    Share,
    Verdict,
    one_of,
)
from corridor_env.files.stored import Stored, check_at_most, from_plain, not_stored
from corridor_env.files.text import AnyPath
from corridor_env.support.errors import InputError
from corridor_env.support.presentation import Displayable, as_figure
from corridor_env.theory.prediction import ROLES

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Whose a fleet's rows are, the role of its main row, and the role of a weak row.
ANYBODY, ANY_ROLE, WEAK = "anybody", "any", "weak"
# Those that have no steady value under overload.
DELAY_MEASURES = ("mean_delay_s", "p95_delay_s", "delay_gini")


@dataclass(frozen=True)
class RoleResult:
    """One vertiport's deviations when told to occupy all its corridors, none, or some."""

    role: Annotated[str, one_of(*ROLES, ANY_ROLE, WEAK)]
    epochs: Count
    deviations: Count
    rate: Share
    low: Share
    high: Share
    predicted: Share | None
    """The rate of a rational vertiport, if the others obey."""
    settled: Share | None
    """Its rate once all respond to what the others really do."""
    bound: Share | None = None
    """1 - alpha; the mean over these epochs if their promises differed."""

    def _check_loaded(self, where: str) -> None:
        check_at_most(self, "deviations", "epochs", where)


@dataclass(frozen=True)
class PromiseResult:
    """The epochs that carried one level of alpha, and their worst row."""

    epochs: Count
    name: str
    """Whose row it is."""
    worst: RoleResult


@dataclass(frozen=True)
class VertiportResult:
    """One vertiport over all its roles. Costs are means over all counted epochs."""

    name: str
    agent: str
    epochs: Count
    deviations: Count
    rate: Share | None
    low: Share | None
    high: Share | None
    predicted: Share | None
    settled: Share | None
    cost: float
    planned_cost: float
    gain: float
    """What deviating saved it an epoch, with the others' actions as they were."""
    roles: tuple[RoleResult, ...]
    """The roles that occurred."""
    flights: Count | None = None
    """With demand, its flights in the first replica."""
    mean_delay_s: NonNegative | None = None
    regret: float | None = None
    """What best-responding to the others' real play would have saved it an epoch."""
    regret_low: float | None = None
    regret_high: float | None = None
    fines: NonNegative = 0.0
    """What it paid in fines an epoch. `cost` includes them, and `gain` is net of them."""
    payment: float = 0.0
    """What the plans charged it an epoch. No cost includes this."""
    exaggeration: NonNegative = 1.0
    """The rho that it reported to the coordinator, over its true one."""
    skill: float | None = None
    """gain / (gain + regret): 0 is blind obedience, and 1 a best response. None if a best response
    is not shown to gain anything."""
    skill_low: float | None = None
    skill_high: float | None = None
    scripted: bool = True
    """False if its agent learns or is the user's. Tables then show its skill."""

    def _check_loaded(self, where: str) -> None:
        check_at_most(self, "deviations", "epochs", where)


@dataclass(frozen=True)
class _ShownOptions:
    """What tables and figures read from a report's `scenario`, and so a file must get right."""

    corridors: PositiveCount
    noise: str
    seed: Count
    warmup: Count
    fine: NonNegative = 0.0
    crossings: tuple[tuple[Any, ...], ...] = ()
    """Corridors go by their numbers, or by a timetable's names."""


@dataclass(frozen=True, repr=False, kw_only=True)
class Report(Stored):
    """Measured, predicted and promised deviation rates, the verdict, and costs.

    Rates by vertiport and role cover the epochs that carried a promise, or all epochs if none
    did. Everything else covers all counted epochs.
    """

    _KIND, _FORMAT_VERSION = "report", 3

    verdict: Verdict
    """"holds", "consistent", "violated" or "no_guarantee"."""
    reason: str | None = None
    """Why, in a sentence."""
    bound: Share | None
    """1 - alpha; the commonest, if plans differed."""
    guarantee: Guarantee | None
    """Which promise was made, and so tested."""
    coordinator: str
    epochs: PositiveCount
    promised_epochs: Count | None = None
    """Those whose plan carried a promise. The verdict is about these alone."""
    fallback_epochs: Count
    replicas: PositiveCount
    limits: Annotated[str, one_of("binomial", "replicas")]
    """"binomial" for independent epochs, or "replicas"."""
    any_deviation_rate: Share
    """The share of epochs in which anybody deviated."""
    conflict_rate: Share | None
    """The share of open corridor-epochs whose occupants have rivals, there or at a crossing."""
    idle_rate: Share | None
    """The share of open corridor-epochs with no occupant, even if a crossing is the reason."""
    places_used: Share | None = None
    """Of the places on open corridor-epochs, the share held by a flight that fit. A corridor in
    conflict uses none. With demand, a corridor is open only while a flight waits for it."""
    average_cost: float | None
    """Realised, a vertiport and epoch, fines included."""
    average_fine: NonNegative | None = 0.0
    """The part of `average_cost` that is fines."""
    average_payment: float | None = 0.0
    """What the plans charged a vertiport an epoch. No cost or Gini index includes this."""
    gini: float | None
    gini_over: GiniOver
    """"run" for each vertiport's mean cost. Where games are redrawn, "games" for the mean of each
    game's index, or "pooled" if they are too short: that tends to 0, and says little."""
    planned_average_cost: float | None
    planned_gini: float | None
    planned_gini_over: GiniOver
    skill: float | None = None
    """The vertiports' total gain, over their total gain and regret."""
    intervals: dict[str, Interval] = field(default_factory=dict)
    """For the two costs, their Gini indices, `average_fine`, `average_payment`, `places_used` and
    `skill`, given two replicas or more. Unless overloaded, also for `mean_delay_s`,
    `p95_delay_s` and `delay_gini`."""
    planned_conflict_probability: Share
    """The most that any plan recommended a conflict on a corridor."""
    flights: Flights | None = None
    """With demand, the first replica's flights. Delays and throughput cover all replicas."""
    drained: bool | None = None
    """Whether a timetable's flights all left, in every replica."""
    mean_delay_s: NonNegative | None = None
    """A flight still queued at the end counts with its wait so far."""
    p95_delay_s: NonNegative | None = None
    delay_gini: Share | None = None
    """The Gini index of the mean delays of the vertiports that had flights."""
    throughput_per_hour: NonNegative | None = None
    overloaded: bool | None = None
    """Whether queues keep growing. None without demand, or if the run cannot tell."""
    jammed_replicas: Count | None = None
    """With demand, how many replicas' queues are shown to have stopped clearing."""
    jammed_at_s: tuple[float, ...] = ()
    """About when each of them jammed, in seconds from the first midnight, earliest first."""
    vertiports: Annotated[tuple[VertiportResult, ...], NOT_EMPTY]
    fleet: RoleResult | None
    """Under a fleet guarantee, how often anybody deviated. The verdict then rests on this."""
    weak: RoleResult | None = None
    """A vertiport's epochs with the smallest margins for the true noise: the worst such row."""
    weak_vertiport: str | None = None
    promises: tuple[PromiseResult, ...] = ()
    """If plans differed in alpha, each level on its own."""
    audit: PlanAudit | None = None
    """The exact check of every plan that carried a promise."""
    least_fine: NonNegative | None = None
    """Where the run's one plan settles above its bound, the smallest `fine` that would keep it."""
    curves: Curves | None
    """Deviation rates and costs against time, where epochs depend on each other."""
    notes: tuple[str, ...]
    scenario: dict[str, Any]
    """The options of the run, with plug-ins by name."""
    version: str
    """The release of corridor-env that made it."""
    provenance: Provenance | None = None
    """Its plug-ins with their parameters, and the versions of the numerical libraries."""
    trace: "pd.DataFrame | None" = not_stored()
    """With `trace=True`, a row for each replica, epoch and vertiport."""
    flight_table: "pd.DataFrame | None" = not_stored()
    """With demand, a row for each flight of the first replica."""
    conflict_table: "pd.DataFrame | None" = not_stored()
    """With demand, when and where the first replica had a conflict."""
    agents: tuple[Any, ...] | None = not_stored()
    """Each vertiport's agent after the run, with what it learned."""
    coordinators: tuple[Any, ...] | None = not_stored()
    """The coordinator after the run: each replica's own, if it learns."""

    def _check_loaded(self, where: str) -> None:
        check_at_most(self, "promised_epochs", "epochs", where)
        check_at_most(self, "fallback_epochs", "epochs", where)
        check_at_most(self, "jammed_replicas", "replicas", where)
        from_plain(_ShownOptions, self.scenario, f"{where}.scenario")
        for name in ("capacity", "pads"):
            given = self.scenario.get(name, 1)
            each = given if isinstance(given, list) else [given]
            from_plain(
                Annotated[tuple[PositiveCount, ...], NOT_EMPTY], each, f"{where}.scenario.{name}"
            )
        if self.verdict != "no_guarantee" and self.bound is None:
            raise InputError(f"{where}.verdict cannot be {self.verdict!r}, since it has no bound")
        if self.flights and any(x.flights is None for x in self.vertiports):
            raise InputError(f"{where} has flights, so each of its vertiports must have a count")
        if self.curves and len(self.curves.cost) != len(self.vertiports):
            raise InputError(f"{where}.curves must have a curve for each vertiport")

    @property
    def promised_share(self) -> float | None:
        """The share of epochs that the verdict is about."""
        return None if self.promised_epochs is None else self.promised_epochs / self.epochs

    @classmethod
    def _migrated(cls, fields: dict[str, Any], version: int) -> dict[str, Any]:
        if version == 1:
            scenario = fields.get("scenario")
            redrawn = isinstance(scenario, dict) and scenario.get("redraw", "never") != "never"
            over = "pooled" if redrawn else "run"
            fields = fields | {"gini_over": over, "planned_gini_over": over}
            # Every corridor held one flight.
            conflicts, idle = fields.get("conflict_rate"), fields.get("idle_rate")
            if isinstance(conflicts, int | float) and isinstance(idle, int | float):
                fields["places_used"] = max(1.0 - conflicts - idle, 0.0)
        if version < 3 and isinstance(intervals := fields.get("intervals"), dict):
            # The delay had an interval even under overload, and limits could be negative.
            kept = {k: _not_negative(x) if k != "average_cost" else x for k, x in intervals.items()}
            if fields.get("overloaded"):
                kept.pop("mean_delay_s", None)
            fields = fields | {"intervals": kept}
        return fields

    def details(self) -> "Details":
        """The whole report, to print or to show in a notebook: the costs, and every note."""
        return Details(self)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each vertiport and role, and one with role "all" for each vertiport."""
        import pandas as pd

        rows = []
        for vertiport in self.vertiports:
            whole = asdict(vertiport)
            labels = {"vertiport": whole.pop("name"), "agent": whole.pop("agent"), "role": "all"}
            rows += [
                labels | part | {"bound": part.get("bound") or self.bound}
                for part in (*whole.pop("roles"), whole)
            ]
        for name, row in ((None, self.fleet), (self.weak_vertiport, self.weak)):
            if row:
                rows.append({"vertiport": name} | asdict(row) | {"bound": row.bound or self.bound})
        frame = pd.DataFrame(rows)
        unknown = frame.columns[frame.isna().all()]
        return frame.astype(dict.fromkeys(unknown, float))

    def plot(
        self, path: AnyPath | None = None, *, ax: "Axes | None" = None, width: float | None = None
    ) -> "Figure":
        """Draw measured against promised rates, and save the figure if given a path.

        `width` is the figure's, in inches: 3.4 fits a journal's column.
        Given `ax`, draw only the rates, without learning curves, on that Axes.
        """
        return as_figure(self, path, ax, width)

    def plot_traffic(
        self,
        path: AnyPath | None = None,
        hours: tuple[float, float] | None = None,
        *,
        ax: "Axes | None" = None,
        width: float | None = None,
    ) -> "Figure":
        """Draw the first replica's queues, flights and conflicts, between `hours` if given.

        `width` is the figure's, in inches: 3.4 fits a journal's column.
        Given `ax`, draw only the queues, on that Axes.
        """
        return as_figure(Traffic(self, hours), path, ax, width)


def _not_negative(stored: Any) -> Any:
    """A stored interval, cut at 0. Anything else is left for loading to refuse."""
    if isinstance(stored, dict) and isinstance(stored.get("low"), float):
        return stored | {"low": max(stored["low"], 0.0)}
    return stored


@dataclass(frozen=True, repr=False)
class Details(Displayable):
    """What `details` shows."""

    report: Report


@dataclass(frozen=True)
class Traffic:
    """What `plot_traffic` draws. Figures are found by type, so a second figure needs its own."""

    report: Report
    hours: tuple[float, float] | None


def own_rows(report: Report) -> list[tuple[str, RoleResult]]:
    """The vertiports' rows of rates, each after its name."""
    return [(vertiport.name, role) for vertiport in report.vertiports for role in vertiport.roles]


def shared_rows(report: Report) -> list[tuple[str, RoleResult]]:
    """The rows that are no vertiport's role. A weak row that repeats one is left out."""
    rows = [(ANYBODY, report.fleet)] if report.fleet else []
    shown = {(name, row.epochs, row.deviations) for name, row in rows + own_rows(report)}
    name, weak = report.weak_vertiport, report.weak
    if name and weak and (name, weak.epochs, weak.deviations) not in shown:
        rows.append((name, weak))
    return rows


def judged_rows(report: Report) -> list[tuple[str, RoleResult]]:
    """The rows behind the verdict. The vertiports' own are not, if they pool several promises."""
    if report.promises:
        return [(promise.name, promise.worst) for promise in report.promises]
    return shared_rows(report) + ([] if report.guarantee == "fleet" else own_rows(report))


def worst_row(rows: list[tuple[str, RoleResult]]) -> tuple[str, RoleResult] | None:
    """The one whose lower limit stands worst to its bound, so that luck is ignored."""
    return max(rows, key=lambda x: (x[1].low - (x[1].bound or 0), x[1].rate), default=None)


def worst_rate(report: Report) -> RoleResult | None:
    found = worst_row(judged_rows(report))
    return found[1] if found else None


def shows_skill(report: Report) -> bool:
    return not all(v.scripted for v in report.vertiports)
