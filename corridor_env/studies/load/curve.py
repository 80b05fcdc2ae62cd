"""`load_curve`: each coordinator's delay as the traffic grows, and the loads that can jam."""

import dataclasses
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Unpack

from numpy.typing import ArrayLike

from corridor_env.evaluation.comparison import headline, labelled_coordinators
from corridor_env.evaluation.report import DELAY_MEASURES, Report
from corridor_env.evaluation.run import Run
from corridor_env.files.field_types import NOT_EMPTY, NonNegative
from corridor_env.files.stored import Stored, from_plain
from corridor_env.files.text import AnyPath
from corridor_env.scenarios.keywords import SharedOptions
from corridor_env.scenarios.option_checks import CoordinatorSpec
from corridor_env.scenarios.scenario import Scenario, Source, as_scenario
from corridor_env.scenarios.signatures import takes_options
from corridor_env.studies.load.backlog import poisson_demand
from corridor_env.studies.load.capacity import corridors_capacity
from corridor_env.studies.load.jams import Jam, jam_as_json, rates_at
from corridor_env.studies.sweep.parcels import Result
from corridor_env.studies.sweep.run import play_cells
from corridor_env.studies.sweep.study import Choice, Study
from corridor_env.studies.sweep.workers import workers_for
from corridor_env.support import values
from corridor_env.support.errors import CorridorError, InputError
from corridor_env.support.presentation import as_figure
from corridor_env.support.progress import progress_bar

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COORDINATORS = ("restricted", "fcfs")
LOADS = (0.6, 0.8, 1.0, 1.2, 1.4)


@dataclass(frozen=True)
class LoadPoint:
    """One coordinator at one load. It has an error instead of a report if its run failed."""

    coordinator: str
    load: NonNegative
    report: Report | None = None
    error: str | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class LoadCurve(Stored):
    """A report for each coordinator and load, as `curve["fcfs", 0.8]`, and what a jam would do."""

    _KIND = "load_curve"

    loads: Annotated[tuple[NonNegative, ...], NOT_EMPTY]
    """Factors on the scenario's arrival rates, in rising order."""
    arrivals_per_hour: NonNegative
    """At a load of 1, over all vertiports and the whole day."""
    capacity_per_hour: NonNegative
    """The most that the places, the crossings and the pads allow, if no epoch is wasted."""
    points: Annotated[tuple[LoadPoint, ...], NOT_EMPTY]
    jams: dict[str, Jam]
    """By coordinator: the details behind `jammed_throughput`, `can_jam` and `least_fine`."""

    def _check_loaded(self, where: str) -> None:
        expected = [(name, load) for name in self.jams for load in self.loads]
        if [(x.coordinator, x.load) for x in self.points] != expected:
            raise InputError(f"{where}.points must have each coordinator at each load, in order")
        if any(len(jam.can_jam) != len(self.loads) for jam in self.jams.values()):
            raise InputError(f"{where}.jams must have a can_jam for each load")
        if not any(x.report for x in self.points):
            raise InputError(f"{where}.points must have at least one report")

    @property
    def jammed_throughput(self) -> dict[str, float | None]:
        """Each coordinator's departures an hour once every queue is long, or None if unknown."""
        return {name: jam.throughput for name, jam in self.jams.items()}

    @property
    def can_jam(self) -> dict[str, dict[float, bool | None]]:
        """By coordinator and load, whether long queues can grow for ever, or None if unknown."""
        return {k: dict(zip(self.loads, x.can_jam, strict=True)) for k, x in self.jams.items()}

    @property
    def least_fine(self) -> dict[str, float | None]:
        """The least fine that keeps a load of 1 from jamming for good, or None if none is known."""
        return {name: jam.least_fine for name, jam in self.jams.items()}

    def __getitem__(self, key: tuple[str, float]) -> Report:
        for point in self.points:
            if (point.coordinator, point.load) == key:
                if point.report is None:
                    raise CorridorError(f"the run of {key} failed: {point.error}")
                return point.report
        raise KeyError(f"{key!r}; give one of {list(self.jams)} and one of {list(self.loads)}")

    def to_frame(self) -> "pd.DataFrame":
        """A row for each coordinator and load, with `can_jam` and the columns of a comparison."""
        import pandas as pd

        can_jam = self.can_jam
        return pd.DataFrame(
            {
                "coordinator": x.coordinator,
                "load": x.load,
                "arrivals_per_hour": x.load * self.arrivals_per_hour,
                "can_jam": can_jam[x.coordinator][x.load],
                **(headline(x.report) if x.report else {}),
                "error": x.error,
            }
            for x in self.points
        )

    def plot(
        self, path: AnyPath | None = None, *, ax: "Axes | None" = None, width: float | None = None
    ) -> "Figure":
        """Draw delay, departures and verdicts against load, and save the figure if given a path.

        `width` is the figure's, in inches: 3.4 fits a journal's column.
        Given `ax`, draw only the delay, on that Axes.
        """
        return as_figure(self, path, ax, width)


