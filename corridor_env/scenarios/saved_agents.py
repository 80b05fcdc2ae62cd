"""Agents as versioned JSON. A file can name only installed agents, so it runs no code."""

from collections.abc import Mapping, Sequence
from typing import Any

from corridor_env.files import formats, text
from corridor_env.scenarios.options import names_a_file
from corridor_env.scenarios.plugins import registry
from corridor_env.support import values
from corridor_env.support.errors import InputError, describe_failure

FORMAT_VERSION = 1


def save_agents(agents: Any, path: text.AnyPath) -> None:
    """Save one agent, or several such as `report.agents`, with what they have learned."""
    many = agents if isinstance(agents, Sequence) else [agents]
    entries = [{"agent": savable_name(agent), "state": agent.get_state()} for agent in many]
    content = formats.stamp("agents", FORMAT_VERSION) | {"agents": entries}
    text.write_text(path, text.to_json(content, indent=None))


def load_agents(path: text.AnyPath) -> tuple[Any, ...]:
    """The agents in a file from `save_agents`, to pass as `agents`."""
    content = formats.read_json(path)
    try:
        entries = formats.unstamp(content, "agents", FORMAT_VERSION)["agents"]
        return tuple(_restore(entry["agent"], entry["state"]) for entry in entries)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (AttributeError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged: {describe_failure(error)}") from None


def with_files_loaded(agents: Any) -> list[Any] | dict[str, Any]:
    """The option `agents` as a list or by name, with each saved file replaced by its agents."""
    if isinstance(agents, Mapping):
        return {name: _lone(name, spec) for name, spec in agents.items()}
    specs: list[Any] = []
    for spec in agents if isinstance(agents, tuple) else (agents,):
        specs += load_agents(spec) if names_a_file("agents", spec) else [spec]
    return specs


def _lone(name: str, spec: object) -> object:
    found = load_agents(spec) if names_a_file("agents", spec) else [spec]  # type: ignore[arg-type]
    if len(found) != 1:
        raise InputError(f"{spec} holds {len(found)} agents, but {name} takes one")
    return found[0]


def savable_name(agent: Any) -> str:
    name = registry.name_of("agent", agent)
    if name not in registry.registered("agent") or not hasattr(agent, "get_state"):
        raise InputError(
            f"the agent {name} cannot be saved: that needs an entry point in corridor_env.agents, "
            "and the methods get_state() and set_state()"
        )
    return name


def _restore(name: Any, state: Any) -> Any:
    agent = registry.build("agent", values.choice("agent", name, registry.registered("agent")), {})
    agent.set_state(state)
    return agent
