"""Kernels check their arguments, and their cache never gives a stale or a failed run."""

import os
import pickle
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import numpy as np
import pytest
from processes import started

import corridor_env
from corridor_env.model.costs import flip_loss
from corridor_env.support.arrays import Floats, read_only
from corridor_env.support.kernels import COMPILING, kernel


@kernel
def weigh(
    costs: Annotated[Floats, "n B"],
    weights: Annotated[Floats, "n B"],
    line: Annotated[Floats, "2"],
    totals: Annotated[Floats, "n", "out"],
) -> None:
    for i in range(costs.shape[0]):
        totals[i] = line[0]
        for b in range(costs.shape[1]):
            totals[i] += line[1] * weights[i, b] * costs[i, b]


COSTS = np.arange(12.0).reshape(3, 4)


def arguments(**changes):
    fitting = {"costs": COSTS, "weights": COSTS + 1, "line": [1, 2], "totals": np.full(3, -1.0)}
    return fitting | changes


@pytest.mark.parametrize(
    "weights",
    [
        COSTS.astype(np.float32),
        COSTS.astype(int),
        COSTS > 4,
        COSTS.tolist(),
        np.asfortranarray(COSTS),
        COSTS[::-1, ::-1],
        read_only(COSTS.copy()),
        np.broadcast_to(COSTS[0], (3, 4)),
        COSTS[:1],
        COSTS[:, :1],
        [[7]],
        COSTS[0],
        7,
    ],
)
def test_inputs_are_converted_and_stretched_as_numpy_would(weights):
    # The second call meets shapes that the kernel has just seen.
    for costs, others in ((COSTS, weights), (COSTS, weights), (weights, COSTS)):
        totals = np.empty(3)
        weigh(costs, others, [1, 2], totals)
        assert totals.tolist() == (1 + 2 * (COSTS * weights).sum(axis=1)).tolist()
    assert len(weigh.kernel.compiled.signatures) == 1


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("weights", (2, 4)),
        ("weights", (3, 5)),
        ("weights", (3, 0)),
        ("weights", (4, 3)),
        ("weights", (3,)),
        ("weights", (3, 4, 1)),
        ("line", (3,)),
        ("totals", (1,)),
        ("totals", (2,)),
        ("totals", (3, 1)),
    ],
)
def test_a_wrong_shape_never_reaches_the_loop(name, shape):
    weigh(*arguments().values())
    given = arguments(**{name: np.full(shape, -1.0)})
    for _ in range(2):
        with pytest.raises(ValueError, match=f"{name} has shape"):
            weigh(*given.values())
    assert (given["totals"] == -1).all()


@pytest.mark.parametrize(
    "totals", [np.zeros(3, np.float32), np.zeros(6)[::2], read_only(np.zeros(3))]
)
def test_an_output_is_refused_if_only_a_copy_of_it_would_fit(totals):
    with pytest.raises(TypeError):
        weigh(*arguments(totals=totals).values())
    assert not totals.any()


def test_a_kernel_pickles_by_name():
    assert pickle.loads(pickle.dumps(flip_loss)) is flip_loss


HELPER = """
from corridor_env.support.kernels import kernel

OFFSET = 1

@kernel
def scaled(x: float) -> float:
    return 2 * x + OFFSET
"""
CALLER = """
from corridor_env.support.kernels import kernel
from helper import scaled

def real():
    "Named like an attribute that the kernel reads, and at another address in each process."

@kernel
def twice(x: float) -> float:
    return scaled(scaled(x.real))
"""
CALL = "import caller; print(caller.twice(1))"
COMPILED, LOADED = ("7.0\n", f"{COMPILING}\n"), ("7.0\n", "")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Two modules of kernels, for new processes that cache them in `__pycache__` beside them."""
    (tmp_path / "helper.py").write_text(HELPER)
    (tmp_path / "caller.py").write_text(CALLER)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("PYTHONPATH", str(Path(corridor_env.__file__).parents[1]), os.pathsep)
    # Python's own cache would miss an edit that keeps a file's size within the same second.
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    return tmp_path


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout, done.stderr


@pytest.mark.slow
def test_a_changed_helper_or_constant_in_another_file_is_noticed(folder):
    assert python(CALL) == COMPILED
    (folder / "helper.py").write_text(HELPER.replace("2 * x", "3 * x"))
    assert python(CALL)[0] == "13.0\n"
    (folder / "helper.py").write_text(HELPER.replace("OFFSET = 1", "OFFSET = 2"))
    assert python(CALL)[0] == "10.0\n"


@pytest.mark.slow
def test_an_edit_between_import_and_first_call_leaves_no_stale_code(folder):
    edit = f"pathlib.Path('helper.py').write_text({HELPER.replace('2 * x', '3 * x')!r})"
    assert python(f"import caller, pathlib; {edit}; {CALL}") == COMPILED
    assert python(CALL)[0] == "13.0\n"


def test_it_runs_with_nowhere_to_write_a_cache(folder, monkeypatch):
    # File modes do not stop root, but nobody can make a folder inside a file.
    (blocked := folder / "__pycache__").touch()
    for name in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"):
        monkeypatch.setenv(name, str(blocked / "folder"))
    assert python(CALL) == COMPILED
    assert not list(folder.rglob("*.nb?"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "damage"),
    [("nbi", lambda data: data[: len(data) // 2]), ("nbc", lambda data: b"\x80\xff" + data)],
    ids=["index cut off", "code garbled"],
)
def test_a_damaged_cache_is_replaced(folder, suffix, damage):
    python(CALL)
    [file] = folder.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [python(CALL), python(CALL)] == [COMPILED, LOADED]


@pytest.mark.slow
def test_several_processes_fill_an_empty_cache_for_the_next(folder):
    with ExitStack() as stack:
        processes = [stack.enter_context(started([sys.executable, "-c", CALL])) for _ in range(3)]
        printed = {process.communicate(timeout=120) for process in processes}
    assert printed - {LOADED} == {COMPILED}
    assert python(CALL) == LOADED


def test_it_says_once_that_it_compiles_and_workers_keep_quiet(folder):
    (folder / "script.py").write_text(
        "import multiprocessing, caller, helper\n"
        "if __name__ == '__main__':\n"
        "    with multiprocessing.get_context('spawn').Pool(1) as pool:\n"
        "        print(pool.apply(caller.twice, [1]))\n"
    )
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("7.0\n", "")
    both = "import caller, helper; helper.scaled(1); print(caller.twice(1))"
    (folder / "caller.py").write_text(CALLER.replace("x.real", "x"))
    assert python(both) == COMPILED


def test_importing_and_help_do_not_import_numba(folder):
    out, _ = python(
        "import sys, corridor_env, coordinators, agents; from corridor_env.cli import main\n"
        "main(['--help']); main(['evaluate', '--help']); print(*sys.modules)"
    )
    loaded = set(out.splitlines()[-1].split())
    assert "corridor_env.support.kernels" in loaded
    assert not loaded & {"numba", "llvmlite"}
