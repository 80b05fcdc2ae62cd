"""A real day of flights, and ten of them."""

from collections.abc import Iterator

from benchmarks.measure import Row, side_by_side
from corridor_env import evaluate
from examples.new_york import new_york


def run() -> Iterator[Row]:
    one, ten = new_york(1), new_york(10)
    short, long = side_by_side(
        lambda: evaluate(timetable=one, replicas=1, progress=False),
        lambda: evaluate(timetable=ten, replicas=1, progress=False),
        repeats=3,
    )
    yield Row(f"A day of {len(one)} flights, one replica", f"{short:.2f} s", "5 s", short < 5)
    yield Row("Ten such days", f"{long / short:.1f} times as long", "12 times", long <= 12 * short)
