"""The public names, parameters and flags. `python tests/support/surface.py` pins new ones."""

import inspect
from importlib.metadata import distribution
from pathlib import Path
from typing import Protocol

import agents
import coordinators
import corridor_env
from corridor_env.cli import corridor
from corridor_env.scenarios.options import OPTIONS

PINNED = Path(__file__).parents[1] / "fixtures" / "public_surface.txt"
PACKAGES = (corridor_env, coordinators, agents)
# Members that only the layers use of each other.
INTERNAL = {
    "Game": "active corridor_groups open_rho airspace",
    "ObservationBatch": "of select",
    "Plan": "cases distribution losses",
    "GameBatch": "airspace alike all_open base narrowed observed_rho open_rho queues varying",
    "PlanBatch": "conflict_probability draw factored games guarantees held_to joined joints labels "
    "followers of_joints only plan_of played_in promised unpromised",
    "Scenario": "changed demand episode_epochs group is_fixed",
}
BUILT_BY_US = ("GameBatch", "Plan", "PlanBatch", "Solution")


def surface():
    found = {f"{x.group} {x.name}" for x in distribution("corridor-env").entry_points}
    for name, command in corridor.commands.items():
        flags = (flag for parameter in command.params for flag in parameter.opts)
        found |= {f"corridor {name}", *(f"corridor {name} {x}" for x in flags if x[0] == "-")}
    for package in PACKAGES:
        for name in package.__all__:
            found |= set(_described(f"{package.__name__}.{name}", getattr(package, name)))
    return found


def _described(path, thing):
    yield path
    if inspect.isclass(thing):
        ours = [x for x in thing.__mro__ if x.__module__.split(".")[0] in map(_name, PACKAGES)]
        members = {name for x in ours for name in (*vars(x), *inspect.get_annotations(x))}
        for name in members - set(INTERNAL.get(thing.__name__, "").split()):
            if not name.startswith("_"):
                member = getattr(thing, name, None)
                yield from _described(f"{path}.{name}", member if callable(member) else None)
        # Users read these; they do not build them.
        is_stored = hasattr(thing, "from_dict") and thing is not corridor_env.Comparison
        is_result = is_stored or thing.__name__ in BUILT_BY_US
        if is_result or issubclass(thing, Exception) or Protocol in thing.__bases__:
            return
    if callable(thing):
        yield from _parameters(path, thing)


def _parameters(path, function):
    # The options are pinned once, as Scenario's.
    elsewhere = OPTIONS if "__signature__" in getattr(function, "__dict__", ()) else ()
    for place, x in enumerate(inspect.signature(function).parameters.values()):
        if x.name != "self" and x.name not in elsewhere:
            at = f" at {place}" if x.kind == x.POSITIONAL_OR_KEYWORD else ""
            stars = {x.VAR_POSITIONAL: "*", x.VAR_KEYWORD: "**"}.get(x.kind, "")
            shown = x.default is not x.empty
            yield f"{path}({stars}{x.name}{f'={x.default!r}' if shown else ''}{at})"


def _name(package):
    return package.__name__


def pinned():
    return set(PINNED.read_text().splitlines())


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(pinned() | surface())))
