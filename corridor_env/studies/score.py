"""`score`: coordinators on the standard suite, in one table."""

import statistics
import time
from dataclasses import asdict, dataclass
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from corridor_env.evaluation.report import worst_rate
from corridor_env.files.stored import Stored
from corridor_env.files.text import AnyPath
from corridor_env.scenarios.option_checks import CoordinatorSpec
from corridor_env.scenarios.plugins.coordinators import load_coordinator
from corridor_env.scenarios.scenario import Scenario
from corridor_env.studies import suite
from corridor_env.studies.sweep.folder import SweepFolder
from corridor_env.studies.sweep.run import folder_or_scratch, run_study
from corridor_env.studies.sweep.study import Choice, Study, label_of
from corridor_env.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_TIMED_SOLVES, _ENOUGH_SECONDS = 5, 1.0


@dataclass(frozen=True)
class ScoreRow:
    """One coordinator on one scenario. All but `error` is None if it failed."""

    scenario: str
    coordinator: str
    verdict: str | None = None
    worst_rate: float | None = None
    bound: float | None = None
    fallback_share: float | None = None
    average_cost: float | None = None
    gini: float | None = None
    conflict_rate: float | None = None
    mean_delay_s: float | None = None
    solve_seconds: float | None = None
    error: str | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class Score(Stored):
    """A row for each scenario of the suite and each coordinator."""

    _KIND = "score"

    suite_version: int
    rows: tuple[ScoreRow, ...]
    notes: tuple[str, ...]
    version: str

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(map(asdict, self.rows))


def score(
    *coordinators: CoordinatorSpec,
    out: AnyPath | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool | None = None,
) -> Score:
    """Play the standard suite with these coordinators and the built-in ones, on the same noise.

    Each is a name, a `module:Class` string, a class or an object. The other arguments are those
    of `sweep`.
    """
    entrants: dict[str, Any] = {}
    for spec in (*coordinators, *suite.BUILT_INS):
        load_coordinator(Scenario(coordinator=spec))  # A typo should not cost minutes.
        if entrants.setdefault(label := str(label_of(spec)), spec) != spec:
            raise InputError(f"two coordinators are both called {label}")
    study = Study(
        suite.COMMON | suite.SETTINGS,
        {
            "scenario": [Choice(name, options) for name, options in suite.SCENARIOS.items()],
            "coordinator": [Choice(name, _entry(x)) for name, x in entrants.items()],
        },
    )
    with folder_or_scratch(out) as path:
        folder = run_study(study, path, jobs, cluster, progress)
        errors = folder.errors()
        rows = tuple(_row(folder, errors, k, study.options(x)) for k, x in enumerate(study.cells()))
        notes = tuple(folder.cautions(study))
    return Score(
        suite_version=suite.SUITE_VERSION, rows=rows, notes=notes, version=version("corridor-env")
    )


def _entry(spec: Any) -> dict[str, Any]:
    own = () if isinstance(spec, str | type) else suite.SETTINGS
    return {"coordinator": spec} | {k: getattr(spec, k) for k in own if hasattr(spec, k)}


def _row(
    folder: SweepFolder, errors: dict[int, str], cell: int, options: dict[str, Any]
) -> ScoreRow:
    if (report := folder.report(cell)) is None:
        return ScoreRow(**folder.labels[cell], error=errors[cell])
    return ScoreRow(
        **folder.labels[cell],
        verdict=report.verdict,
        worst_rate=getattr(worst_rate(report), "rate", None),
        bound=report.bound,
        fallback_share=report.fallback_epochs / report.epochs,
        average_cost=report.average_cost,
        gini=report.gini,
        conflict_rate=report.conflict_rate,
        mean_delay_s=report.mean_delay_s,
        solve_seconds=_solve_seconds(Scenario(**options)),
    )


def _solve_seconds(scenario: Scenario) -> float:
    """The median time for the scenario's game, taken here so that no worker competes."""
    coordinator = load_coordinator(scenario)
    taken: list[float] = []
    while len(taken) <= _TIMED_SOLVES and sum(taken[1:]) < _ENOUGH_SECONDS:
        game, start = scenario.game.replace(), time.perf_counter()
        coordinator.answer(game)
        taken.append(time.perf_counter() - start)
    # The first pays for imports.
    return statistics.median(taken[1:])
