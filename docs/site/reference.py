"""The reference: each public name, and each of our classes that one of them hands back.

Autodoc would spell out numpy's aliases, which run to several lines, so this writes the entries.
"""

import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Protocol

from numpy.typing import ArrayLike
from sphinx.ext.napoleon import Config, GoogleDocstring
from sphinx.pycode import ModuleAnalyzer
from sphinx.util.typing import stringify_annotation
from surface import INTERNAL, PACKAGES

from corridor_env import Scenario
from corridor_env.scenarios.options import OPTIONS

PUBLIC = {getattr(x, name): f"{x.__name__}.{name}" for x in PACKAGES for name in x.__all__}
PATHS = {path.split(".")[1]: path for path in PUBLIC.values()}
OPTION_LIST = "Scenario options:"
SEE_OPTIONS = "See :doc:`the table of options <options>`."


def pages() -> dict[str, str]:
    found = {}
    for package in PACKAGES:
        name = package.__name__
        sections: dict[str, list[str]] = {"Functions": [], "Classes": [], "Errors": []}
        for thing in (getattr(package, x) for x in sorted(package.__all__, key=str.lower)):
            if not inspect.isclass(thing):
                sections["Functions"].append(_function("function", thing.__name__, thing))
            else:
                kind = "Errors" if issubclass(thing, Exception) else "Classes"
                sections[kind].append(_class(thing))
        parts = [_heading(name, "="), f".. py:module:: {name}", _prose(package.__doc__)]
        for heading, entries in sections.items():
            parts += [_heading(heading, "-"), *entries] if entries else []
        found[f"{name}.rst"] = "\n\n".join(parts)
    about = "Functions return these, and results hold them. You need not import or build them."
    returned = [_heading("Returned types", "="), about, *map(_class, _returned())]
    return found | {"returned.rst": "\n\n".join(returned)}


def type_name(annotation: Any) -> str:
    """A type as a user would write it, without modules or the insides of numpy's aliases."""
    text = stringify_annotation(annotation).replace(stringify_annotation(ArrayLike), "ArrayLike")
    text = re.sub(r"\b(?:[a-z_]\w*\.)+(?=[A-Za-z_])", "", text)
    return re.sub(r"ndarray\[[^d]*dtype\[(\w+)(?:\[Any\])?\]\]", r"NDArray[\1]", text)


def _returned() -> list[type]:
    things = list(PUBLIC)
    for thing in things:  # It grows as we go.
        members = _members(thing).items() if inspect.isclass(thing) else [(None, thing)]
        for name, owner in members:
            annotation = _result(owner) if name is None else _member_type(owner, name)
            for word in re.findall(r"\w+", str(annotation)):
                found = getattr(sys.modules[owner.__module__], word, None)
                if inspect.isclass(found) and _is_ours(found) and found not in things:
                    things.append(found)
    return sorted(things[len(PUBLIC) :], key=lambda x: x.__name__)


def _is_ours(kind: type) -> bool:
    return kind.__module__.split(".")[0] in (x.__name__ for x in PACKAGES)


def _members(kind: type) -> dict[str, type]:
    """Each public member's name, with the class that defines it."""
    hidden = [*INTERNAL.get(kind.__name__, "").split(), *(OPTIONS if kind is Scenario else ())]
    found: dict[str, type] = {}
    for owner in filter(_is_ours, kind.__mro__):
        for name in (*inspect.get_annotations(owner), *vars(owner)):
            if not name.startswith("_") and name not in hidden:
                found.setdefault(name, owner)
    return found


def _result(function: Any) -> Any:
    return getattr(function, "__annotations__", {}).get("return")


def _member_type(owner: type, name: str) -> Any:
    member = getattr(owner, name, None)
    getter = member.func if isinstance(member, cached_property) else getattr(member, "fget", member)
    return inspect.get_annotations(owner).get(name) or _result(getter)


