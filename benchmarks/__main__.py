"""`python -m benchmarks [NAME ...]` prints each target beside what was measured.

It marks each miss, and then exits with status 1.
"""

import importlib
import sys

NAMES = (
    "solvers",
    "peer",
    "simulation",
    "throughput",
    "learning",
    "coordinator_env",
    "repair",
    "demand",
    "corners",
    "startup",
    "reading",
    "sweep",
    "calibration",
)
# These need the trainers' own environment.
ON_REQUEST = ("batch", "ppo", "deep")

if __name__ == "__main__":
    missed = 0
    print("| Work | Measured | Target |\n| --- | --- | --- |")
    for name in sys.argv[1:] or NAMES:
        if name not in NAMES + ON_REQUEST:
            sys.exit(f"unknown benchmark {name!r}; choose from {', '.join(NAMES + ON_REQUEST)}")
        for work, measured, target, met in importlib.import_module(f"benchmarks.{name}").run():
            is_miss = met is not None and not met
            print(f"| {work} | {measured} | {target}{' (MISSED)' if is_miss else ''} |", flush=True)
            missed += is_miss
    sys.exit(missed > 0)
