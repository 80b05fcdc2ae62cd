"""The corridor game."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from corridor_env.model import defaults
from corridor_env.model.airspace import Airspace, Crossings
from corridor_env.support import values
from corridor_env.support.arrays import Bools, Floats, Ints, group_equal_rows, read_only
from corridor_env.support.errors import InputError


class _Changes(TypedDict, total=False):
    rho: ArrayLike
    corridors: int | None
    conflict_cost: float
    sigma: ArrayLike
    access: ArrayLike | None
    names: Sequence[str] | None
    capacity: ArrayLike
    fine: float
    crossings: ArrayLike | None


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Game:
    """n vertiports that share r corridors, with the costs the coordinator believes.

    On each corridor a vertiport pays `rho` if it yields. If it occupies, it pays `conflict_cost`
    for each occupant beyond the corridor's capacity, and for each other vertiport on a corridor
    that crosses it.

    Args:
        rho: The cost of yielding: one value a vertiport, or an (n, r) matrix.
        corridors: r. By default the width of `rho`, `access` or `capacity`, or else 3.
        conflict_cost: c.
        sigma: The standard deviation of the private noise: one value, or one a vertiport.
        access: An (n, r) mask. Without access a vertiport cannot occupy, and pays nothing.
        names: One name a vertiport, for reports.
        capacity: How many flights a corridor holds: one whole number, or one a corridor.
        fine: What a vertiport pays for each corridor on which it acts against its recommendation.
        crossings: Pairs of corridors, numbered from 0, that cannot be used in the same epoch.

    The attributes `rho` and `access` are always (n, r), `sigma` is (n,), `capacity` is (r,), and
    all are read-only.

    >>> Game(rho=[3.3, 4], corridors=2).rho.tolist()
    [[3.3, 3.3], [4.0, 4.0]]
    """

    rho: Floats
    conflict_cost: float
    sigma: Floats
    access: Bools
    names: tuple[str, ...]
    capacity: Ints
    fine: float
    airspace: Airspace

    def __init__(
        self,
        rho: ArrayLike,
        corridors: int | None = None,
        conflict_cost: float = defaults.CONFLICT_COST,
        sigma: ArrayLike = defaults.SIGMA,
        access: ArrayLike | None = None,
        names: Sequence[str] | None = None,
        *,
        capacity: ArrayLike = defaults.CAPACITY,
        fine: float = defaults.FINE,
        crossings: ArrayLike | None = None,
    ) -> None:
        costs = np.atleast_1d(check_rho("rho", rho))
        is_open = None if access is None else values.mask("access", access)
        holds = check_capacity("capacity", capacity)
        if corridors is None:
            widths = [a.shape[1] for a in (costs, is_open) if a is not None and a.ndim == 2]
            corridors = (*widths, *holds.shape, defaults.CORRIDORS)[0]
        n, r = check_size(len(costs), corridors)
        if costs.ndim == 2 and costs.shape[1] != r:
            raise InputError(f"rho has {costs.shape[1]} values a vertiport, but corridors is {r}")
        if is_open is not None and is_open.shape != (n, r):
            raise InputError(
                f"access has shape {is_open.shape}, but needs a row for each of {n} vertiports "
                f"and a column for each of {r} corridors"
            )
        if holds.shape not in ((), (r,)):
            raise InputError(
                f"capacity is a list of {holds.size}, but there are {r} corridors; give one "
                "number, or one a corridor"
            )
        holds = read_only(np.full(r, holds))
        pairs = _crossings_among(crossings, n, r)
        self.__dict__.update(
            rho=read_only(np.full((n, r), costs.reshape(n, -1))),
            conflict_cost=check_cost("conflict_cost", conflict_cost),
            sigma=read_only(one_each("sigma", check_sigma("sigma", sigma), n)),
            access=read_only(np.ones((n, r), bool) if is_open is None else is_open),
            names=_check_names(names, n),
            capacity=holds,
            fine=check_fine("fine", fine),
            airspace=Airspace.of(holds, pairs),
        )

    @property
    def vertiports(self) -> int:
        return int(self.rho.shape[0])

    @property
    def corridors(self) -> int:
        return int(self.rho.shape[1])

    @property
    def crossings(self) -> Crossings:
        """The pairs of corridors that cross, sorted, each with its lower number first."""
        return self.airspace.crossings

    @cached_property
    def active(self) -> Bools:
        """(n,) which vertiports have access to any corridor. The rest count in no average."""
        return read_only(np.asarray(self.access.any(axis=1)))

    @cached_property
    def open_rho(self) -> Floats:
        """(n, r) what yielding really costs: rho, and zero without access."""
        return read_only(self.rho * self.access)

    @cached_property
    def corridor_groups(self) -> tuple[Ints, Ints]:
        """Each corridor's group of identical corridors, and the first member of each group."""
        # A corridor that crosses another is like no other.
        own_mark, crossing = np.zeros(self.corridors), self.airspace.crossing_pairs
        own_mark[crossing] = crossing + 1
        groups, firsts = group_equal_rows(np.vstack([self.open_rho, self.capacity, own_mark]).T)
        return read_only(groups), read_only(firsts)

    def replace(self, **changes: Unpack[_Changes]) -> "Game":
        """A copy with some of the constructor's arguments changed."""
        return Game(**{**self.to_dict(), **changes})

    def to_dict(self) -> dict[str, Any]:
        """The constructor's arguments as plain values, each in its shortest form.

        `capacity`, `fine` and `crossings` are left out where they are the paper's.
        """
        capacity = self.airspace.each[0] if self.airspace.uniform else list(self.airspace.each)
        same_rho = (self.rho == self.rho[:, :1]).all()
        return {
            "rho": (self.rho[:, 0] if same_rho else self.rho).tolist(),
            "corridors": self.corridors,
            "conflict_cost": self.conflict_cost,
            "sigma": (self.sigma[0] if np.ptp(self.sigma) == 0 else self.sigma).tolist(),
            "access": None if self.access.all() else self.access.tolist(),
            "names": None if self.names == _default_names(self.vertiports) else list(self.names),
            **({} if self.airspace.single else {"capacity": capacity}),
            **({"fine": self.fine} if self.fine else {}),
            **({"crossings": list(map(list, self.crossings))} if self.crossings else {}),
        }

    @cached_property
    def _key(self) -> tuple[object, ...]:
        arrays = (self.rho.tobytes(), self.sigma.tobytes(), self.access.tobytes())
        return (*arrays, self.conflict_cost, self.names, self.airspace, self.fine)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # numpy makes the arrays of a copy writable again.
        for value in state.values():
            for part in value if isinstance(value, tuple) else (value,):
                if isinstance(part, np.ndarray):
                    read_only(part)
        self.__dict__.update(state)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Game) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        given = (f"{k}={values.brief(v)}" for k, v in self.to_dict().items() if v is not None)
        return f"Game({', '.join(given)})"


