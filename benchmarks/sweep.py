"""Two workers against one, starting them included."""

from collections.abc import Iterator

from benchmarks.measure import Row, side_by_side
from corridor_env import sweep

CELLS = 12


def run() -> Iterator[Row]:
    def with_jobs(jobs: int) -> None:
        sweep(grid={"seed": range(CELLS)}, jobs=jobs, epochs=12_000_000, progress=False)

    one, two = side_by_side(lambda: with_jobs(1), lambda: with_jobs(2), repeats=3)
    work = f"A sweep of {CELLS} cells of {one / CELLS:.1f} s, two workers against one"
    yield Row(work, f"{one / two:.2f} times", "1.6 times", one >= 1.6 * two and one >= CELLS)
