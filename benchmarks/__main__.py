"""`python -m benchmarks [NAME ...]` prints each target beside what was measured."""

import importlib
import sys

NAMES = ("solvers", "peer", "simulation", "learning", "repair", "demand", "sweep")
# These need the trainers' own environment.
ON_REQUEST = ("ppo",)

if __name__ == "__main__":
    missed = 0
    print("| Work | Measured | Target | Met |\n| --- | --- | --- | --- |")
    for name in sys.argv[1:] or NAMES:
        if name not in NAMES + ON_REQUEST:
            sys.exit(f"unknown benchmark {name!r}; choose from {', '.join(NAMES + ON_REQUEST)}")
        for work, measured, target, met in importlib.import_module(f"benchmarks.{name}").run():
            word = {True: "yes", False: "NO", None: ""}[met if met is None else bool(met)]
            print(f"| {work} | {measured} | {target} | {word} |", flush=True)
            missed += word == "NO"
    sys.exit(missed > 0)
