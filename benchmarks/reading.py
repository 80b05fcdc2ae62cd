"""Reading a timetable of 2,000,000 rows, against pandas reading the same file."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Row

ROWS = 2_000_000
# Release 3e857ab took this many times as long as pandas, measured as below.
RELEASE = {"hhmm": 13.9, "stamps": 20.4}
_OURS = """
from corridor_env.scenarios.demand import timetable_of
from corridor_env.scenarios.options import Options
read = lambda path: timetable_of(Options(timetable=path))
"""
_PANDAS = """
import pandas
read = lambda path: pandas.read_csv(path, dtype=object)
"""
# Each runs in a process of its own. On Linux, ru_maxrss would start from the parent's.
_MEASURE = """
import sys, time
start = time.process_time()
read(sys.argv[1])
taken = time.process_time() - start
print(taken, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def write(path: Path, kind: str) -> None:
    """Half a year of flights from 20 vertiports."""
    rng = np.random.default_rng(0)
    day, second = np.sort(rng.integers(180, size=ROWS)), rng.integers(86_400, size=ROWS)
    midnight = np.datetime64("2024-01-01") + day
    places = np.array([f"V{k:02}" for k in range(20)])
    when = (
        {"date": midnight.astype(str), "sched_dep_time": second // 3600 * 100 + second // 60 % 60}
        if kind == "hhmm"
        else {"scheduled_departure": (midnight + second.astype("m8[s]")).astype(str)}
    )
    others = {name: rng.choice(places, ROWS) for name in ("origin", "dest")}
    others |= {"flight": rng.integers(9999, size=ROWS), "seats": rng.integers(2, 7, size=ROWS)}
    pd.DataFrame(when | others).to_csv(path, index=False)


def measure(setup: str, path: Path, python: str = sys.executable) -> tuple[float, float]:
    """Processor seconds, and the process's peak memory in MB."""
    printed = subprocess.check_output([python, "-c", setup + _MEASURE, path], text=True)
    taken, kilobytes = map(float, printed.split())
    return taken, kilobytes / 1000


def run() -> Iterator[Row]:
    for kind, spelling in (("hhmm", "a date and hhmm"), ("stamps", "timestamps to the second")):
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder) / "flights.csv", kind)
            rounds = [(measure(_OURS, path), measure(_PANDAS, path)) for _ in range(3)]
        (ours, memory), (theirs, _) = map(min, zip(*rounds, strict=True))
        most = RELEASE[kind] / 3
        yield Row(
            f"Reading {ROWS:,} rows with {spelling}",
            f"{ours:.1f} s = {ours / theirs:.1f} times pandas.read_csv, {memory:,.0f} MB",
            f"{most:.1f} times",
            ours <= most * theirs,
        )
