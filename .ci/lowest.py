"""Prints each dependency in pyproject.toml, pinned to the lowest version that it allows."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in (*project["dependencies"], *project["optional-dependencies"]["parquet"]):
    if ">=" not in requirement:
        raise SystemExit(f"{requirement} has no lowest version to test")
    print(requirement.replace(">=", "=="))
