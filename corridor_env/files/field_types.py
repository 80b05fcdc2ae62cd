"""Types for the fields of stored results. `stored.py` checks their rules when it loads a file."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any

from corridor_env.model.defaults import GUARANTEES
from corridor_env.model.game import Game

# A sum of probabilities can pass 0 or 1 by a solver's tolerance.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Rule:
    """What a value must be, beyond its type."""

    expected: str
    holds: Callable[[Any], bool] = field(repr=False)


def one_of(*words: str) -> Rule:
    return Rule(f"one of {', '.join(words)}", lambda value: value in words)


def _builds_a_game(arguments: dict[str, Any]) -> bool:
    try:
        Game(**arguments)
    except (TypeError, ValueError):
        return False
    return True


NOT_EMPTY = Rule("at least one entry", lambda value: len(value) > 0)

Count = Annotated[int, Rule("0 or more", lambda value: value >= 0)]
PositiveCount = Annotated[int, Rule("1 or more", lambda value: value >= 1)]
NonNegative = Annotated[float, Rule("0 or more", lambda value: value >= -_ROUNDING)]
Share = Annotated[float, Rule("0 to 1", lambda value: -_ROUNDING <= value <= 1 + _ROUNDING)]
Verdict = Annotated[str, one_of("holds", "consistent", "violated", "no_guarantee")]
Guarantee = Annotated[str, one_of(*GUARANTEES)]
GiniOver = Annotated[str, one_of("run", "games", "pooled")]
GameArguments = Annotated[dict[str, Any], Rule("the arguments of a Game", _builds_a_game)]