def unchecked_game(base: Game, rho: Floats, access: Bools, sigma: Floats) -> Game:
    """`base` with other read-only arrays. They were checked when they were made."""
    game = object.__new__(Game)
    game.__dict__.update(
        rho=rho,
        conflict_cost=base.conflict_cost,
        sigma=sigma,
        access=access,
        names=base.names,
        capacity=base.capacity,
        fine=base.fine,
        airspace=base.airspace,
    )
    return game


def check_cost(name: str, value: object) -> float:
    return values.number(name, value, defaults.MIN_COST, defaults.MAX_COST)


def check_fine(name: str, value: object) -> float:
    return abs(values.number(name, value, 0, defaults.MAX_COST))


def check_capacity(name: str, value: object) -> Ints:
    """One whole number, or a list of them."""
    given = values.number_array(name, value, 1, defaults.MAX_VERTIPORTS, max_ndim=1)
    if np.count_nonzero(fractions := given % 1):
        raise InputError(f"{name} must be a whole number, got {given.flat[fractions.argmax()]}")
    return given.astype(int)


def check_crossings(name: str, value: object) -> Crossings:
    """Pairs of corridors' numbers, or text such as "0-1,1-2", sorted and without repeats."""
    pairs = set()
    for pair in values.words(name, value) if value is not None and not _is_blank(value) else ():
        ends = pair.split("-") if isinstance(pair, str) else pair
        if not isinstance(ends, Collection) or len(ends) != 2:
            raise InputError(
                f"{name} must be pairs of corridors, such as [(0, 1), (1, 2)] or 0-1,1-2; got "
                f"{values.brief(pair)}"
            )
        v, w = sorted(values.integer(f"a corridor in {name}", x, 0) for x in ends)
        if v == w:
            raise InputError(f"{name} has corridor {v} crossing itself")
        pairs.add((v, w))
    return tuple(sorted(pairs))


