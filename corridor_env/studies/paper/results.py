"""The results of the paper's experiment."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated

from corridor_env.evaluation.provenance import Provenance
from corridor_env.files.field_types import (
    NOT_EMPTY,
    Count,
    NonNegative,
    PositiveCount,
    Share,
    Verdict,
)
from corridor_env.files.stored import Stored
from corridor_env.files.text import AnyPath
from corridor_env.support.presentation import as_figure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Trial:
    """One formulation on one instance. Costs are None if the instance is infeasible."""

    vertiports: PositiveCount
    instance: Count
    coordinator: str
    method: str
    seconds: NonNegative
    search_seconds: NonNegative | None
    average_cost: float | None
    gini: float | None


@dataclass(frozen=True)
class Played:
    """Rational vertiports under Restricted on one feasible instance."""

    vertiports: PositiveCount
    instance: Count
    verdict: Verdict
    worst_rate: Share
    worst_predicted: Share | None
    any_deviation_rate: Share


@dataclass(frozen=True)
class Claim:
    """What the paper found, beside what was measured here."""

    claim: str
    paper: str
    measured: str


@dataclass(frozen=True, repr=False, kw_only=True)
class Reproduction(Stored):
    """What `reproduce` measured, beside what the paper claims."""

    _KIND = "reproduction"

    instances: PositiveCount
    cutoff_seconds: NonNegative
    epochs: PositiveCount
    seed: Count
    claims: tuple[Claim, ...]
    trials: Annotated[tuple[Trial, ...], NOT_EMPTY]
    played: tuple[Played, ...]
    version: str
    provenance: Provenance | None = None
    """Its plug-ins with their parameters, and the versions of the numerical libraries."""

    def to_frame(self) -> "pd.DataFrame":
        """A row for each instance and formulation."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self.trials))

    def plot(
        self, path: AnyPath | None = None, *, ax: "Axes | None" = None, width: float | None = None
    ) -> "Figure":
        """Draw time, cost, Gini and deviation rates, and save the figure if given a path.

        `width` is the figure's, in inches: 3.4 fits a journal's column.
        Given `ax`, draw only the times, on that Axes.
        """
        return as_figure(self, path, ax, width)
