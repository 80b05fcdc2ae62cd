"""Calling and copying a user's object, with its mistakes reported by name."""

import copy
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from corridor_env.support.errors import CorridorError, InputError, PluginError, describe_failure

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


def own_copy(plugin: T) -> T:
    try:
        return copy.deepcopy(plugin)
    except Exception as error:
        raise InputError(
            f"{type(plugin).__name__} cannot be copied, and each replica needs its own "
            f"({describe_failure(error)}); keep what cannot be copied outside the object"
        ) from error
