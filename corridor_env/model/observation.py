"""What a vertiport sees: as named arrays for a batch, and as one flat vector."""

from dataclasses import dataclass, fields
from functools import cache
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from corridor_env.support.arrays import Bools, Floats, Floats32, Ints, Ints16, zeros
from corridor_env.support.errors import InputError
from corridor_env.support.kernels import kernel

_PER_CORRIDOR = (
    "recommendation",
    "access",
    "rho",
    "corridor_noise",
    "expected_others",
    "last_occupancy",
    "queues",
)
_SINGLE = ("noise", "sigma", "conflict_cost")
_COMMON_TO_ALL = ("last_occupancy", "conflict_cost", "fine", "corridor_groups")


@cache
def layout(corridors: int) -> dict[str, slice]:
    """Where each part lies in the flat vector."""
    widths = dict.fromkeys(_PER_CORRIDOR, corridors) | dict.fromkeys(_SINGLE, 1)
    ends = np.cumsum(list(widths.values())).tolist()
    return {
        k: slice(end - width, end) for (k, width), end in zip(widths.items(), ends, strict=True)
    }


def vector_size(corridors: int) -> int:
    return len(_PER_CORRIDOR) * corridors + len(_SINGLE)


def _part(name: str, doc: str) -> Any:
    def read(self: "Observation") -> Any:
        part = np.asarray(self)[layout(self.corridors)[name]]
        return float(part[0]) if name in _SINGLE else part

    return property(read, doc=doc)


class Observation(np.ndarray[Any, np.dtype[np.float32]]):
    """One vertiport's flat float32 observation, with its parts named.

    It is the vector itself, so a neural network can take it as it is. Wrap a vector from the
    environment to read it by name: `Observation(vector).recommendation`.
    """

    def __new__(cls, vector: ArrayLike) -> "Observation":
        array = np.asarray(vector, dtype=np.float32)
        corridors, rest = divmod(array.size - len(_SINGLE), len(_PER_CORRIDOR))
        if array.ndim != 1 or corridors < 1 or rest:
            raise InputError(f"an observation has 7r + 3 values, got shape {array.shape}")
        return array.view(cls)

    @property
    def corridors(self) -> int:
        return (self.size - len(_SINGLE)) // len(_PER_CORRIDOR)

    recommendation = _part("recommendation", "(r,) 1 where it is told to occupy.")
    access = _part("access", "(r,) 1 where it can occupy.")
    rho = _part("rho", "(r,) its nominal cost of yielding.")
    corridor_noise = _part(
        "corridor_noise",
        "(r,) what this epoch adds to rho: any noise, and the fine, which is negative where it is "
        "told to yield.",
    )
    expected_others = _part(
        "expected_others",
        "(r,) rivals to expect if they obey: others beyond capacity - 1, or crossing.",
    )
    last_occupancy = _part(
        "last_occupancy", "(r,) its rivals in the last epoch, and 1 more where it occupied."
    )
    queues = _part("queues", "(r,) its own waiting flights; zero without demand.")
    noise = _part("noise", "eta: what any deviation would save it this epoch, if anything.")
    sigma = _part("sigma", "The size of its noise, as the coordinator believes it.")
    conflict_cost = _part("conflict_cost", "What it pays for each occupant beyond capacity.")

    @staticmethod
    def parts(corridors: int) -> dict[str, slice]:
        """Each part's place in the vector, for code that handles many vectors at once."""
        return dict(layout(corridors))


@dataclass(slots=True, eq=False)
class ObservationBatch:
    """The parts of `Observation` for k vertiports in B replicas.

    A last axis of length 1 serves every replica. A part that a scenario lacks is None. An agent is
    given its own copy, so changing it changes nothing in the game.
    """

    recommendation: Bools
    """(k, r, B)"""
    access: Bools
    """(k, r, B or 1)"""
    rho: Floats
    """(k, r, B or 1)"""
    corridor_noise: Floats | None
    """(k, r, B)"""
    expected_others: Floats
    """(k, r, B)"""
    last_occupancy: Ints16
    """(r, B), the same for every vertiport. With crossings it is each one's own, (k, r, B)."""
    queues: Ints | None
    """(k, r, B)"""
    noise: Floats | None
    """(k, B)"""
    sigma: Floats
    """(k, 1)"""
    conflict_cost: float
    fine: float = 0.0
    """Already counted in `corridor_noise`. A flat vector holds it only there."""
    corridor_groups: Ints | None = None
    """(r,) numbers from 0, equal for corridors of the same capacity, costs and access. None if all
    are alike, and from a flat vector, which does not say."""

    @classmethod
    def of(cls, vector: ArrayLike) -> "ObservationBatch":
        """A batch of one vertiport in one replica."""
        one = Observation(vector)
        parts: dict[str, Any] = {k: getattr(one, k)[None, :, None] for k in _PER_CORRIDOR}
        parts["recommendation"] = parts["recommendation"] > 0
        parts["access"] = parts["access"] > 0
        parts["last_occupancy"] = parts["last_occupancy"][0].astype(int)
        parts["queues"] = parts["queues"].astype(int)
        noise, sigma = (np.full((1, 1), x, np.float32) for x in (one.noise, one.sigma))
        # Only without noise can the fine be read off, and only then do ties depend on it.
        fine = 0.0 if one.sigma else float(np.abs(one.corridor_noise).max())
        return cls(**parts, noise=noise, sigma=sigma, conflict_cost=one.conflict_cost, fine=fine)

    def select(self, vertiports: slice | Ints) -> "ObservationBatch":
        """What some of the vertiports see."""
        parts = {f.name: getattr(self, f.name) for f in fields(self)}
        for name, part in parts.items():
            if part is not None and name not in _COMMON_TO_ALL:
                parts[name] = part[vertiports]
        if self.last_occupancy.ndim == 3:
            parts["last_occupancy"] = self.last_occupancy[vertiports]
        return ObservationBatch(**parts)

    def vectors(self) -> Floats:
        """(k, B, 7r + 3) the flat observations, in a new array."""
        return np.ascontiguousarray(flat_observations(self).transpose(1, 0, 2))


