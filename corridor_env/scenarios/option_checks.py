"""How a scenario's option is declared: its default, its check and its help, in one place."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol, Union

import numpy as np

from corridor_env.files.text import AnyPath
from corridor_env.files.timetable.clock import read_moment
from corridor_env.model.defaults import DAY, MAX_COST
from corridor_env.model.game import check_cost
from corridor_env.model.protocols import BatchAgent, NoiseModel
from corridor_env.support import values
from corridor_env.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Check = Callable[[str, Any], Any]


class _Solves(Protocol):
    """Looser than `Coordinator`, since `solve` may ask to see the queues."""

    @property
    def solve(self) -> Callable[..., object]: ...


class _Acts(Protocol):
    @property
    def act(self) -> Callable[..., object]: ...


CoordinatorSpec = str | _Solves | type[_Solves]
NoiseSpec = str | NoiseModel | type[NoiseModel]
AgentSpec = AnyPath | _Acts | BatchAgent | Callable[..., object]
Agents = AgentSpec | Sequence[AgentSpec] | Mapping[str, AgentSpec]
Table = Union[AnyPath, "pd.DataFrame"]


@dataclass(frozen=True)
class Option:
    group: str
    check: Check
    """Takes the option's name and value. Checking a checked value changes nothing."""
    metavar: str
    help: str


def option(default: Any, group: str, check: Check, metavar: str, help: str) -> Any:
    return field(default=default, metadata={"option": Option(group, check, metavar, help)})


def one_of(default: str | None, group: str, known: Iterable[str], help: str) -> Any:
    choices = tuple(known)
    return option(
        default, group, lambda name, x: values.choice(name, x, choices), "|".join(choices), help
    )


def whole(low: int, high: int | None = None) -> Check:
    return lambda name, value: values.integer(name, value, low, high)


def real(low: float, high: float) -> Check:
    return lambda name, value: values.number(name, value, low, high)


def as_lists(check: Check) -> Check:
    """Store an array as plain lists, which compare and serialise."""
    return lambda name, value: check(name, value).tolist()


def cost_range(name: str, value: object) -> tuple[float, float]:
    ends = values.words(name, value)
    if len(ends) != 2:
        raise InputError(f"{name} must be two numbers, low and high, got {values.brief(value)}")
    low, high = (check_cost(name, end) for end in ends)
    if low > high:
        raise InputError(f"{name} must give the low value first, got {low:g}, {high:g}")
    return low, high


def plugin(method: str) -> Check:
    """A name, a `module:Class` string, a class, or an object with this method."""

    def check(name: str, value: object) -> Any:
        if not (isinstance(value, str) or hasattr(value, method)):
            raise InputError(
                f"{name} must be a name or have a {method}() method, got {values.brief(value)}"
            )
        return value

    return check


def one_or_many(name: str, value: object) -> object:
    """One plug-in for all vertiports, a tuple of one each, or a dictionary of them by name."""
    if not isinstance(value, str | list | tuple):
        return value
    many = values.words(name, value)
    if not many:
        raise InputError(f"{name} is empty")
    return many[0] if len(many) == 1 else many


def samples(name: str, value: object) -> object:
    """Numbers, or the path of a file that holds them."""
    if isinstance(value, os.PathLike) or (isinstance(value, str) and "," not in value):
        return os.fspath(value)
    return values.number_array(name, value, max_ndim=1).tolist()


def degrees_of_freedom(name: str, value: object) -> float:
    if (dof := values.number(name, value)) <= 2:
        raise InputError(f"{name} must be above 2, or the variance is infinite; got {dof:g}")
    return dof


def scales(name: str, value: object) -> Any:
    return values.number_array(name, value, 0, 1000, max_ndim=1).tolist()


def factors(name: str, value: object) -> Any:
    given = values.number_array(name, value, max_ndim=1)
    if (least := given.min()) <= 0:
        raise InputError(f"{name} must be above 0, since it multiplies a cost; got {least:g}")
    return values.number_array(name, given, 1 / MAX_COST, MAX_COST).tolist()


def text(name: str, value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{name} must be text that is not empty, got {values.brief(value)}")
    return value.strip()


def table(name: str, value: object) -> object:
    """A file's path, or a DataFrame."""
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if not hasattr(value, "iloc") or not hasattr(value, "columns"):
        raise InputError(f"{name} must be a path or a DataFrame, got {values.brief(value)}")
    return value


def rates(name: str, value: object) -> Any:
    return values.number_array(name, value, 0, 1e9, max_ndim=1).tolist()


def pads(name: str, value: object) -> Any:
    given = values.number_array(name, value, 1, 1e9, max_ndim=1)
    if np.count_nonzero(fractions := given % 1):
        raise InputError(f"{name} must be a whole number, got {given.flat[fractions.argmax()]}")
    return given.astype(int).tolist()


def weights(name: str, value: object) -> Any:
    if not np.any(found := rates(name, value)):
        raise InputError(f"{name} must not be all zeros")
    return found


def function(name: str, value: object) -> Any:
    if not (callable(value) or (isinstance(value, str) and ":" in value)):
        raise InputError(f"{name} must be a function or module:function, got {values.brief(value)}")
    return value


def closures(name: str, value: object) -> tuple[tuple[str, float, float], ...]:
    """Rows of a corridor, a start and an end. Times are clock times or seconds."""
    rows = (
        [x for x in value.split(";") if x.strip()]
        if isinstance(value, str)
        else values.words(name, value)
    )
    found = []
    for row in rows:
        parts = values.words(name, row) if isinstance(row, str | list | tuple) else ()
        if len(parts) != 3:
            raise InputError(f"each of {name} must be CORRIDOR,START,END, got {values.brief(row)}")
        start, end = (_clock(f"each time in {name}", time) for time in parts[1:])
        if end <= start:
            raise InputError(
                f"{name} must end after they start, got {values.brief(row)}; hours may pass 24"
            )
        found.append((str(parts[0]), start, end))
    return tuple(found)


def _clock(name: str, value: object) -> float:
    moment = read_moment(str(value))
    if moment and not moment.date:
        return moment.seconds + moment.days_later * DAY
    return values.number(name, value, 0)
