"""Running HiGHS so that Ctrl-C stops it.

Python handles a signal only between its own instructions, so a long solve must call back into it.
An exception must not pass through HiGHS, so it is held until HiGHS has stopped. highspy's own
`HandleKeyboardInterrupt` is not used: it prints, swallows the interrupt, and lets only one thread
solve at a time.
"""

import signal
import threading
from types import FrameType
from typing import Any

# A program with fewer nonzeros is solved well within a second, and a call in each iteration would
# only slow it. This is a heuristic choice.
_LEAST_NONZEROS = 10_000


def run(highs: Any) -> Any:
    """`highs.run()`, which ends early if the handler of Ctrl-C raises, and then raises the same."""
    if highs.getNumNz() < _LEAST_NONZEROS:
        return highs.run()
    handler = signal.getsignal(signal.SIGINT)
    # Only the main thread is given signals, and it stays free while another thread solves.
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        return highs.run()
    raised: list[BaseException] = []

    def hold(number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except BaseException as error:
            raised.append(error)

    def stop_if_raised(event: Any) -> None:
        if raised:
            event.interrupt()

    highs.cbSimplexInterrupt.subscribe(stop_if_raised)
    signal.signal(signal.SIGINT, hold)
    try:
        status = highs.run()
    finally:
        signal.signal(signal.SIGINT, handler)
        highs.cbSimplexInterrupt.unsubscribe(stop_if_raised)
    if raised:
        raise raised[0]
    return status
