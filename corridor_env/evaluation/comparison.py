"""`compare`: several coordinators on the same noise."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

from corridor_env.evaluation.report import Report, worst_rate
from corridor_env.evaluation.run import Run
from corridor_env.files.stored import Stored
from corridor_env.files.text import AnyPath
from corridor_env.scenarios.keywords import SharedOptions
from corridor_env.scenarios.option_checks import CoordinatorSpec
from corridor_env.scenarios.plugins import registry
from corridor_env.scenarios.scenario import Scenario, Source, as_scenario
from corridor_env.scenarios.signatures import takes_options
from corridor_env.support import values
from corridor_env.support.errors import InputError
from corridor_env.support.presentation import as_figure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PAPERS_COORDINATORS = ("full", "restricted", "rr_f", "rr_x")


@takes_options(but="coordinator")
def compare(
    game: Source = None,
    coordinators: Iterable[CoordinatorSpec] | Mapping[str, CoordinatorSpec] = PAPERS_COORDINATORS,
    *,
    progress: bool | None = None,
    **options: Unpack[SharedOptions],
) -> "Comparison":
    """Evaluate several coordinators on the same games and the same noise.

    `coordinators` is a list of names or objects, or a dictionary of them by label. The other
    arguments are those of `evaluate`.
    """
    if "coordinator" in options:
        raise InputError("compare takes a list as coordinators, not a coordinator")
    scenarios = {
        label: as_scenario(game, {**options, "coordinator": spec})
        for label, spec in _labelled(coordinators).items()
    }
    return Comparison(
        dict(zip(scenarios, on_the_same_noise(scenarios.values(), progress), strict=True))
    )


def on_the_same_noise(scenarios: Iterable[Scenario], progress: bool | None) -> list[Report]:
    runs = [Run(scenario) for scenario in scenarios]
    # The noise is laid out by replica, so the same noise needs the same number of them.
    replicas = min(run.replicas for run in runs)
    return [run.play(replicas=replicas, progress=progress) for run in runs]


def _labelled(
    coordinators: Iterable[CoordinatorSpec] | Mapping[str, CoordinatorSpec],
) -> dict[str, Any]:
    labelled: dict[str, Any] = {}
    if isinstance(coordinators, Mapping):
        labelled = {str(label): spec for label, spec in coordinators.items()}
    else:
        for spec in values.words("coordinators", coordinators):
            label = registry.name_of("coordinator", spec)
            labelled[f"{label} #{len(labelled) + 1}" if label in labelled else label] = spec
    if not labelled:
        raise InputError("coordinators is empty")
    return labelled


def headline(report: Report) -> dict[str, Any]:
    """A report as one row of a table."""
    worst = worst_rate(report)
    names = (
        "any_deviation_rate",
        "conflict_rate",
        "idle_rate",
        "average_cost",
        "gini",
        "planned_average_cost",
        "planned_gini",
        "fallback_epochs",
        *(("mean_delay_s", "p95_delay_s", "throughput_per_hour") if report.flights else ()),
    )
    return {
        "verdict": report.verdict,
        "bound": report.bound,
        **{f"worst_{x}": getattr(worst, x, None) for x in ("rate", "low", "high", "predicted")},
        **{name: getattr(report, name) for name in names},
        "counted_epochs": report.epochs,
    }


@dataclass(frozen=True, repr=False)
class Comparison(Stored):
    """A Report for each coordinator: `comparison["full"]`."""

    _KIND = "comparison"

    reports: dict[str, Report]

    def __getitem__(self, label: str) -> Report:
        return self.reports[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self.reports)

    def __len__(self) -> int:
        return len(self.reports)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each coordinator. The worst rate is the row with the highest lower limit."""
        import pandas as pd

        return pd.DataFrame([{"coordinator": k} | headline(r) for k, r in self.reports.items()])

    def plot(self, path: AnyPath | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the worst rates, costs and conflicts, and save the figure if given a path.

        Given `ax`, draw only the worst rates, on that Axes.
        """
        return as_figure(self, path, ax)
