"""Every error the product raises on purpose. Each message is one line."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any


class CorridorError(Exception):
    """The base of all errors below."""


class InputError(CorridorError, ValueError):
    """A value, name or file that cannot be used, or a size past a stated limit."""


class BadPlanError(InputError):
    """An InputError that a coordinator is to blame for, so that a run can name it."""


class SolverError(CorridorError, RuntimeError):
    """The solver failed, or its answer did not pass our own check. A plan may still exist."""


class PluginError(CorridorError, RuntimeError):
    """A user's agent, coordinator or noise model raised, or returned something unusable."""


@dataclass(frozen=True)
class Diagnosis:
    message: str
    vertiports: tuple[str, ...] = ()
    highest_alpha: float | None = None
    least_fine: float | None = None


class InfeasibleError(CorridorError):
    """No plan keeps the promise. This is an ordinary outcome, not a fault.

    `reason` may be a function. It then runs only if somebody reads the error, because a
    simulation that falls back should not pay for the searches behind its remedies.
    """

    def __init__(self, reason: str | Diagnosis | Callable[[], Diagnosis] = "no plan exists"):
        super().__init__()
        self._reason = reason

    @cached_property
    def _diagnosis(self) -> Diagnosis:
        if isinstance(self._reason, str):
            return Diagnosis(self._reason)
        return self._reason() if callable(self._reason) else self._reason

    @property
    def vertiports(self) -> tuple[str, ...]:
        """The names of the vertiports at fault."""
        return self._diagnosis.vertiports

    @property
    def highest_alpha(self) -> float | None:
        """The highest alpha that has a plan, or None if not even 0.5 has one.

        If the message says that some values could not be checked, this and `least_fine` are
        the best that were found to work.
        """
        return self._diagnosis.highest_alpha

    @property
    def least_fine(self) -> float | None:
        """The smallest `fine` at which there is a plan, in place of the game's own.

        None if the coordinator does not say.
        """
        return self._diagnosis.least_fine

    def __str__(self) -> str:
        return self._diagnosis.message

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._diagnosis,)


def describe_failure(error: BaseException) -> str:
    """An exception as one line, for the message of the error that wraps it."""
    return " ".join(f"{type(error).__name__}: {error}".split())
