"""What `manipulation` returns."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated

from corridor_env.evaluation.provenance import Provenance
from corridor_env.files.field_types import NOT_EMPTY, GameArguments, NonNegative, Rule, one_of
from corridor_env.files.stored import Stored
from corridor_env.files.text import AnyPath
from corridor_env.studies.manipulation.outcomes import STATUSES
from corridor_env.support.errors import InputError
from corridor_env.support.presentation import as_figure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Status = Annotated[str, one_of(*STATUSES)]
Positive = Annotated[float, Rule("above 0", lambda value: value > 0)]


@dataclass(frozen=True, kw_only=True)
class Curve:
    """Every report that one vertiport tried, in increasing order, and what came of each."""

    reports: Annotated[tuple[Positive, ...], NOT_EMPTY]
    costs: tuple[float, ...]
    payments: tuple[float, ...]
    statuses: tuple[Status, ...]
    """Each is "kept" or "broken" at the true costs, or else "no promise" or "no plan"."""

    def _check_loaded(self, where: str) -> None:
        if len({len(x) for x in (self.reports, self.costs, self.payments, self.statuses)}) > 1:
            raise InputError(f"{where} must have a cost, a payment and a status for each report")


@dataclass(frozen=True, kw_only=True)
class BestReport:
    """One vertiport's best report, while the others are truthful. Costs are for one epoch."""

    vertiport: str
    rho: Positive
    """Its true rho. Where that differs by corridor, the highest on a corridor that it can use."""
    truthful_cost: float
    truthful_payment: float
    best_report: Positive
    """What it reports in place of `rho`. It is `rho` itself if no lie was found to gain."""
    factor: Positive
    """`best_report` over `rho`, which scales its rho on every corridor: its `exaggeration`."""
    cost: float
    """Its true expected cost under the best report, if all obey."""
    payment: float
    gain: NonNegative
    """By how much the best report lowers cost plus payment."""
    gain_standard_error: NonNegative | None
    """None unless the coordinator's plans are random, when costs are means of many."""
    promise_survives: bool | None
    """Whether the plan for the best report keeps its promise at the true costs. None if it
    promises nothing, or if it breaks a promise that the truthful plan breaks too."""
    fallback: bool
    """Whether the best report leaves no plan, and so was judged by the fallback."""
    curve: Curve

    @property
    def relative_gain(self) -> float | None:
        """The gain as a share of the truthful cost plus payment, if that is above zero."""
        total = self.truthful_cost + self.truthful_payment
        return self.gain / total if total > 0 else None

    @property
    def status(self) -> str:
        """What becomes of the promise under the best report."""
        return self.curve.statuses[self.curve.reports.index(self.best_report)]

    @property
    def truthful_status(self) -> str:
        return self.curve.statuses[self.curve.reports.index(self.rho)]

    def _check_loaded(self, where: str) -> None:
        for name in ("rho", "best_report"):
            if (value := getattr(self, name)) not in self.curve.reports:
                raise InputError(f"{where}.{name} cannot be {value}, which is not on its curve")


@dataclass(frozen=True, repr=False, kw_only=True)
class Manipulation(Stored):
    """Each vertiport's best report of its rho, and what it gains over telling the truth."""

    _KIND = "manipulation"

    coordinator: str
    game: GameArguments
    """The true game, as the arguments of a `Game`."""
    vertiports: Annotated[tuple[BestReport, ...], NOT_EMPTY]
    notes: tuple[str, ...]
    version: str
    provenance: Provenance | None = None
    """Its plug-ins with their parameters, and the versions of the numerical libraries."""

    def to_frame(self) -> "pd.DataFrame":
        """A row for each vertiport: `truthful_cost`, `best_report`, `gain`, `promise_survives`.

        Payments have columns of their own, and `gain` counts them. Where rho differs by corridor,
        `rho` and `best_report` are the vertiport's highest, and `factor` scales them all.
        """
        import pandas as pd

        columns = [x.name for x in fields(BestReport) if x.name != "curve"]
        return pd.DataFrame([{k: getattr(x, k) for k in columns} for x in self.vertiports])

    def plot(
        self, path: AnyPath | None = None, *, ax: "Axes | None" = None, width: float | None = None
    ) -> "Figure":
        """Draw each vertiport's cost against its report, and save the figure if given a path.

        `width` is the figure's, in inches: 3.4 fits a journal's column.
        Given `ax`, draw only the vertiport that gains most, on that Axes.
        """
        return as_figure(self, path, ax, width)
