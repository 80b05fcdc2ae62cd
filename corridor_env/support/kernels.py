"""Kernels: plain loops that numba compiles on first use, and keeps on disk.

A kernel takes numbers and arrays, and its randomness is drawn beforehand. Each array parameter
names its type and its axes, and says "out" if the kernel writes to it:

    @kernel
    def add_up(costs: Annotated[Floats, "n B"], totals: Annotated[Floats, "n", "out"]) -> None:

numba checks no index, and compiles again for each new dtype, layout or read-only flag. So a call
from Python first converts the inputs to the declared types, stretches axes of length 1 as numpy
would, and checks that axes of one name have one length. An axis such as "B|1" is left at length 1
for the kernel to deal with, and arrays marked "out" must fit as they are.

A kernel may call another that it imports by name. Such a call is not checked, and a kernel that is
only ever called in that way needs no axes. Import constants by name too: the cache notices a change
in `TIE`, but not in `costs.TIE`.
"""

import contextlib
import dis
import hashlib
import inspect
import multiprocessing
import sys
from collections.abc import Callable, Iterator
from functools import cache, cached_property, lru_cache, update_wrapper
from types import CodeType, FunctionType
from typing import Annotated, Any, NamedTuple, ParamSpec, TypeVar, cast, get_args, get_origin

import numpy as np

from corridor_env.support.arrays import Bools, Floats, Floats32, Ints, Ints16

P = ParamSpec("P")
T = TypeVar("T")
Shape = tuple[int, ...]

_DTYPES: dict[object, type] = {
    Bools: np.bool_,
    Floats: np.float64,
    Floats32: np.float32,
    Ints: np.int64,
    Ints16: np.int16,
    bool: np.bool_,
    float: np.float64,
    int: np.int64,
}
# How many combinations of shapes a kernel remembers having checked.
_MOST_SHAPES = 256
# Division by zero gives inf or NaN, as in numpy. Checking for it would stop loops vectorising.
_OPTIONS = {"error_model": "numpy"}
COMPILING = "Compiling the inner loops, which takes some seconds on first use."

# What Python calls. Most calls repeat shapes that have fitted before, and numba checks the types.
# It is written out for each kernel, since looping over the arguments would double a small call.
_ENTRY = """
def entry({parameters}):
    try:
        if _kernel.fits_as_given.get(_shapes := ({shapes})):
            return _kernel.compiled({parameters})
    except AttributeError:  # A list or a number stands for an array.
        pass
    except TypeError:
        _kernel.fits_as_given[_shapes] = False
    return _kernel.compiled(*_kernel.fitted({parameters}))
"""


def kernel(function: Callable[P, T]) -> Callable[P, T]:
    """Compile this function when it is first called."""
    declared = inspect.signature(function).parameters.values()
    source = _ENTRY.format(
        parameters=", ".join(x.name for x in declared),
        shapes="".join(
            f"{x.name}.shape," for x in declared if get_origin(x.annotation) is Annotated
        ),
    )
    scope: dict[str, Any] = {"_kernel": _Kernel(cast(FunctionType, function))}
    exec(source, scope)
    scope["entry"].kernel = scope["_kernel"]
    return cast(Callable[P, T], update_wrapper(scope["entry"], function))


class _Parameter(NamedTuple):
    name: str
    dtype: np.dtype[Any]
    axes: tuple[str, ...]
    is_output: bool

    @classmethod
    def of(cls, name: str, annotation: object) -> "_Parameter":
        if get_origin(annotation) is not Annotated:
            return cls(name, np.dtype(_DTYPES[annotation]), (), False)
        kind, axes, *marks = get_args(annotation)
        return cls(name, np.dtype(_DTYPES[kind]), tuple(axes.split()), "out" in marks)

    def wanted_shape(self, shape: Shape, lengths: dict[str, int]) -> Shape:
        """What an array of this shape must be stretched to, given each axis's length."""
        padded = (1,) * (len(self.axes) - len(shape)) + shape
        wanted = tuple(
            1 if length == 1 and axis.endswith("|1") else lengths.get(axis.removesuffix("|1"), 1)
            for axis, length in zip(self.axes, padded, strict=False)
        )
        stretches = len(padded) == len(wanted) and all(
            length in (1, full) for length, full in zip(padded, wanted, strict=True)
        )
        if not (shape == wanted if self.is_output else stretches):
            raise ValueError(f"{self.name} has shape {shape}, not {wanted}")
        return wanted


