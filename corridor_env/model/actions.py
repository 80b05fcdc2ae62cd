"""Reading an action that came from outside."""

import numpy as np

from corridor_env.support.arrays import Array, Bools
from corridor_env.support.errors import InputError
from corridor_env.support.values import brief

ACTION_FORMATS = ("multidiscrete", "multibinary", "discrete")
MAX_DISCRETE_CORRIDORS = 16
_BITS = frozenset((0, 1))


def read_bits(action: object, shape: tuple[int, ...]) -> Bools:
    """0/1 values of exactly this shape, as booleans."""
    array = _numbers(action)
    if array is not None and array.shape == shape:
        if array.dtype == bool:
            return array
        bits = array.astype(bool)
        # For a few values a set is quicker than two more calls to numpy.
        if _BITS.issuperset(array.ravel().tolist()) if array.size < 50 else (bits == array).all():
            return bits
    wanted = f"{shape[0]} values" if len(shape) == 1 else f"an array of shape {shape}"
    raise InputError(f"expected {wanted} of 0 or 1, got {brief(action)}")


def read_codes(action: object, shape: tuple[int, ...], corridors: int) -> Bools:
    """Integers of this shape, as (*shape, r) booleans: bit v is corridor v."""
    array = _numbers(action)
    if array is not None and array.shape in (shape, (*shape, 1)) and corridors < 63:
        array = array.reshape(shape)
        if ((array >= 0) & (array < 2**corridors) & (np.floor(array) == array)).all():
            return np.asarray(array.astype(np.int64)[..., None] >> np.arange(corridors) & 1, bool)
    wanted = f"{shape[0]} integers" if shape else "an integer"
    raise InputError(f"expected {wanted} from 0 to 2^{corridors} - 1, got {brief(action)}")


def read_either(action: object, shape: tuple[int, ...], corridors: int) -> Bools:
    """(*shape, r) booleans from vectors or from integers, told apart by their shape."""
    array = _numbers(action)
    is_codes = array is not None and (
        array.shape == shape or (bool(shape) and array.shape == (*shape, 1))
    )
    if array is not None and is_codes and (array.dtype != bool or corridors == 1):
        return read_codes(array, shape, corridors)
    return read_bits(action, (*shape, corridors))


def _numbers(action: object) -> Array | None:
    try:
        array = np.asarray(action)
    except (TypeError, ValueError):
        return None
    return array if array.dtype.kind in "biuf" else None
