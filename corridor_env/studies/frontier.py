"""`frontier`: what each alpha promises, delivers and costs."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Unpack

from numpy.typing import ArrayLike

from corridor_env.evaluation.comparison import headline, on_the_same_noise
from corridor_env.evaluation.report import Report
from corridor_env.files.field_types import NOT_EMPTY, Share
from corridor_env.files.stored import Stored
from corridor_env.files.text import AnyPath
from corridor_env.model import remedies
from corridor_env.model.game import Game
from corridor_env.model.misreporting import reported_game
from corridor_env.model.plans.plan import Plan
from corridor_env.scenarios.keywords import ScenarioOptions
from corridor_env.scenarios.plugins import registry
from corridor_env.scenarios.plugins.coordinators import load_coordinator
from corridor_env.scenarios.scenario import Scenario, Source, as_scenario, exaggeration_of
from corridor_env.scenarios.signatures import takes_options
from corridor_env.support import values
from corridor_env.support.errors import InputError
from corridor_env.support.presentation import as_figure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ALPHAS = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99)
_NEARLY_ONE = 1 - 1e-9


@dataclass(frozen=True)
class Information:
    """The plan if the coordinator knew some costs exactly. None where there is no plan."""

    known: str | None
    """The vertiport whose sigma is zero, or None for all of them."""
    objective: float | None
    objective_saved: float | None
    average_cost: float | None
    average_cost_saved: float | None


@dataclass(frozen=True, repr=False, kw_only=True)
class Frontier(Stored):
    """A report for each alpha, where feasibility ends, and the value of information."""

    _KIND = "frontier"

    alphas: tuple[Share, ...]
    reports: Annotated[tuple[Report, ...], NOT_EMPTY]
    highest_alpha: Share | None
    """1 if every alpha has a plan. None if none has, or if the game is not fixed."""
    alpha: Share
    """The level at which information is valued."""
    value_of_information: tuple[Information, ...]
    """Empty if the game is not fixed."""

    def _check_loaded(self, where: str) -> None:
        if len(self.alphas) != len(self.reports):
            raise InputError(
                f"{where} has {len(self.alphas)} alphas for {len(self.reports)} reports"
            )

    def to_frame(self) -> "pd.DataFrame":
        """A row for each alpha, with the columns of a comparison."""
        import pandas as pd

        pairs = zip(self.alphas, self.reports, strict=True)
        return pd.DataFrame([{"alpha": alpha} | headline(report) for alpha, report in pairs])

    def plot(
        self, path: AnyPath | None = None, *, ax: "Axes | None" = None, width: float | None = None
    ) -> "Figure":
        """Draw the calibration, cost and Gini, and save the figure if given a path.

        `width` is the figure's, in inches: 3.4 fits a journal's column.
        Given `ax`, draw only the calibration, on that Axes.
        """
        return as_figure(self, path, ax, width)


@takes_options()
def frontier(
    game: Source = None,
    *,
    alphas: ArrayLike = ALPHAS,
    progress: bool | None = None,
    **options: Unpack[ScenarioOptions],
) -> Frontier:
    """Evaluate one coordinator at several alphas, on the same noise.

    The other arguments are those of `evaluate`. The value of information is taken at `alpha`, by
    solving again with a vertiport's sigma set to zero.
    """
    scenario = as_scenario(game, options)
    listed = values.number_array("alphas", alphas, max_ndim=1).ravel()
    levels = sorted({values.confidence("each of alphas", alpha) for alpha in listed})
    reports = on_the_same_noise([_at(scenario, alpha) for alpha in levels], progress)
    return Frontier(
        alphas=tuple(levels),
        reports=tuple(reports),
        highest_alpha=_highest_alpha(scenario) if scenario.is_fixed else None,
        alpha=load_coordinator(scenario).setting("alpha") or scenario.alpha,
        value_of_information=tuple(_information(scenario)) if scenario.is_fixed else (),
    )


def _at(scenario: Scenario, alpha: float) -> Scenario:
    given = scenario.coordinator
    found: Any = registry.load("coordinator", given) if isinstance(given, str) else given
    kind = found if isinstance(found, type) else type(found)
    name = registry.name_of("coordinator", given)
    if not registry.has_parameter(kind, "alpha"):
        raise InputError(f"the coordinator {name} takes no alpha, so it has no frontier")
    if isinstance(found, type):
        return scenario.replace(alpha=alpha)
    if not dataclasses.is_dataclass(kind):
        raise InputError(f"to vary alpha, pass the coordinator {name} as a class, not an object")
    return dataclasses.replace(scenario, coordinator=dataclasses.replace(found, alpha=alpha))


def _plan(scenario: Scenario, game: Game) -> Plan | None:
    """The plan for the game as reported, at its true costs."""
    reported = reported_game(game, exaggeration_of(scenario, game))
    answer = load_coordinator(scenario).answer(reported)
    return dataclasses.replace(answer, game=game) if isinstance(answer, Plan) else None


def _highest_alpha(scenario: Scenario) -> float | None:
    def is_feasible(alpha: float) -> bool:
        return _plan(_at(scenario, alpha), scenario.game) is not None

    return 1.0 if is_feasible(_NEARLY_ONE) else remedies.highest_alpha(is_feasible, _NEARLY_ONE)


def _information(scenario: Scenario) -> Iterator[Information]:
    game = scenario.game
    before = _plan(scenario, game)
    for name in (*game.names, None):
        sigma = game.sigma * [name not in (None, other) for other in game.names]
        after, found = _plan(scenario, game.replace(sigma=sigma)), []
        for field in ("objective", "average_cost"):
            old, new = (getattr(plan, field, None) for plan in (before, after))
            # Rounded, so that a solver's last digits do not pass for a saving.
            found += [new, None if old is None or new is None else round(old - new, 9) + 0.0]
        yield Information(name, *found)