class _Kernel:
    def __init__(self, function: FunctionType) -> None:
        self._function = function
        self._to_stretch = lru_cache(maxsize=_MOST_SHAPES)(self._check_shapes)
        # By the arrays' shapes: whether calls with them have needed no conversion.
        self.fits_as_given: dict[tuple[Shape, ...], bool] = {}

    def fitted(self, *given: Any) -> list[Any]:
        """The arguments, converted and stretched."""
        arguments, shapes = list(given), []
        for k, dtype in self._arrays:
            if dtype:
                arguments[k] = np.asarray(given[k], dtype, "C")
            shapes.append(arguments[k].shape)
        to_stretch = self._to_stretch(*shapes)
        for k, shape in to_stretch:
            stretched = np.empty(shape, arguments[k].dtype)
            stretched[...] = arguments[k]
            arguments[k] = stretched
        if len(self.fits_as_given) >= _MOST_SHAPES:
            self.fits_as_given.clear()
        self.fits_as_given.setdefault(tuple(shapes), not to_stretch)
        return arguments

    @cached_property
    def _parameters(self) -> list[_Parameter]:
        declared = inspect.signature(self._function).parameters.values()
        return [_Parameter.of(x.name, x.annotation) for x in declared]

    @cached_property
    def _arrays(self) -> list[tuple[int, type | None]]:
        """Each array's position, and the type to convert it to if it is an input."""
        numbered = enumerate(self._parameters)
        return [(k, None if x.is_output else x.dtype.type) for k, x in numbered if x.axes]

    def _check_shapes(self, *shapes: Shape) -> list[tuple[int, Shape]]:
        """The positions of the inputs that must be stretched, and to what. Raises if none fits."""
        given = [
            (k, self._parameters[k], x) for (k, _), x in zip(self._arrays, shapes, strict=True)
        ]
        lengths: dict[str, int] = {}
        for _, parameter, shape in given:
            for axis, length in zip(parameter.axes[::-1], shape[::-1], strict=False):
                name = axis.removesuffix("|1")
                if lengths.get(name, 1) == 1:
                    lengths[name] = int(name) if name.isdigit() else length
        to_stretch = []
        for k, parameter, shape in given:
            if (wanted := parameter.wanted_shape(shape, lengths)) != shape:
                to_stretch.append((k, wanted))
        return to_stretch

    @cached_property
    def compiled(self) -> Callable[..., Any]:
        """Compiled for one signature, so processes that fill an empty cache write the same file."""
        import numba
        from numba.core import event

        signature = tuple(
            numba.types.Array(numba.from_dtype(x.dtype), len(x.axes), "C", not x.is_output)
            if x.axes
            else numba.from_dtype(x.dtype)
            for x in self._parameters
        )

        class Announcer(event.Listener):  # type: ignore[misc]
            def on_start(self, happening: object) -> None:
                _say_that_it_compiles()

            def on_end(self, happening: object) -> None:
                pass

        with event.install_listener("numba:compile", Announcer()):
            return cast(Callable[..., Any], _compile(self._linked, signature))

    @cached_property
    def _for_kernels(self) -> object:
        import numba

        return numba.njit(**_OPTIONS)(self._linked)

    @cached_property
    def _linked(self) -> FunctionType:
        """The function, with the kernels that it calls in a form that numba knows."""
        original = self._function
        helpers = {k: x._for_kernels for k, x in self._uses.items() if isinstance(x, _Kernel)}
        linked = FunctionType(original.__code__, original.__globals__ | helpers)
        # numba names its cache by this, and would not notice a change in another file.
        linked.__qualname__ = f"{original.__name__}_{self._digest}"
        return linked

    @cached_property
    def _uses(self) -> dict[str, object]:
        """The kernels and constants that it refers to."""
        scope = self._function.__globals__
        steps = _instructions(self._function.__code__)
        named = {x: scope[x] for step, x in steps if step == "LOAD_GLOBAL" and x in scope}
        return {k: getattr(x, "kernel", x) for k, x in named.items() if not inspect.ismodule(x)}

    @cached_property
    def _digest(self) -> str:
        """Of the code that was imported, because its file may have been edited since."""
        used = [x._digest if isinstance(x, _Kernel) else x for x in self._uses.values()]
        code = self._function.__code__
        text = repr((code.co_varnames, list(_instructions(code)), used))
        return hashlib.sha256(text.encode()).hexdigest()[:8]


def _compile(function: Callable[..., Any], signature: tuple[object, ...]) -> Any:
    """Load it from the cache, or compile it and store it there, or else do without the cache."""
    import numba

    # Reading a damaged file can raise anything. A fault in the kernel is raised again below.
    with contextlib.suppress(Exception):
        return numba.njit(signature, cache=True, **_OPTIONS)(function)
    # These mean that there is no folder to write to, or that the disk is full.
    with contextlib.suppress(RuntimeError, OSError):
        numba.njit(cache=True)(function).recompile()  # This empties the function's cache.
        return numba.njit(signature, cache=True, **_OPTIONS)(function)
    return numba.njit(signature, **_OPTIONS)(function)


def _instructions(code: CodeType) -> Iterator[tuple[str, Any]]:
    """Each bytecode operation and its argument, with those of comprehensions."""
    for instruction in dis.get_instructions(code):
        if isinstance(instruction.argval, CodeType):
            yield from _instructions(instruction.argval)
        else:
            yield instruction.opname, instruction.argval


@cache
def _say_that_it_compiles() -> None:
    if multiprocessing.parent_process() is None:
        print(COMPILING, file=sys.stderr)
