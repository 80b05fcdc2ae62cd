"""Names for array types. Shapes use n vertiports, r corridors and B replicas, batch last."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Array = NDArray[Any]


def read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array


def ratio(top: Array, bottom: Array, otherwise: float = 0.0) -> Floats:
    """`top / bottom`, and `otherwise` where the bottom is not positive."""
    out = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    np.divide(top, bottom, out=out, where=bottom > 0)
    return out


def group_equal_rows(rows: Array) -> tuple[Ints, Ints]:
    """Each row's group, numbered by first appearance, and the first row of each group."""
    groups: dict[bytes, int] = {}
    label = np.array([groups.setdefault(row.tobytes(), len(groups)) for row in rows])
    first = np.empty(len(groups), dtype=int)
    first[label[::-1]] = np.arange(len(label))[::-1]
    return label, first


def running_total(array: Array) -> Array:
    """The cumulative sum over the first axis. numpy's own is slow on a few long rows."""
    if array[0].size < 256:
        return array.cumsum(axis=0)
    totals = array.astype(np.result_type(array, np.int32))
    for row in range(1, len(totals)):
        totals[row] += totals[row - 1]
    return totals
