"""`compare`: several coordinators on the same noise."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np

from corridor_env.evaluation.report import DELAY_MEASURES, Report, shows_skill, worst_rate
from corridor_env.evaluation.run import Run
from corridor_env.evaluation.statistics.intervals import difference, highest_gini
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
from corridor_env.support.values import brief

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PAPERS_COORDINATORS = ("full", "restricted", "rr_f", "rr_x")
# Those whose differences can be paired. A jackknife cannot do that for a percentile.
MEASURES = (
    "average_cost",
    "gini",
    "planned_average_cost",
    "planned_gini",
    "mean_delay_s",
    "delay_gini",
    "average_fine",
    "average_payment",
    "places_used",
    "skill",
)
_COLUMNS = (
    "any_deviation_rate",
    "conflict_rate",
    "idle_rate",
    "places_used",
    "average_cost",
    "average_fine",
    "average_payment",
    "gini",
    "gini_over",
    "planned_average_cost",
    "planned_gini",
    "planned_gini_over",
    "fallback_epochs",
    "skill",
)
_DEMAND_COLUMNS = (
    "mean_delay_s",
    "p95_delay_s",
    "delay_gini",
    "throughput_per_hour",
    "overloaded",
    "jammed_replicas",
)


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
        for label, spec in labelled_coordinators(coordinators).items()
    }
    return Comparison(
        dict(zip(scenarios, on_the_same_noise(scenarios.values(), progress), strict=True))
    )


def on_the_same_noise(scenarios: Iterable[Scenario], progress: bool | None) -> list[Report]:
    runs = [Run(scenario) for scenario in scenarios]
    # The noise is laid out by replica, so the same noise needs the same number of them.
    replicas = min(run.replicas for run in runs)
    return [run.play(replicas=replicas, progress=progress) for run in runs]


def labelled_coordinators(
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
    """A report as one row of a table. `bound` is the promise made in the worst row's epochs."""
    worst, audit = worst_rate(report), report.audit
    row: dict[str, Any] = {
        "verdict": report.verdict,
        "promised_share": math.nan if report.promised_share is None else report.promised_share,
        "bound": (worst and worst.bound) or report.bound,
        **{f"worst_{x}": getattr(worst, x, None) for x in ("rate", "low", "high", "predicted")},
        "audit_kept": audit and audit.kept,
        **{f"audit_{x}": getattr(audit, x, math.nan) for x in ("broken_share", "worst_rate")},
        "highest_regret": max(
            (v.regret for v in report.vertiports if v.regret is not None), default=math.nan
        ),
    }
    for name in _DEMAND_COLUMNS * bool(report.flights) + _COLUMNS:
        row[name] = getattr(report, name)
        if name in MEASURES + DELAY_MEASURES:
            limits = report.intervals.get(name)
            row |= {f"{name}_{x}": getattr(limits, x, math.nan) for x in ("low", "high")}
    return row | {"counted_epochs": report.epochs}


def own_skills(report: Report) -> dict[str, float]:
    """Columns for each vertiport's skill, by its number."""
    columns = {}
    for i, v in enumerate(report.vertiports):
        for ending, value in (("", v.skill), ("_low", v.skill_low), ("_high", v.skill_high)):
            columns[f"skill_{i}{ending}"] = math.nan if value is None else value
    return columns


def warnings_of(report: Report) -> list[str]:
    return [note for note in report.notes if note.startswith("Warning:")]


def is_pooled(report: Report, measure: str) -> bool:
    """Whether it is a Gini index of costs pooled over games, which says nothing of fairness."""
    return getattr(report, f"{measure}_over", None) == "pooled"


def has_payments(report: Report) -> bool:
    return any(v.payment for v in report.vertiports)


def _measures_of(first: Report, report: Report) -> list[str]:
    fine, most = report.scenario.get("fine"), np.max(report.scenario.get("capacity", 1))
    is_limited = report.scenario.get("crossings") or report.scenario.get("pads")
    wanted = {
        "average_fine": fine,
        "average_payment": has_payments(first) or has_payments(report),
        "skill": shows_skill(report),
        "places_used": fine or most > 1 or is_limited,
    }
    return [measure for measure in MEASURES if wanted.get(measure, True)]


class Difference(NamedTuple):
    """With its 95% limits, which are NaN where the runs have no intervals."""

    difference: float
    low: float
    high: float


