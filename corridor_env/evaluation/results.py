"""The records that a report is made of."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RoleResult:
    """One vertiport's deviations when told to occupy all its corridors, none, or some."""

    role: str
    epochs: int
    deviations: int
    rate: float
    low: float
    high: float
    predicted: float | None
    """The rate of a rational vertiport, if the others obey."""
    settled: float | None
    """Its rate once all respond to what the others really do."""
    bound: float | None = None
    """1 - alpha; the mean over these epochs if their promises differed."""


@dataclass(frozen=True)
class PromiseResult:
    """The epochs that carried one level of alpha, and their worst row."""

    epochs: int
    name: str
    """Whose row it is."""
    worst: RoleResult


@dataclass(frozen=True)
class VertiportResult:
    """One vertiport over all its roles. Costs are means over all counted epochs."""

    name: str
    agent: str
    epochs: int
    deviations: int
    rate: float | None
    low: float | None
    high: float | None
    predicted: float | None
    settled: float | None
    cost: float
    planned_cost: float
    gain: float
    """What deviating saved it an epoch, with the others' actions as they were."""
    roles: tuple[RoleResult, ...]
    """The roles that occurred."""
    flights: int | None = None
    """With demand, its flights in the first replica."""
    mean_delay_s: float | None = None
    regret: float | None = None
    """What best-responding to the others' real play would have saved it an epoch."""
    regret_low: float | None = None
    regret_high: float | None = None
    fines: float = 0.0
    """What it paid in fines an epoch. `cost` includes them, and `gain` is net of them."""
