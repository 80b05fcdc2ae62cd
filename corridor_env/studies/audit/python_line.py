"""A line of Python that a user can paste, to see a broken promise again."""

import inspect
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

from corridor_env.model import defaults
from corridor_env.model.game import Game
from corridor_env.support.callables import parameter_names

_USUAL = {"conflict_cost": defaults.CONFLICT_COST, "sigma": defaults.SIGMA}


class Spelling(NamedTuple):
    code: str
    imports: tuple[str, ...] = ()
    remade: Any = None
    """What the code makes. None if it only names a variable, which the user must supply."""


def game_code(game: Game) -> str:
    given = {k: x for k, x in game.to_dict().items() if x is not None and x != _USUAL.get(k)}
    return f"Game({', '.join(f'{k}={_short(x)!r}' for k, x in given.items())})"


def spelled(name: str, value: Any) -> Spelling:
    """Code for a plain value, a class, a function, or an object that keeps its arguments."""
    if _is_plain(value):
        return Spelling("float('inf')" if value == float("inf") else repr(value), (), value)
    named = value if inspect.isclass(value) or inspect.isfunction(value) else type(value)
    module, title = named.__module__, named.__qualname__
    if getattr(sys.modules.get(module), title, None) is not named:
        return Spelling(name)
    imports = () if module == "__main__" else (f"from {module} import {title}",)
    if named is value:
        return Spelling(title, imports, value)
    try:
        arguments = {key: getattr(value, key) for key in parameter_names(named)}
        if not all(map(_is_plain, arguments.values())):
            return Spelling(name)
        remade = named(**arguments)
    except Exception:  # A user's constructor may do anything.
        return Spelling(name)
    listed = ", ".join(f"{key}={spelled(key, x).code}" for key, x in arguments.items())
    return Spelling(f"{title}({listed})", imports, remade)


def line(function: str, first: str, keywords: Mapping[str, Spelling]) -> str:
    """Prints the verdict of one call, whose arguments begin with the code `first`."""
    names = f"Game, {function}" if "Game(" in first else function
    imports = [f"from corridor_env import {names}"]
    imports += dict.fromkeys(x for spelling in keywords.values() for x in spelling.imports)
    arguments = ", ".join([first, *(f"{key}={x.code}" for key, x in keywords.items())])
    missing = " and ".join(key for key, x in keywords.items() if x.remade is None)
    call = f"print({function}({arguments}).verdict)"
    return "; ".join([*imports, call]) + (f"  # with your own {missing}" if missing else "")


def _is_plain(value: Any) -> bool:
    if type(value) in (list, tuple):
        return all(map(_is_plain, value))
    return value is None or type(value) in (str, int, float, bool)


def _short(value: Any) -> Any:
    if isinstance(value, list):
        return [_short(x) for x in value]
    return int(value) if not isinstance(value, str) and value == int(value) else value