def _is_blank(value: object) -> bool:
    return isinstance(value, str) and not value.strip()


def _crossings_among(crossings: object, vertiports: int, corridors: int) -> Crossings:
    if not (pairs := check_crossings("crossings", crossings)):
        return ()
    if (last := max(w for _, w in pairs)) >= corridors:
        raise InputError(f"crossings names corridor {last}, but they are 0 to {corridors - 1}")
    if (most := vertiports * (np.bincount(np.ravel(pairs)).max() + 1)) > defaults.MAX_RIVALS:
        raise InputError(
            f"with these crossings a flight could meet {most:,} others; the limit is "
            f"{defaults.MAX_RIVALS:,}"
        )
    return pairs


def check_rho(name: str, value: object) -> Floats:
    if isinstance(value, np.ndarray) and value.size > defaults.MAX_PAIRS:
        raise InputError(f"{name} has {value.size:,} values; the limit is {defaults.MAX_PAIRS:,}")
    rho = values.number_array(name, value)
    if (least := rho.min()) <= 0:
        raise InputError(f"{name} must be above 0, since yielding is a cost; got {least:g}")
    if least >= defaults.MIN_COST and rho.max() <= defaults.MAX_COST:
        return rho
    return values.number_array(name, rho, defaults.MIN_COST, defaults.MAX_COST)


def check_sigma(name: str, value: object) -> Floats:
    return values.number_array(name, value, 0, defaults.MAX_COST, max_ndim=1)


def check_size(vertiports: object, corridors: object) -> tuple[int, int]:
    n = values.integer("vertiports", vertiports, 1, defaults.MAX_VERTIPORTS)
    r = values.integer("corridors", corridors, 1, defaults.MAX_CORRIDORS)
    if n * r > defaults.MAX_PAIRS:
        raise InputError(
            f"{n:,} vertiports times {r:,} corridors is past the limit of {defaults.MAX_PAIRS:,}"
        )
    return n, r


def one_each(name: str, array: Floats, vertiports: int) -> Floats:
    """One value for all, or one each, as (n,)."""
    if array.size not in (1, vertiports):
        raise InputError(f"{name} has {array.size} values for {vertiports} vertiports")
    return np.full(vertiports, array)


def _default_names(vertiports: int) -> tuple[str, ...]:
    return tuple(f"vertiport_{i}" for i in range(vertiports))


def _check_names(names: Sequence[str] | None, vertiports: int) -> tuple[str, ...]:
    if names is None:
        return _default_names(vertiports)
    given = values.words("names", names)
    if len(given) != vertiports:
        raise InputError(f"names has {len(given)} entries for {vertiports} vertiports")
    seen: set[str] = set()
    for name in given:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"each of names must be text that is not empty, got {name!r}")
        if name in seen:
            raise InputError(f"names has {name!r} twice")
        seen.add(name)
    return tuple(map(str, given))
