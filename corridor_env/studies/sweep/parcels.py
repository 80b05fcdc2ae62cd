"""A cell packed with all it needs, so that a worker needs neither the user's files nor modules."""

import io
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple

from corridor_env.evaluation.run import Run
from corridor_env.files.numbers import read_numbers
from corridor_env.scenarios.options import names_a_file
from corridor_env.scenarios.plugins import registry
from corridor_env.scenarios.saved_agents import with_files_loaded
from corridor_env.scenarios.scenario import Scenario
from corridor_env.studies.sweep import users_code
from corridor_env.studies.sweep.folder import versions
from corridor_env.support.errors import CorridorError, InputError, describe_failure

# Work to do on a cell's scenario instead of evaluating it. It returns JSON.
Task = Callable[[Scenario], str]


class Result(NamedTuple):
    """A report or a task's answer as JSON, with the versions that made it, or an error."""

    report: str | None = None
    versions: dict[str, str] | None = None
    error: str | None = None
    suspect: bool = False
    """Whether the error may be the fault of another cell, which shared its worker."""


def pack(
    options: dict[str, Any], replicas: int | None, code: dict[str, str], task: Task | None = None
) -> bytes:
    import cloudpickle

    if names_a_file("noise_samples", options.get("noise_samples")):
        options = options | {"noise_samples": read_numbers(options["noise_samples"])}
    if "agents" in options:
        options = options | {"agents": with_files_loaded(options["agents"])}
    shipped = users_code.imported(options)
    before = cloudpickle.list_registry_pickle_by_value()
    added = [module for module in users_code.modules() if module.__name__ not in before]
    scenario = Scenario(**options)
    try:
        for module in added:
            cloudpickle.register_pickle_by_value(module)
        parcel = _pickled((scenario, replicas, shipped, code, task))
    except Exception as error:
        raise InputError(
            f"the cell cannot be sent to a worker: {describe_failure(error)}"
        ) from error
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
    return parcel


def _pickled(thing: object) -> bytes:
    """From Python 3.14, cloudpickle evaluates a function's annotations as it pickles them.

    That fails if they use a name imported under TYPE_CHECKING, so those are sent as text.
    """
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: Any) -> Any:
            try:
                return super().reducer_override(part)
            except NameError:
                if sys.version_info >= (3, 14) and isinstance(part, FunctionType):
                    from annotationlib import Format, get_annotations

                    annotate = part.__annotate__
                    part.__annotations__ = get_annotations(part, format=Format.STRING)
                    try:
                        return super().reducer_override(part)
                    finally:
                        part.__annotate__ = annotate  # The user's function is as it was.
                raise

    file = io.BytesIO()
    Pickler(file).dump(thing)
    return file.getvalue()


def play(parcel: bytes) -> Result:
    """What a worker runs."""
    import cloudpickle

    try:
        scenario, replicas, shipped, code, task = cloudpickle.loads(parcel)
        registry.SHIPPED.set(shipped)
        if task is not None:
            return Result(task(scenario), versions() | code)
        report = Run(scenario).play(replicas=replicas, progress=False)
        return Result(report.to_json(), versions() | code)
    except (Exception, SystemExit) as error:
        return failure(error)
    finally:
        registry.SHIPPED.set(None)


def failure(error: BaseException) -> Result:
    return Result(error=str(error) if isinstance(error, CorridorError) else describe_failure(error))
