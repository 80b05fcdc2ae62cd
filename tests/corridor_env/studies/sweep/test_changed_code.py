import functools
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from processes import CORRIDOR, GATED, holder, started

from corridor_env import InputError, load_sweep, sweep
from corridor_env.studies.sweep.fingerprint import Fingerprint

NOTEBOOK = """
import dataclasses, functools
import cvxpy as cp
import numpy as np
import scipy.stats
from coordinators import Restricted

POWER, TABLE, UNUSED = {0}, np.array([1.0, {1}]), {unused}

@functools.lru_cache
def cached(x):
    return x + {2}

def scaled(by):
    return lambda x: by * x

@dataclasses.dataclass
class Mine:
    inner: object
    helper: object
    tail = scipy.stats.norm(4)
    limit: float = {3}
    kinds = {{"a", "b", "c", "{4}"}}

    @staticmethod
    def static():
        return {5}

    @classmethod
    def of_class(cls):
        return {6}

    @property
    def own(self):
        return {7}

    def solve(self, game, *, bonus={8}):
        return [cached(x) ** POWER for x in TABLE]

thing = Mine(Restricted(objective=lambda c: {9} * cp.sum(c)), functools.partial(scaled({10}), {11}))
"""
SLOTS = 12


def fingerprint(changed=None, unused=0, blank_lines=0):
    cell = {"__name__": "__main__"}
    values = [3 if k == changed else 2 for k in range(SLOTS)]
    exec("\n" * blank_lines + NOTEBOOK.format(*values, unused=unused), cell)
    return Fingerprint(cell["thing"])


@pytest.mark.parametrize("slot", range(SLOTS))
def test_every_value_that_the_code_reaches_counts(slot):
    assert fingerprint(slot).digest != fingerprint().digest


def test_nothing_else_does():
    first = fingerprint()
    assert (fingerprint(unused=1, blank_lines=3).digest, first.doubts) == (first.digest, set())
    script = NOTEBOOK.format(*[2] * SLOTS, unused=0)
    script += f"from {Fingerprint.__module__} import Fingerprint\nprint(Fingerprint(thing).digest)"
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    found = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=environment
    )
    assert found.stdout.strip() == first.digest, found.stderr


HOLDERS = """
import functools

def act(limit, seen=None):
    return limit

class Decorator:
    def __init__(self, function, limit):
        functools.update_wrapper(self, function)
        self.limit = limit

    def __get__(self, instance, owner):
        return self

def factory():
    class Inner:
        limit: float = {0}
    return Inner

class Mine:
    {1}
"""


@pytest.mark.parametrize(
    "member",
    [
        "act = functools.partial(act, {})",
        "act = functools.update_wrapper(functools.partial(act, {}), act)",
        "act = staticmethod(functools.partial(act, {}))",
        "act = functools.partialmethod(act, {})",
        "__call__ = functools.partial(act, {})",
        "act = Decorator(act, {})",
        "make = factory",
    ],
)
def test_a_value_held_beside_a_function_counts_and_a_blank_line_does_not(member):
    def digest(limit, blank_lines=0):
        cell = {"__name__": "__main__"}
        exec("\n" * blank_lines + HOLDERS.format(limit, member.format(limit)), cell)
        return Fingerprint(cell["Mine"]).digest

    assert digest(2) == digest(2, blank_lines=3) == digest(2, blank_lines=300) != digest(3)


def test_a_partial_whose_argument_changed_is_not_resumed_in_silence(tmp_path):
    def timid(limit, seen):
        return seen.recommendation * (seen.noise < limit)

    options = {"grid": {"seed": [0]}, "epochs": 64, "out": tmp_path, "jobs": 1}
    assert sweep(agents=functools.partial(timid, 1), **options).status.tolist() == ["done"]
    with pytest.raises(InputError, match="different study"):
        sweep(agents=functools.partial(timid, 2), **options)


AGENT = """
import settings

def limit_in(module):
    return module.LIMIT

def agent(seen):
    return seen.recommendation * (seen.noise < limit_in(settings))
"""
STUDY = 'epochs = 64\nagents = "mine:agent"\n[grid]\nseed = [0]'
SWEEP = "sweep study.toml --out out --jobs 1"


@pytest.mark.parametrize("change", ["in memory", "on disk"])
def test_a_module_that_the_plugin_imports(corridor, change):
    for name, content in {
        "mine.py": AGENT,
        "settings.py": "LIMIT = 1",
        "study.toml": STUDY,
    }.items():
        Path(name).write_text(content)
    assert "Warning" not in corridor(SWEEP)[1] + corridor(SWEEP)[1]
    if change == "in memory":
        sys.modules["settings"].LIMIT = 2
    else:
        Path("settings.py").write_text("LIMIT = 2")
    assert "another version of" in corridor(SWEEP)[1]
    assert "another version of" in pd.read_csv("out/results.csv").warnings[0]


def test_what_cannot_be_followed_is_said(corridor):
    Path("mine.py").write_text("import os\ndef agent(seen):\n    return int(os.getenv('GO', 0))")
    Path("study.toml").write_text(STUDY)
    assert "cannot tell" not in corridor(SWEEP)[1]
    assert "cannot tell whether mine:agent (agents) has changed" in corridor(SWEEP)[1]


@pytest.mark.parametrize(
    "line",
    [
        'agents = ["rational", "ratoinal"]',
        'coordinator = ["full", "nowhere:Mine"]',
        'noise = ["margn"]',
    ],
)
def test_a_mistyped_plugin_stops_everything(corridor, line):
    Path("study.toml").write_text(f"[grid]\n{line}")
    status, _, errors = corridor(SWEEP)
    assert (status, errors.count("\n"), Path("out").exists()) == (2, 1, False)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_folder_is_locked_while_its_sweep_lives(corridor, tmp_path):
    Path("mine.py").write_text(GATED.format(gate=str(tmp_path / "gate")))
    Path("study.toml").write_text('epochs = 64\ncoordinator = "mine:Gated"\n[grid]\nsigma = [1, 3]')
    assert corridor(SWEEP)[0] == 0
    Path("out/cells/00001.json").unlink()
    Path("gate").touch()
    with started([*CORRIDOR, *SWEEP.split()]):
        holder(tmp_path)
        status, _, errors = corridor(SWEEP)
        assert (status, "in use by another sweep" in errors) == (2, True)
    assert not Path("out/results.csv").exists()
    assert load_sweep("out").status.tolist() == ["done", "pending"]
    Path("gate").unlink()
    assert corridor(SWEEP)[0] == 0


def test_control_characters_stay_out_of_csv(tmp_path):
    sweep(grid={"names": [["\x1b[2J\x07", "\t=1"]]}, epochs=10, out=tmp_path, jobs=1)
    written = (tmp_path / "results.csv").read_text()
    assert r"\x1b[2J\x07" in written and written.replace("\n", "").isprintable()
