"""A progress bar for work that turns out to be long."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

QUIET_SECONDS = 2.0


@contextmanager
def progress_bar(
    total: int | None, unit: str, show: bool | None = None
) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances the bar. With `show=None` it shows only to a person."""
    if show is None:
        show = sys.stderr.isatty() or "ipykernel" in sys.modules
    if not show:
        yield lambda done: None
        return
    from tqdm import tqdm

    scaled = total is None or total > 9999
    # With these, advancing by 0 redraws the bar and leaves the estimate of the time left alone.
    steady: dict[str, Any] = {"miniters": 0, "smoothing": 0, "delay": QUIET_SECONDS}
    with tqdm(total=total, unit=unit, unit_scale=scaled, leave=False, **steady) as bar:
        yield bar.update
