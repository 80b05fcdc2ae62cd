"""Calling a user's object, with its mistakes reported by name."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from corridor_env.support.errors import CorridorError, PluginError, describe_failure

T = TypeVar("T")


class Guard(NamedTuple):
    who: str
    """Such as "the coordinator ByNeed"."""

    def call(self, method: Callable[..., T], *arguments: object, **keywords: object) -> T:
        try:
            return method(*arguments, **keywords)
        except CorridorError:
            raise
        except Exception as error:
            raise self.fault(f"raised {describe_failure(error)}") from error

    def fault(self, what: str) -> PluginError:
        return PluginError(f"{self.who} {what}")
