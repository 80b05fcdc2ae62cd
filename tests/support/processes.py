"""Real processes, for tests that interrupt or kill them."""

import contextlib
import signal
import subprocess
import sys
import time

import psutil

CORRIDOR = [sys.executable, "-m", "corridor_env"]
# Holds a cell with sigma=3 while the file named below exists, and says which process holds it.
GATED = """
import os, pathlib, time
from coordinators import Restricted

class Gated(Restricted):
    def solve(self, game):
        gate = pathlib.Path({gate!r})
        while game.sigma[0] == 3 and gate.exists():
            (gate.parent / f"held-by-{{os.getpid()}}").touch()
            time.sleep(0.05)
        return super().solve(game)

def timid(seen):
    return seen.recommendation * (seen.noise < 2)
"""


@contextlib.contextmanager
def started(command, **keywords):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A shell's background job ignores Ctrl-C, and would hand that on. A handler is not handed on.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        process = subprocess.Popen(command, **pipes | keywords)
    finally:
        signal.signal(signal.SIGINT, before)
    with process:
        try:
            yield process
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                for child in psutil.Process(process.pid).children(recursive=True):
                    child.kill()
            process.kill()


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return found


def holder(folder):
    """The process that waits at the gate."""
    return psutil.Process(int(wait_for(lambda: list(folder.glob("held-by-*")))[0].name[8:]))


def contents(folder):
    files = (path for path in folder.rglob("[!.]*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}
