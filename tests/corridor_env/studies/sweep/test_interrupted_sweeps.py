"""Sweeps in real processes and on a real Dask cluster, stopped in the middle of a cell."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import distributed
import psutil
import pytest
from processes import CORRIDOR, GATED, contents, holder, started, wait_for

from corridor_env import load_sweep, sweep
from corridor_env.studies.sweep import workers
from corridor_env.support.kernels import COMPILING

STUDY = """
rho = [5, 5.2, 5]
epochs = 640
coordinator = "mine:Gated"
agents = ["mine:timid", "rational", "strategic"]
[grid]
sigma = [1, 2, 3, 2.5]
"""
SWEEP = "sweep study.toml --out out"
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs process groups and signals")


@pytest.fixture
def unbroken(corridor, tmp_path):
    """What an unbroken run writes. The gate is then shut."""
    Path("mine.py").write_text(GATED.format(gate=str(tmp_path / "gate")))
    Path("study.toml").write_text(STUDY)
    assert corridor("sweep study.toml --out unbroken --jobs 1")[0] == 0
    Path("gate").touch()
    return contents(tmp_path / "unbroken")


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("mishap", ["ctrl-c", "kill", "lost worker"])
@pytest.mark.quick_cases(1)
def test_the_same_command_finishes_the_rest(mishap, unbroken, corridor, tmp_path):
    with started([*CORRIDOR, *SWEEP.split(), "--jobs", "1"], start_new_session=True) as process:
        worker = holder(tmp_path)
        if mishap == "ctrl-c":
            os.killpg(process.pid, signal.SIGINT)
        else:
            (process if mishap == "kill" else worker).kill()
        out, errors = process.communicate(timeout=90)
        wait_for(lambda: has_ended(worker))
    status, left = {
        "ctrl-c": (130, ["pending", "pending"]),
        "kill": (-signal.SIGKILL, ["pending", "pending"]),
        "lost worker": (1, ["failed", "done"]),
    }[mishap]
    assert process.returncode == status
    assert "Traceback" not in out + errors
    assert load_sweep("out").status.tolist() == ["done", "done", *left]
    Path("gate").unlink()
    assert corridor(f"{SWEEP} --jobs 1")[0] == 0
    assert contents(tmp_path / "out") == unbroken


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler and two workers on loopback, in a folder without the user's module."""
    folder = tmp_path_factory.mktemp("cluster")
    meeting = folder / "scheduler.json"
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"

    def dask(words):
        command = [sys.executable, "-m", "dask", *f"{words} {local}".split()]
        command += ["--scheduler-file", str(meeting)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return processes.enter_context(started(command, cwd=folder, **quiet))

    with contextlib.ExitStack() as processes:
        scheduler = dask("scheduler --port 0")
        for _ in range(2):
            dask("worker --nthreads 1 --no-nanny --local-directory .")
        wait_for(lambda: meeting.exists() and meeting.read_text().endswith("}"))
        yield json.loads(meeting.read_text())["address"], scheduler


@pytest.mark.slow
def test_a_cluster_gives_the_same_results_though_it_loses_a_worker(cluster, unbroken, tmp_path):
    with started([*CORRIDOR, *SWEEP.split(), "--cluster", cluster[0]]) as process:
        holder(tmp_path).kill()
        Path("gate").unlink()
        _, errors = process.communicate(timeout=120)
    assert process.returncode == 0, errors
    assert contents(tmp_path / "out") == unbroken


@pytest.mark.slow
def test_a_lost_scheduler_is_a_clear_error(cluster, unbroken, corridor, tmp_path):
    address, scheduler = cluster
    with distributed.Client(address) as client:
        client.wait_for_workers(2, timeout=90)
    with started([*CORRIDOR, *SWEEP.split(), "--cluster", address]) as process:
        holder(tmp_path)
        scheduler.kill()
        _, errors = process.communicate(timeout=120)
    assert process.returncode == 1
    errors = errors.removeprefix(f"{COMPILING}\n")
    assert errors == f"corridor: error: lost the scheduler at {address}; finished cells are kept\n"
    Path("gate").unlink()
    assert corridor(f"{SWEEP} --jobs 1")[0] == 0
    assert contents(tmp_path / "out") == unbroken


def local_cluster(folder, n_workers):
    return distributed.LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=str(folder),
        scheduler_kwargs={"allowed_failures": 0, "dashboard": False},
    )


@pytest.mark.slow
def test_a_cell_that_kills_its_dask_worker_fails_alone(tmp_path):
    def fatal(seen):
        os._exit(1)

    grid = {"agents": [fatal, "rational", "obedient"]}
    with (
        local_cluster(tmp_path, 1) as local,
        pytest.warns(UserWarning, match="1 of 3.*worker died"),
    ):
        frame = sweep(grid=grid, epochs=64, cluster=local.scheduler_address)
    assert frame.status.tolist() == ["failed", "done", "done"]


def test_a_cluster_without_workers_is_said_to_be_waited_for(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(workers, "_QUIET_SECONDS", 0)
    with local_cluster(tmp_path, 0) as local:
        address = local.scheduler_address
        with workers.workers_for(None, address) as found:
            assert found.slots == found.slots > 0
    assert capsys.readouterr().err.count(f"Waiting for workers: the scheduler at {address}") == 1
