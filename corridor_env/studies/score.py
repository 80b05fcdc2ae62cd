"""`score`: coordinators on the standard suite, with their audits."""

import statistics
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from importlib.metadata import version
from typing import TYPE_CHECKING, Annotated, Any

from corridor_env.files.field_types import NOT_EMPTY, PositiveCount
from corridor_env.files.stored import Stored
from corridor_env.files.text import AnyPath
from corridor_env.scenarios.layering import layer
from corridor_env.scenarios.option_checks import CoordinatorSpec
from corridor_env.scenarios.plugins.coordinators import load_coordinator
from corridor_env.scenarios.scenario import Scenario
from corridor_env.studies import suite
from corridor_env.studies.audit.reference import References
from corridor_env.studies.audit.result import Audit
from corridor_env.studies.audit.run import run_audit
from corridor_env.studies.manipulation.summary import LieSummary, summarise_lies
from corridor_env.studies.score_rows import ScoreRow, ranked
from corridor_env.studies.sweep.folder import SweepFolder
from corridor_env.studies.sweep.run import folder_or_scratch, run_study
from corridor_env.studies.sweep.study import Choice, Study, label_of
from corridor_env.support.errors import InputError
from corridor_env.support.presentation import as_figure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TIMED_SOLVES, _ENOUGH_SECONDS = 5, 1.0


@dataclass(frozen=True, repr=False, kw_only=True)
class Score(Stored):
    """A row for each scenario of the suite and each coordinator, and each one's audit."""

    _KIND, _FORMAT_VERSION = "score", 2

    suite_version: PositiveCount
    rows: Annotated[tuple[ScoreRow, ...], NOT_EMPTY]
    audits: dict[str, Audit] = field(default_factory=dict)
    """By coordinator."""
    lies: dict[str, LieSummary] = field(default_factory=dict)
    """By coordinator, what a vertiport gains by misreporting its rho. Older scores have none."""
    notes: tuple[str, ...]
    version: str

    @classmethod
    def _migrated(cls, fields: dict[str, Any], version: int) -> dict[str, Any]:
        if version > 1 or not isinstance(rows := fields.get("rows"), list):
            return fields

        def labelled(row: dict[str, Any]) -> dict[str, Any]:
            return row | {"gini_over": "pooled" if row.get("scenario") == "paper" else "run"}

        return fields | {"rows": [labelled(x) if isinstance(x, dict) else x for x in rows]}

    def to_frame(self) -> "pd.DataFrame":
        """The rows, each with whether its coordinator kept its promise in the audit."""
        import pandas as pd

        kept = {name: audit.kept for name, audit in self.audits.items()}
        return pd.DataFrame(asdict(x) | {"audit_kept": kept.get(x.coordinator)} for x in self.rows)

    def plot(
        self, path: AnyPath | None = None, *, ax: "Axes | None" = None, width: float | None = None
    ) -> "Figure":
        """Draw each promise's fate, and costs, Gini and delay; save the figure if given a path.

        `width` is the figure's, in inches: 3.4 fits a journal's column.
        Given `ax`, draw only the promises, on that Axes.
        """
        return as_figure(self, path, ax, width)


def score(
    *coordinators: CoordinatorSpec,
    out: AnyPath | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool | None = None,
) -> Score:
    """Audit these coordinators and the built-in ones, and play the standard suite on one noise.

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
        audits = _audits(entrants, {str(label_of(x)) for x in coordinators}, progress)
        rows = tuple(_rows(folder, study, audits))
        notes = tuple(folder.cautions())
    return Score(
        suite_version=suite.SUITE_VERSION,
        rows=rows,
        audits=audits,
        lies=_lies(entrants, progress),
        notes=notes,
        version=version("corridor-env"),
    )


def _entry(spec: Any) -> dict[str, Any]:
    own = () if isinstance(spec, str | type) else suite.SETTINGS
    return {"coordinator": spec} | {k: getattr(spec, k) for k in own if hasattr(spec, k)}


def _audits(entrants: dict[str, Any], own: set[str], progress: bool | None) -> dict[str, Audit]:
    references = References()
    return {
        name: run_audit(
            layer(suite.SETTINGS, _entry(spec)),
            suite.AUDIT["games" if name in own else "games_for_built_ins"],
            suite.AUDIT["seed"],
            references,
            progress,
        )
        for name, spec in entrants.items()
    }


def _lies(entrants: dict[str, Any], progress: bool | None) -> dict[str, LieSummary]:
    return {
        name: summarise_lies(layer(suite.SETTINGS, _entry(spec)), suite.LIES, progress)
        for name, spec in entrants.items()
    }


def _rows(folder: SweepFolder, study: Study, audits: dict[str, Audit]) -> Iterator[ScoreRow]:
    errors, cells = folder.errors(), list(study.cells())
    for scenario in suite.SCENARIOS:
        own = {
            x["coordinator"]: k for k, x in enumerate(folder.labels) if x["scenario"] == scenario
        }
        reports = {name: report for name, k in own.items() if (report := folder.report(k))}
        rows = ranked(scenario, reports, audits)
        for name, k in own.items():
            if name in rows:
                seconds = _solve_seconds(Scenario(**study.options(cells[k])))
                yield replace(rows[name], solve_seconds=seconds)
            else:
                yield ScoreRow(scenario, name, error=errors[k], standing="failed")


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
