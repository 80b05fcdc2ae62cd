"""A digest of what an object in memory would do: its code, and all the values that code reaches.

It is the same in every process, and wherever the code was written, as a notebook has no file.
Libraries are taken by name and version.
"""

import dis
import functools
import hashlib
import importlib.machinery
import inspect
import itertools
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from corridor_env.scenarios.plugins import registry
from corridor_env.support.callables import is_named_routine

_OURS = ("corridor_env", *registry.BUILT_IN_PACKAGES)
_LIBRARIES = tuple(sysconfig.get_paths()[x] for x in ("stdlib", "purelib", "platlib"))
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))
# Names through which code reaches what no walk over its values can see.
_OUTSIDE = frozenset(
    "open read_text read_bytes load loadtxt genfromtxt fromfile read_csv read_excel read_json "
    "read_parquet read_pickle argv environ getenv eval exec globals import_module "
    "__import__".split()
)
_GLOBAL_RANDOM_STATE = vars(np.random.mtrand)["_rand"]
# What Python itself adds to a class. The last two compute its annotations, from Python 3.14.
_BOOKKEEPING = (
    "_abc_impl",
    "_is_protocol",
    "_is_runtime_protocol",
    "__annotate__",
    "__annotate_func__",
)


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def own_file(module: str) -> Path | None:
    """Its source, if it was loaded from outside the installed libraries."""
    file = getattr(sys.modules.get(module), "__dict__", {}).get("__file__")
    if not isinstance(file, str) or file.startswith(_LIBRARIES) or not file.endswith(".py"):
        return None
    return None if "site-packages" in file or module.partition(".")[0] in _OURS else Path(file)


def _is_own(module: object) -> bool:
    name = module if isinstance(module, str) else "__main__"
    return name == "__main__" or name not in sys.modules or own_file(name) is not None


