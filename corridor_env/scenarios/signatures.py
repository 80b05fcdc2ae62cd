"""Shows the options where Python is asked at run time: in `help`, tooltips and completion."""

import inspect
import textwrap
from collections.abc import Callable
from typing import TypeVar

from corridor_env.scenarios.options import OPTIONS, Options

F = TypeVar("F", bound=Callable[..., object])


def takes_options(*, but: str = "") -> Callable[[F], F]:
    """For a function whose last parameter is `**options`."""
    names = [name for name in OPTIONS if name != but]
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=getattr(Options, name))
        for name in names
    ]
    listed = "\n".join(
        textwrap.fill(
            f"{x}: {OPTIONS[x].help}", 96, initial_indent=" " * 4, subsequent_indent=" " * 8
        )
        for x in names
    )

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()
        function.__dict__["__signature__"] = signature.replace(parameters=[*own, *keywords, rest])
        function.__doc__ = f"{inspect.getdoc(function)}\n\nScenario options:\n{listed}"
        return function

    return decorate
