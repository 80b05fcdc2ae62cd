"""Names for array types. Shapes use n vertiports, r corridors and B replicas, batch last."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Array = NDArray[Any]
Floats32 = NDArray[np.float32]
Ints16 = NDArray[np.int16]


def read_only(array: Array) -> Array:
    array.setflags(write=False)
    return array


def ratio(top: Array, bottom: Array, otherwise: float = 0.0) -> Floats:
    """`top / bottom`, and `otherwise` where the bottom is not positive."""
    out = np.full(np.broadcast(top, bottom).shape, otherwise)
    np.divide(top, bottom, out=out, where=bottom > 0)
    return out


def group_equal_rows(rows: Array) -> tuple[Ints, Ints]:
    """Each row's group, numbered by first appearance, and the first row of each group."""
    groups: dict[bytes, int] = {}
    label = np.array([groups.setdefault(row.tobytes(), len(groups)) for row in rows])
    first = np.empty(len(groups), dtype=int)
    first[label[::-1]] = np.arange(len(label))[::-1]
    return label, first


def spread(array: Array, shape: tuple[int, ...]) -> Array:
    """A read-only view of this shape, which takes no memory for what repeats."""
    return read_only(array.view()) if array.shape == shape else np.broadcast_to(array, shape)


def unspread(array: Array) -> Array:
    """Undo `spread`, so that work on the array is not repeated: such axes get length 1."""
    if all(array.strides):
        return array
    return array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]


def side_by_side(arrays: Sequence[Array], width: int) -> Array:
    """(..., width or 1) arrays joined along that axis. What repeats in all takes no memory."""
    first = arrays[0]
    if first.shape[-1] == width:
        if all(x is first for x in arrays):
            few = unspread(first)
            joined = few if few.shape[-1] == 1 else np.tile(few, len(arrays))
            return spread(joined, (*first.shape[:-1], len(arrays) * width))
        if all(first.strides) and len({x.shape for x in arrays}) == 1:
            return np.concatenate(arrays, axis=-1)
    parts = [unspread(x) for x in arrays]
    inner = np.broadcast_shapes(*{x.shape[:-1] for x in parts})
    joined = np.empty((*inner, len(parts), width), np.result_type(*{x.dtype for x in parts}))
    for k, x in enumerate(parts):
        joined[..., k, :] = x
    whole = np.broadcast_shapes(*{x.shape[:-1] for x in arrays})
    return spread(joined.reshape(*inner, -1), (*whole, len(parts) * width))


def every(marks: Bools) -> bool:
    """`marks.all()`, which takes several times as long on a small array."""
    return bool(np.count_nonzero(marks) == marks.size)


@lru_cache(maxsize=8)
def zeros(shape: tuple[int, ...], dtype: type) -> Array:
    """A shared, read-only array, to give a kernel in place of a part that a scenario lacks."""
    return read_only(np.zeros(shape, dtype))