class Fingerprint:
    """`modules` are the user's own that were reached. `doubts` say what could not be followed."""

    def __init__(self, thing: object) -> None:
        self.modules: set[str] = set()
        self.doubts: set[str] = set()
        # A module may be handed on, so its attributes are matched against every name in the code.
        self._own_modules: list[ModuleType] = []
        self._names: set[str] = set()
        # The objects are kept, so that none can lend its id to another.
        self._seen: dict[int, tuple[int, object]] = {}
        try:
            self.digest = digest(repr([self._of(thing), *self._attributes()]).encode())
        except RecursionError:
            self.digest = "unknown"
            self.doubts.add("it is nested too deeply")

    def _attributes(self) -> Iterator[str]:
        done: set[tuple[str, str]] = set()
        while waiting := [
            (module, name)
            for module in self._own_modules
            for name in sorted(self._names & vars(module).keys())
            if (module.__name__, name) not in done and not name.startswith("__")
        ]:
            for module, name in waiting:
                done.add((module.__name__, name))
                yield self._of((name, vars(module)[name]))
        if self._own_modules and self._names & {"getattr", "vars", "__dict__"}:
            self.doubts.add(f"it may look names up in {self._own_modules[0].__name__}")

    def _of(self, thing: Any) -> str:
        if type(thing) in _PLAIN:
            return repr(thing)
        if type(thing) in (tuple, frozenset, CodeType) or id(thing) not in self._seen:
            if type(thing) not in (tuple, frozenset, CodeType):
                self._seen[id(thing)] = len(self._seen), thing
            parts = [type(thing).__name__, *map(self._of, self._parts(thing))]
            return digest(repr(parts).encode("utf-8", "backslashreplace"))
        return f"#{self._seen[id(thing)][0]}"

    def _parts(self, thing: Any) -> Iterator[object]:
        if type(thing) in (list, tuple):
            yield from thing
        elif type(thing) is dict:
            yield from thing.items()
        elif isinstance(thing, set | frozenset):
            yield from sorted(Fingerprint(x).digest for x in thing)
        elif isinstance(thing, CodeType):
            yield _without_line_numbers(thing)
        elif isinstance(thing, ModuleType):
            yield _by_name(thing.__name__, "")
            if _is_own(thing.__name__):
                self._own_modules.append(thing)
                self.modules.add(thing.__name__)
        elif isinstance(thing, FunctionType) and _is_own(thing.__globals__.get("__name__")):
            yield from self._function(thing)
        elif inspect.isclass(thing) and _is_own(thing.__module__):
            self.modules.add(thing.__module__)
            yield thing.__bases__
            for name, member in vars(thing).items():
                is_plumbing = name.startswith("__") and not _is_code(member)
                if not (is_plumbing or name in _BOOKKEEPING or inspect.ismemberdescriptor(member)):
                    yield name, member
        else:
            yield from self._other(thing)

    def _function(self, function: FunctionType) -> Iterator[object]:
        self.modules.add(function.__globals__.get("__name__", ""))
        yield (
            function.__code__,
            function.__defaults__,
            tuple((function.__kwdefaults__ or {}).items()),
        )
        yield tuple(vars(function).items())
        steps = list(_instructions(function.__code__))
        names = sorted({x.argval for x in steps if x.opcode in dis.hasname})
        reached = [_contents(cell) for cell in function.__closure__ or ()]
        loaded = {x.argval for x in steps if x.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        reached += [function.__globals__.get(name) for name in sorted(loaded)]
        self.doubts |= {f"it uses {name}" for name in _OUTSIDE.intersection(names)}
        imports = (x.argval for x in steps if x.opname == "IMPORT_NAME")
        self.doubts |= {f"it imports {x} while it runs" for x in imports if not _is_library(x)}
        self._names.update(names)
        yield from reached

    def _other(self, thing: Any) -> Iterator[object]:
        if isinstance(thing, property):
            yield thing.fget, thing.fset
        elif isinstance(thing, functools.cached_property):
            yield thing.func
        elif inspect.ismethod(thing):
            yield thing.__func__, thing.__self__
        elif _is_known_by_name(thing):
            yield _by_name(getattr(thing, "__module__", None) or "", getattr(thing, "__name__", ""))
            # A library's decorator may hold the user's function.
            yield None if inspect.isclass(thing) else getattr(thing, "__wrapped__", None)
            yield None if inspect.ismodule(owner := getattr(thing, "__self__", None)) else owner
        else:
            try:
                yield from _state(thing)
            except Exception:
                self.doubts.add(f"it holds a {type(thing).__name__}")


def _is_code(member: object) -> bool:
    return inspect.isroutine(member) or isinstance(member, functools.partial)


def _is_known_by_name(thing: object) -> bool:
    """A class or function, but no partial or decorator object of the user's, whose state counts."""
    if inspect.isclass(thing) or isinstance(thing, np.ufunc | staticmethod | classmethod):
        return True
    binds = getattr(type(thing), "__get__", None)
    is_own_decorator = isinstance(binds, FunctionType) and _is_own(binds.__module__)
    return is_named_routine(thing) and not is_own_decorator


def _without_line_numbers(code: CodeType) -> tuple[object, ...]:
    if "__firstlineno__" not in code.co_names:
        return code.co_code, code.co_names, code.co_varnames, code.co_consts
    # From Python 3.13, the body of a class loads the number of its first line and stores it.
    return tuple(
        (step.opname, step.argval)
        for step, following in itertools.pairwise(dis.get_instructions(code))
        if following.argval != "__firstlineno__"
    )


def _state(thing: Any) -> list[object]:
    if thing is _GLOBAL_RANDOM_STATE:
        return []  # scipy's distributions point to it, and each process has its own.
    if hasattr(thing, "detach") and hasattr(thing, "__array__"):
        thing = np.asarray(thing.detach().cpu())  # A tensor's pickle holds its address.
    if isinstance(thing, np.ndarray | np.generic) and not thing.dtype.hasobject:
        return [str(thing.dtype), thing.shape, digest(thing.tobytes())]
    recipe: Any = thing.__reduce_ex__(4)
    if isinstance(recipe, str):
        return [recipe, getattr(thing, "__wrapped__", None)]
    maker, arguments, state, items, pairs = (list(recipe) + [None] * 3)[:5]
    if isinstance(state, Mapping):
        kind = type(thing)
        is_cache = [
            x for x in state if isinstance(getattr(kind, str(x), None), functools.cached_property)
        ]
        state = tuple(item for item in state.items() if item[0] not in is_cache)
    return [maker, arguments, state or None, tuple(items or ()), tuple(pairs or ())]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)


def _contents(cell: Any) -> object:
    try:
        return cell.cell_contents
    except ValueError:
        return None  # Not yet assigned.


def _by_name(module: str, name: str) -> str:
    package = getattr(sys.modules.get(module.partition(".")[0]), "__dict__", {})
    return f"{module}.{name} {package.get('__version__', '')}"


def _is_library(module: str) -> bool:
    package = module.partition(".")[0]
    if package in (*_OURS, *sys.stdlib_module_names):
        return True
    found = importlib.machinery.PathFinder.find_spec(package) if package else None
    return bool(found and (found.origin or "").startswith(_LIBRARIES))
