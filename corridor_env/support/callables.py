"""Questions about a user's function or class, answered alike on every version of Python."""

import functools
import inspect
import sys
from collections.abc import Callable


def parameter_names(function: Callable[..., object]) -> tuple[str, ...]:
    """Its annotations are left unevaluated, as they may use names that only a type checker has."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        signature = inspect.signature(function, annotation_format=Format.STRING)
    else:
        signature = inspect.signature(function)
    return tuple(signature.parameters)


def is_named_routine(thing: object) -> bool:
    """A function or method, as opposed to an object that holds one together with arguments.

    `inspect.isroutine` is true of anything with a `__get__`, which a partial has from Python 3.14.
    """
    return (
        inspect.isroutine(thing)
        and hasattr(thing, "__name__")
        and not isinstance(thing, functools.partial)
    )