def paired(first: Report, second: Report, measure: str) -> Difference | None:
    """The second's measure minus the first's, or None if they cannot be compared on it."""
    before, after = getattr(first, measure), getattr(second, measure)
    if before is None or after is None or is_pooled(first, measure) or is_pooled(second, measure):
        return None
    # Planned figures can have no noise at all, and a solver's last digits must not win.
    alike = math.isclose(before, after, rel_tol=1e-7, abs_tol=1e-9)
    value = 0.0 if alike else after - before
    ours, theirs = first.intervals.get(measure), second.intervals.get(measure)
    limits = difference(value, ours, theirs) if ours and theirs and measure in MEASURES else None
    if limits is None:
        return Difference(value, math.nan, math.nan)
    most = 1.0 if measure == "places_used" else math.inf
    if measure.endswith("gini"):
        most = max(
            highest_gini(before, len(first.vertiports)), highest_gini(after, len(second.vertiports))
        )
    return Difference(value, max(limits[0], -most), min(limits[1], most))


@dataclass(frozen=True, repr=False)
class Comparison(Stored):
    """A Report for each coordinator: `comparison["full"]`.

    `Comparison({label: report})` sets any runs side by side. Give them the same seed and replicas.
    """

    _KIND = "comparison"

    reports: dict[str, Report]

    def __post_init__(self) -> None:
        pairs = self.reports.items() if isinstance(self.reports, dict) else ()
        if not pairs or not all(isinstance(k, str) and isinstance(x, Report) for k, x in pairs):
            raise InputError(f"a Comparison takes reports by label, got {brief(self.reports)}")

    def __getitem__(self, label: str) -> Report:
        return self.reports[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self.reports)

    def __len__(self) -> int:
        return len(self.reports)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each coordinator, with 95% intervals as `average_cost_low` and so on.

        The worst rate is the row whose lower limit stands worst to its promise, which is `bound`.
        If an agent learns or is your own, `skill_0`, `skill_1`, ... are the vertiports' skills.
        """
        import pandas as pd

        with_skills = any(map(shows_skill, self.reports.values()))
        return pd.DataFrame(
            {"coordinator": name} | headline(report) | (own_skills(report) if with_skills else {})
            for name, report in self.reports.items()
        )

    def differences(self) -> "pd.DataFrame":
        """Each coordinator minus the first, with 95% limits, paired on their common noise.

        The columns are `coordinator`, `measure`, `difference`, `low` and `high`. Limits on both
        sides of 0 are too close to call, and one replica gives none. A Gini index of costs pooled
        over games is left out: use `planned_gini` there. A fine adds `average_fine`, and a fine or
        a capacity adds `places_used`. Payments add `average_payment`, and learners `skill`. Demand
        adds `mean_delay_s` and `delay_gini`, which have no limits if either run is overloaded.
        """
        import pandas as pd

        reports = list(self.reports.items())
        rows = [
            (label, measure, *found)
            for label, report in reports[1:]
            for measure in _measures_of(reports[0][1], report)
            if (found := paired(reports[0][1], report, measure))
        ]
        frame = pd.DataFrame(rows, columns=["coordinator", "measure", *Difference._fields])
        return frame.astype(dict.fromkeys(Difference._fields, float))

    def plot(
        self, path: AnyPath | None = None, *, ax: "Axes | None" = None, width: float | None = None
    ) -> "Figure":
        """Draw the worst rates, costs and conflicts, and save the figure if given a path.

        `width` is the figure's, in inches: 3.4 fits a journal's column.
        Given `ax`, draw only the worst rates, on that Axes.
        """
        return as_figure(self, path, ax, width)

    def plot_differences(
        self, path: AnyPath | None = None, *, ax: "Axes | None" = None, width: float | None = None
    ) -> "Figure":
        """Draw `differences()` with their 95% intervals, and save the figure if given a path.

        Two runs' own intervals can overlap though their paired difference is clear.
        `width` is the figure's, in inches: 3.4 fits a journal's column.
        Given `ax`, draw only the mean delay, or without demand the realised cost, on that Axes.
        """
        return as_figure(Differences(self), path, ax, width)


@dataclass(frozen=True)
class Differences:
    """What `plot_differences` draws. Figures are found by type, so it needs one of its own."""

    comparison: Comparison