def _class(kind: type) -> str:
    name, doc = kind.__name__, _prose(kind.__doc__)
    is_result = kind not in PUBLIC or hasattr(kind, "from_dict") or name in ("Plan", "Solution")
    if kind is Scenario:
        name, doc = f"{name}(**options)", f"{doc}\n\n{SEE_OPTIONS}"
    elif not (is_result or issubclass(kind, Exception) or Protocol in kind.__bases__):
        name += _parameters(kind)
    if (kind.__doc__ or "").startswith(f"{kind.__name__}("):  # Made up by dataclass or NamedTuple.
        doc = ""
    parents = (x for x in kind.__bases__ if x in PUBLIC or not _is_ours(x))
    bases = [_linked(x) for x in parents if x not in (object, tuple)]
    parts = [f"Bases: {', '.join(f':py:class:`{x}`' for x in bases)}" if bases else "", doc]
    for member, owner in _members(kind).items():
        if f".. attribute:: {member}\n" not in doc:
            parts.append(_member(owner, member))
    return _entry("exception" if issubclass(kind, Exception) else "class", name, "\n\n".join(parts))


def _member(owner: type, name: str) -> str:
    member = inspect.getattr_static(owner, name, None)
    if isinstance(member, staticmethod | classmethod):
        return _function(type(member).__name__, name, getattr(owner, name))
    if inspect.isfunction(member):
        return _function("method", name, member)
    if isinstance(member, property | cached_property):
        doc = member.__doc__
    else:
        described = ModuleAnalyzer.for_module(owner.__module__).find_attr_docs()
        doc = "\n".join(described.get((owner.__name__, name), ()))
    annotation = _member_type(owner, name)
    if annotation not in (None, Any):
        name += f"\n   :type: {_linked(annotation)}"
    return _entry("attribute", name, _prose(doc))


def _function(role: str, name: str, function: Any) -> str:
    # Tooltips list every option through __signature__. Here they would drown the rest.
    vars(function).pop("__signature__", None)
    doc, parameters = _prose(function.__doc__), _parameters(function)
    if "**options" in parameters or OPTION_LIST in (function.__doc__ or ""):
        doc += f"\n\n{SEE_OPTIONS}"
    return _entry(role, f"{name}{parameters} -> {_linked(_result(function))}", doc)


def _parameters(function: Any) -> str:
    def written() -> Iterator[str]:
        starred = False
        for x in inspect.signature(function).parameters.values():
            if x.kind == x.KEYWORD_ONLY and not starred:
                yield "*"
            starred |= x.kind in (x.KEYWORD_ONLY, x.VAR_POSITIONAL)
            if x.kind in (x.VAR_POSITIONAL, x.VAR_KEYWORD):
                yield str(x.replace(annotation=x.empty))
            elif x.name != "self":
                kind = "" if x.annotation is x.empty else f": {_linked(x.annotation)}"
                yield x.name + kind + ("" if x.default is x.empty else f" = {x.default!r}")

    return f"({', '.join(written())})"


def _linked(annotation: Any) -> str:
    return re.sub(
        r"\b[A-Z]\w+", lambda x: f"~{PATHS[x[0]]}" if x[0] in PATHS else x[0], type_name(annotation)
    )


def _prose(doc: str | None) -> str:
    """A docstring, with its Markdown backticks and Google sections, as reStructuredText."""

    def code(found: re.Match[str]) -> str:
        return f":py:obj:`~{PATHS[found[1]]}`" if found[1] in PATHS else f"``{found[1]}``"

    text = inspect.cleandoc((doc or "").split(OPTION_LIST)[0])
    text = str(GoogleDocstring(re.sub(r"`([^`]+)`", code, text), Config(), what="class"))
    # A symbol that opens a paragraph, as in "r. By default" or "(n) costs", is no list's label.
    return re.sub(r"(?m)^( *(?::param \S+ )?)(?=\(?[A-Za-z][.)](?: |$))", r"\1\\", text)


def _entry(role: str, signature: str, body: str) -> str:
    return f".. py:{role}:: {signature}\n\n{textwrap.indent(body, '   ')}"


def _heading(text: str, rule: str) -> str:
    return f"{text}\n{rule * len(text)}"
