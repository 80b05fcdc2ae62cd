"""The docs' code runs. On each page, in order and in an empty folder:

a block whose first line is `# name.ext` is saved as that file, other Python blocks run in one
namespace, and each `$ corridor ...` line must succeed.
"""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, corridor):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "docs"}
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for language, code in BLOCK.findall(text):
        if named := re.match(r"# (\w+\.\w+)\n", code):
            Path(named[1]).write_text(code[named.end() :], encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "console":
            for line in re.findall(r"^\$ corridor (.*)", code.replace("\\\n", ""), re.MULTILINE):
                status, _, errors = corridor(shlex.split(line))
                assert status == 0, f"{line}: {errors}"


def test_example_scenario(corridor):
    status, out, _ = corridor(["evaluate", str(ROOT / "examples" / "city.toml")])
    assert status == 0
    assert "Hospital" in out


def test_citation_names_this_release():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert f"\nversion: {project['version']}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