def agents_copy(seen: ObservationBatch) -> ObservationBatch:
    """One to give to an agent. It shares no array."""
    return ObservationBatch(
        seen.recommendation.copy(),
        seen.access.copy(),
        seen.rho.copy(),
        None if seen.corridor_noise is None else seen.corridor_noise.copy(),
        seen.expected_others.copy(),
        seen.last_occupancy.copy(),
        None if seen.queues is None else seen.queues.copy(),
        None if seen.noise is None else seen.noise.copy(),
        seen.sigma.copy(),
        seen.conflict_cost,
        seen.fine,
        None if seen.corridor_groups is None else seen.corridor_groups.copy(),
    )


def by_vertiport(last_occupancy: Ints16) -> Ints16:
    """(k or 1, r, B)"""
    return last_occupancy[None] if last_occupancy.ndim == 2 else last_occupancy


def flat_observations(seen: ObservationBatch, scaled: bool = False) -> Floats32:
    """(B, k, 7r + 3) in a new array.

    Scaled values lie between -1 and 1 in any scenario. Costs are in units of the largest of the
    conflict cost, the vertiport's rho and four sigmas, which keeps their ratios, and noise is cut
    off at one unit. A count x becomes x / (1 + x).
    """
    shape = seen.recommendation.shape
    return _flatten(
        seen.recommendation,
        seen.access,
        seen.rho,
        zeros(shape, np.float32) if seen.corridor_noise is None else seen.corridor_noise,
        seen.expected_others,
        by_vertiport(seen.last_occupancy),
        zeros(shape, np.int64) if seen.queues is None else seen.queues,
        zeros(shape[::2], np.float32) if seen.noise is None else seen.noise,
        seen.sigma,
        seen.conflict_cost,
        scaled,
    )


@kernel
def _flatten(
    told: Annotated[Bools, "k r B"],
    access: Annotated[Bools, "k r B"],
    rho: Annotated[Floats32, "k r B"],
    corridor_noise: Annotated[Floats32, "k r B"],
    others: Annotated[Floats32, "k r B"],
    last_occupancy: Annotated[Ints16, "k|1 r B"],
    queues: Annotated[Ints, "k r B"],
    noise: Annotated[Floats32, "k B"],
    sigma: Annotated[Floats32, "k 1"],
    conflict_cost: float,
    scaled: bool,
) -> Floats32:
    """The parts go in the order of `layout`."""
    k, r, replicas = told.shape
    flat = np.empty((replicas, k, 7 * r + 3), np.float32)
    for b in range(replicas):
        for i in range(k):
            vector = flat[b, i]
            for v in range(r):
                vector[v] = told[i, v, b]
                vector[r + v] = access[i, v, b]
                vector[2 * r + v] = rho[i, v, b]
                vector[3 * r + v] = corridor_noise[i, v, b]
                vector[4 * r + v] = others[i, v, b]
                vector[5 * r + v] = last_occupancy[min(i, len(last_occupancy) - 1), v, b]
                vector[6 * r + v] = queues[i, v, b]
            vector[7 * r] = noise[i, b]
            vector[7 * r + 1] = sigma[i, 0]
            vector[7 * r + 2] = conflict_cost
            if scaled:
                _scale(vector, r)
    return flat


@kernel
def _scale(vector: Floats32, r: int) -> None:
    one = np.float32(1)
    unit = max(vector[7 * r + 2], np.float32(4) * vector[7 * r + 1])
    for x in range(2 * r, 3 * r):
        unit = max(unit, vector[x])
    for x in range(2 * r, 4 * r):
        vector[x] = min(max(vector[x] / unit, -one), one)
    for x in range(4 * r, 7 * r):
        vector[x] /= one + vector[x]
    for x in range(7 * r, 7 * r + 3):
        vector[x] = min(max(vector[x] / unit, -one), one)
