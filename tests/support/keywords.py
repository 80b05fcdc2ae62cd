"""`python tests/support/keywords.py` writes the options' types, from the one table of options."""

import ast
import textwrap
from pathlib import Path

from corridor_env.scenarios import options

TABLE = Path(options.__file__)
GENERATED = TABLE.with_name("keywords.py")
HEAD = '''"""The options' types, generated from options.py by tests/support/keywords.py."""

from collections.abc import Callable, Sequence
from typing import TypedDict

from numpy.typing import ArrayLike

from corridor_env.files.text import AnyPath
from corridor_env.scenarios import option_checks as o


class SharedOptions(TypedDict, total=False):
    """All but the coordinator, which `compare` varies."""

{}

class ScenarioOptions(SharedOptions, total=False):
    """The keywords of `evaluate` and its kin."""

{}'''


def source():
    [table] = (x for x in ast.parse(TABLE.read_text()).body if getattr(x, "name", "") == "Options")
    entries = {}
    for field in (x for x in table.body if isinstance(x, ast.AnnAssign)):
        name = field.target.id
        doc = textwrap.indent(textwrap.fill(f'"""{options.OPTIONS[name].help}"""', 96), " " * 4)
        entries[name] = f"    {name}: {ast.unparse(field.annotation)}\n{doc}\n"
    coordinator = entries.pop("coordinator")
    return HEAD.format("".join(entries.values()), coordinator)


if __name__ == "__main__":
    GENERATED.write_text(source())