@takes_options(but="coordinator")
def load_curve(
    scenario: Source = None,
    coordinators: Iterable[CoordinatorSpec] | Mapping[str, CoordinatorSpec] = COORDINATORS,
    loads: ArrayLike = LOADS,
    *,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool | None = None,
    **options: Unpack[SharedOptions],
) -> LoadCurve:
    """Evaluate each coordinator with the arrival rates scaled by each load, and look for jams.

    Args:
        scenario: Anything that `evaluate` takes. It or the options must give `arrival_rate`.
        coordinators: A list of names or objects, or a dictionary of them by label. At each load
            they meet the same flights and the same noise.
        loads: Factors on `arrival_rate`, so that 1 is the scenario as it is.
        jobs: How many local processes; by default one a core.
        cluster: A Dask scheduler's address, to use instead.
        progress: Show a bar. By default only in a terminal or a notebook.
        **options: Any option of `Scenario`. More `epochs` also decide more loads near a jam.
    """
    if "coordinator" in options:
        raise InputError("load_curve takes a list as coordinators, not a coordinator")
    entrants = labelled_coordinators(coordinators)
    each = [as_scenario(scenario, {**options, "coordinator": x}) for x in entrants.values()]
    base = each[0]
    levels = _checked_loads(base, loads)
    for one in each:
        Run(one)  # A mistyped plug-in is bad input, and not a run that fails.

    # The first row of cells studies the jams. They take longest, so they start first.
    by_load = [Choice(x, {"arrival_rate": rates_at(base, x)}) for x in (1.0, *levels)]
    by_coordinator = [Choice(name, {"coordinator": x}) for name, x in entrants.items()]
    shared = {key: x for key, x in base.changed().items() if key != "coordinator"}
    study = Study(shared, {"load": by_load, "coordinator": by_coordinator})
    width, cells = len(entrants), len(entrants) * len(by_load)
    tasks = dict.fromkeys(range(width), partial(jam_as_json, levels))
    results: dict[int, Result] = {}
    with workers_for(jobs, cluster) as workers, progress_bar(cells, "cell", progress) as done:
        for cell, result in play_cells(study, set(range(cells)), workers, lambda: done(0), tasks):
            results[cell] = result
            done(1)

    jams = {name: _jam(results[k], len(levels)) for k, name in enumerate(entrants)}
    points = tuple(
        _point(name, load, results[row * width + column], jams[name].can_jam[row - 1])
        for column, name in enumerate(entrants)
        for row, load in enumerate(levels, 1)
    )
    if not any(x.report for x in points):
        raise CorridorError(f"every run failed. The first: {points[0].error}")
    return LoadCurve(
        loads=levels,
        arrivals_per_hour=float(poisson_demand(base).hourly.sum()),
        capacity_per_hour=corridors_capacity(base),
        points=points,
        jams=jams,
    )


def _checked_loads(scenario: Scenario, loads: Any) -> tuple[float, ...]:
    if scenario.arrival_rate is None:
        instead = ", and cannot scale a timetable" if scenario.demand else ""
        raise InputError(f"a load curve needs arrival_rate, which each load scales{instead}")
    if not poisson_demand(scenario).hourly.any():
        raise InputError("arrival_rate is 0 at every vertiport, so there is no traffic to scale")
    levels = sorted(set(values.number_array("loads", loads, max_ndim=1).ravel().tolist()))
    for load in levels:
        if load <= 0:
            raise InputError(f"each of loads must be above 0, got {load:g}")
        try:
            scenario.replace(arrival_rate=rates_at(scenario, load))
        except InputError as error:
            raise InputError(f"at a load of {load:g}, {error}") from None
    return tuple(levels)


def _point(name: str, load: float, result: Result, can_jam: bool | None) -> LoadPoint:
    report = None if result.report is None else Report.from_dict(json.loads(result.report))
    if report and can_jam:
        # A long enough run would jam, however smoothly this one went.
        steady = {k: x for k, x in report.intervals.items() if k not in DELAY_MEASURES}
        report = dataclasses.replace(report, intervals=steady)
    return LoadPoint(name, load, report, result.error)


def _jam(result: Result, loads: int) -> Jam:
    if result.report is None:
        return Jam(can_jam=(None,) * loads, reason=f"its simulation failed: {result.error}")
    jam: Jam = from_plain(Jam, json.loads(result.report), "jam")
    return jam
