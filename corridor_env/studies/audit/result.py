"""What an audit found."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from corridor_env.evaluation.provenance import Provenance
from corridor_env.evaluation.tallies.audit import Witness
from corridor_env.files.field_types import (
    Count,
    GameArguments,
    Guarantee,
    PositiveCount,
    Share,
    one_of,
)
from corridor_env.files.stored import Stored, check_at_most, check_together
from corridor_env.model import defaults
from corridor_env.model.game import Game
from corridor_env.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# What can become of a game, in the order of `Audit.outcomes`.
OUTCOMES = ("kept", "other promise", "broken", "no promise", "gave up", "crashed")


@dataclass(frozen=True)
class Outcome:
    """How many games ended in one way."""

    outcome: str
    """"kept"; "other promise", also kept, but not the audit's alpha and guarantee; "broken";
    "no promise", for a plan without alpha; "gave up", for InfeasibleError; or "crashed"."""
    games: Count
    where_full_has_a_plan: Count

    def _check_loaded(self, where: str) -> None:
        check_at_most(self, "where_full_has_a_plan", "games", where)


@dataclass(frozen=True)
class Breach:
    """The simplest broken promise that was found."""

    witness: Witness
    rate: Share
    """How often a rational vertiport would deviate there; anybody, under a fleet guarantee."""
    alpha: Share
    guarantee: Guarantee
    method: Annotated[str, one_of("solve", "solve_batch")]
    """Whose plan it is: "solve" or "solve_batch"."""
    planned_sigma: tuple[float, ...] | None
    """What the plan was made for, if that is not the game's."""
    python: str
    """A line that prints "violated"."""


@dataclass(frozen=True)
class Fault:
    """The simplest game found with a crash, or on which `solve_batch` and `solve` differ."""

    game: GameArguments
    """The arguments of `Game`."""
    what: str
    alone: bool
    """False if it showed only among the other games, and not when asked again by itself."""


@dataclass(frozen=True)
class Gap:
    """Its objective against Full's, where it kept the promise that Full makes."""

    games: Count
    optimal: Count
    """Those in which it is as low as Full's."""
    mean: float | None
    """The mean excess, as a share of Full's objective, over the games where that is not 0."""
    worst: float | None

    def _check_loaded(self, where: str) -> None:
        check_at_most(self, "optimal", "games", where)
        check_together(self, "mean", "worst", where)


@dataclass(frozen=True, repr=False, kw_only=True)
class Audit(Stored):
    """Whether a coordinator kept its promise in many small games, and what else it did there."""

    _KIND = "audit"

    coordinator: str
    kept: bool | None
    """Whether every plan kept its own promise. None if no plan made one."""
    games: PositiveCount
    seed: Count
    alpha: Share
    """With `guarantee`, its commonest promise, or else the one asked for. Full makes the same."""
    guarantee: Guarantee
    objective: str
    delta: float | None
    """None for an infinite one."""
    lowest_alpha: Share | None
    outcomes: tuple[Outcome, ...]
    breach: Breach | None
    gap: Gap | None
    crash: Fault | None
    disagreements: Count | None
    """The games on which `solve_batch` and `solve` differ. None if only `solve` was asked."""
    disagreement: Fault | None
    notes: tuple[str, ...]
    version: str
    provenance: Provenance | None = None
    """Its plug-ins with their parameters, and the versions of the numerical libraries."""
    capacities: tuple[tuple[int, ...], ...] = ((defaults.CAPACITY,),)
    """Those that its games had. Each is one number for all corridors, or else one for each."""
    fines: tuple[float, ...] = (defaults.FINE,)
    """Those that its games had."""
    crossings: tuple[tuple[tuple[Count, ...], ...], ...] = ((),)
    """Each list of pairs of corridors that crossed in some of its games."""

    def _check_loaded(self, where: str) -> None:
        if tuple(x.outcome for x in self.outcomes) != OUTCOMES:
            raise InputError(f"{where}.outcomes must be, in order: {', '.join(OUTCOMES)}")
        if self.kept is not None and self.lowest_alpha is None:
            raise InputError(f"{where} judges promises, so it must have a lowest_alpha")

    @property
    def counterexample(self) -> Game | None:
        """The smallest and roundest game found that breaks the promise."""
        return None if self.breach is None else Game(**self.breach.witness.game)

    @property
    def verdict(self) -> str:
        """As in a report. It is never "holds", since other games remain."""
        return {True: "consistent", False: "violated", None: "no_guarantee"}[self.kept]

    @property
    def promised_share(self) -> float | None:
        """Of the games in which Full has a plan, those in which it made any promise."""
        counts = {x.outcome: x.where_full_has_a_plan for x in self.outcomes}
        promised = counts["kept"] + counts["other promise"] + counts["broken"]
        return promised / total if (total := sum(counts.values())) else None

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `--json` prints them."""
        game = None if self.breach is None else self.breach.witness.game
        return super().to_dict() | {"verdict": self.verdict, "counterexample": game}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each way in which a game can end."""
        import pandas as pd

        return pd.DataFrame(self.outcomes)
