"""`sweep`: evaluate every cell of a study, in parallel and resumably."""

import contextlib
import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from corridor_env.evaluation.run import Run
from corridor_env.files.text import AnyPath
from corridor_env.scenarios.keywords import ScenarioOptions
from corridor_env.scenarios.options import OPTIONS
from corridor_env.scenarios.scenario import Scenario, Source
from corridor_env.scenarios.signatures import takes_options
from corridor_env.studies.sweep import parcels
from corridor_env.studies.sweep.folder import SweepFolder
from corridor_env.studies.sweep.parcels import Result
from corridor_env.studies.sweep.study import Choice, Study, read_study
from corridor_env.studies.sweep.workers import Workers, workers_for
from corridor_env.support.errors import CorridorError
from corridor_env.support.progress import progress_bar

if TYPE_CHECKING:
    import pandas as pd

_LOOK_AGAIN_SECONDS = 2
_COORDINATOR_OPTIONS = {key for key, spec in OPTIONS.items() if spec.group == "coordinator"}


@takes_options()
def sweep(
    study: Source = None,
    grid: Mapping[str, Any] | None = None,
    *,
    out: AnyPath | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool | None = None,
    **options: Unpack[ScenarioOptions],
) -> "pd.DataFrame":
    """Evaluate every combination of the grid's values, and return a row for each.

    Args:
        study: A scenario file, which may have a [grid] table, or anything `evaluate` takes.
        grid: A list of values for each option that varies.
        out: A folder to keep the results in. The same call then finishes an interrupted sweep.
            Without one, an interrupted sweep says where it has left its finished cells.
        jobs: How many local processes; by default one a core.
        cluster: A Dask scheduler's address, to use instead.
        progress: Show a bar. By default only in a terminal or a notebook.
        **options: Any option of `Scenario`, the same in every cell.

    A cell that fails has its `status` and `error` set, and the rest go on.
    """
    planned = read_study(study, grid, options)
    with folder_or_scratch(out) as path:
        folder = run_study(planned, path, jobs, cluster, progress)
        cautions, errors = folder.cautions(), folder.errors()
        if errors:
            first = next(iter(errors.values()))
            cautions.append(
                f"{len(errors)} of {len(folder.labels)} cells failed. The first: {first}"
            )
        _warn(cautions)
        return folder.to_frame()


def load_sweep(out: AnyPath) -> "pd.DataFrame":
    """What `sweep` returned, or has so far, from its folder."""
    folder = SweepFolder(out)
    frame = folder.to_frame()
    _warn(folder.damage("Such cells are pending, and resuming the sweep runs them again."))
    return frame


def _warn(cautions: list[str]) -> None:
    for caution in cautions:
        warnings.warn(caution.removeprefix("Warning: "), stacklevel=3)


@contextlib.contextmanager
def folder_or_scratch(out: AnyPath | None) -> Iterator[AnyPath]:
    """`out`, or a temporary folder that is kept only if the work stops with cells finished."""
    if out is not None:
        yield out
        return
    scratch = tempfile.mkdtemp(prefix="corridor-sweep-")
    try:
        yield scratch
    except BaseException:
        if any(Path(scratch).glob("cells/*.json")):
            print(
                f"The finished cells are kept in {scratch}. To resume, run the same again with "
                f"out={scratch!r}, or with --out on the command line.",
                file=sys.stderr,
            )
        else:
            shutil.rmtree(scratch, ignore_errors=True)
        raise
    shutil.rmtree(scratch, ignore_errors=True)


def run_study(
    study: Study,
    out: AnyPath,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool | None = None,
) -> SweepFolder:
    with workers_for(jobs, cluster) as workers, SweepFolder.for_study(out, study) as folder:
        unfinished = folder.unfinished()
        try:
            with progress_bar(len(unfinished), "cell", progress) as done:
                for cell, result in play_cells(study, set(unfinished), workers, lambda: done(0)):
                    if result.report is not None and result.versions is not None:
                        folder.record(cell, result.report, result.versions)
                    else:
                        folder.record_failure(cell, result.error or "")
                    done(1)
        except BaseException:
            with contextlib.suppress(OSError):
                folder.write_results()
            raise
        folder.write_results()
    return folder


def play_cells(
    study: Study,
    wanted: set[int],
    workers: Workers,
    waiting: Callable[[], object],
    tasks: Mapping[int, parcels.Task] | None = None,
) -> Iterator[tuple[int, Result]]:
    """In the order of finishing. A cell with one of the `tasks` does that instead of a run."""
    running: dict[Future[Result], tuple[int, bytes]] = {}
    suspects: list[tuple[int, bytes]] = []
    replicas: dict[tuple[int, ...], int | None] = {}
    rivalry = {k: x for k, x in study.axes.items() if k in _COORDINATOR_OPTIONS}

    def finished(alone: bool = False) -> Iterator[tuple[int, Result]]:
        waiting()
        for future in wait(running, _LOOK_AGAIN_SECONDS, FIRST_COMPLETED).done:
            number, parcel = running.pop(future)
            result = workers.collect(future)
            if result.suspect and not alone:
                suspects.append((number, parcel))
            else:
                yield number, result

    for number, cell in enumerate(study.cells()):
        if number not in wanted:
            continue
        setting = tuple(id(choice) for axis, choice in cell.items() if axis not in rivalry)
        try:
            if setting not in replicas:
                replicas[setting] = _shared_replicas(study, cell, rivalry)
            options = study.options(cell)
            task = tasks.get(number) if tasks else None
            parcel = parcels.pack(options, replicas[setting], study.code(options).digests, task)
        except CorridorError as error:
            yield number, parcels.failure(error)
            continue
        while len(running) >= workers.slots:
            yield from finished()
        running[workers.submit(parcel)] = number, parcel
    while running and workers.slots:  # Asking for slots raises if the scheduler is lost.
        yield from finished()
    # Only a cell that runs alone can be blamed for its worker's death.
    for number, parcel in suspects:
        running[workers.submit(parcel)] = number, parcel
        while running and workers.slots:
            yield from finished(alone=True)


def _shared_replicas(
    study: Study, cell: dict[str, Choice], rivalry: Mapping[str, list[Choice]]
) -> int | None:
    """The noise is laid out by replica, so the study's coordinators need the same number."""
    counts = []
    for rival in Study({}, rivalry).cells() if rivalry else ():
        with contextlib.suppress(CorridorError):  # Its own cell will say why.
            counts.append(Run(Scenario(**study.options(cell | rival))).replicas)
    return min(counts, default=None)
