"""A numerical test of whether a cvxpy expression is a symmetric function of a vector.

A swap of the first two entries and a rotation by one generate all permutations, so a function that
neither changes is symmetric. Both are tried at points of every size. A difference proves that the
function is not symmetric, but agreement can miss a term that acts only in a small region. Such a
term is inside a nonlinear atom, so the arguments of those atoms can be compared as well.

The points and the tolerance are heuristic choices.
"""

import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from corridor_env.support.arrays import Floats

_SIZES = np.concatenate([np.geomspace(1e-3, 1e3, 19), np.geomspace(1e4, 1e12, 5)])
_ROUNDING = 1e-11
# An expression is evaluated by setting its variable, which threads may share.
_LOCK = threading.Lock()


def trial_points(size: int) -> Iterator[Floats]:
    """Positive vectors whose entries are distinct, and in no order."""
    rng = np.random.default_rng(0)
    for largest in _SIZES:
        yield largest * (rng.permutation(size) + rng.uniform(0.5, 1, size)) / max(size, 1)


def has_symmetric_values(variable: Any, expression: Any) -> bool:
    with _LOCK, np.errstate(all="ignore"):
        return all(_agree(variable, [expression], x) for x in trial_points(variable.size))


def has_symmetric_parts(variable: Any, expression: Any) -> bool:
    """Whether a permutation only reorders the numbers that go into its nonlinear atoms."""
    import cvxpy as cp

    # Signs are ignored, since a sum over pairs has C_i - C_j in one order only.
    parts = [cp.abs(part) for part in _nonlinear_arguments(expression)]
    points = list(trial_points(variable.size))[::-6]
    with _LOCK, np.errstate(all="ignore"):
        return not parts or all(_agree(variable, parts, x) for x in points)


def _agree(variable: Any, expressions: list[Any], point: Floats) -> bool:
    """Whether they take the same values, in any order, at the point and its two permutations."""
    found = []
    for x in (np.concatenate([point[1::-1], point[2:]]), np.roll(point, 1), point):
        variable.value = x
        found.append(np.sort(np.concatenate([np.ravel(each.value) for each in expressions])))
    sizes = np.concatenate([np.ravel(_size_of_terms(each)) for each in expressions])
    allowed = _ROUNDING * sizes.max(where=np.isfinite(sizes), initial=0)
    return np.allclose(found[:2], found[2], rtol=_ROUNDING, atol=allowed, equal_nan=True)


def _size_of_terms(expression: Any) -> Any:
    """Its value if no terms cancelled, to which the rounding of a sum is proportional."""
    import cvxpy as cp

    if isinstance(expression, cp.abs):
        return _size_of_terms(expression.args[0])
    if expression.is_constant() or not expression.args or not _is_affine_atom(expression):
        return abs(expression.value)
    return abs(expression.numeric([_size_of_terms(part) for part in expression.args]))


def _nonlinear_arguments(expression: Any) -> Iterator[Any]:
    for part in expression.args:
        if not part.is_constant():
            if not _is_affine_atom(expression):
                yield part
            yield from _nonlinear_arguments(part)


def _is_affine_atom(expression: Any) -> bool:
    return hasattr(expression, "is_atom_affine") and bool(expression.is_atom_affine())
