"""Where a sweep's cells are played: in local processes, or on a Dask cluster."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager
from typing import Any, Protocol

from corridor_env.studies.sweep import parcels
from corridor_env.studies.sweep.parcels import Result
from corridor_env.support import values
from corridor_env.support.errors import InputError, describe_failure

MAX_JOBS = 1024
_CONNECT_SECONDS = 10
# A worker that is only restarting is usually back by then.
_QUIET_SECONDS = 5
_WORKER_DIED = "its worker died: it was killed, crashed or ran out of memory"
# Each worker has one core's share.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Workers(Protocol):
    @property
    def slots(self) -> int:
        """How many cells to keep in flight."""

    def submit(self, parcel: bytes) -> "Future[Result]": ...

    def collect(self, future: "Future[Result]") -> Result:
        """A finished future's result. A cell that lost its worker has failed."""

    def close(self) -> None: ...


@contextmanager
def workers_for(jobs: Any, cluster: str | None) -> Iterator[Workers]:
    if cluster is not None and jobs is not None:
        raise InputError("give jobs or cluster, not both")
    with closing(_Processes(jobs) if cluster is None else _Cluster(cluster)) as workers:
        yield workers


class _Processes:
    """A pool of one for each slot, since a death breaks its whole pool."""

    def __init__(self, jobs: Any) -> None:
        import loky

        self.slots: int = (
            loky.cpu_count() if jobs is None else values.integer("jobs", jobs, 1, MAX_JOBS)
        )
        self._idle: list[Any] = []
        self._busy: dict[Future[Result], Any] = {}

    def submit(self, parcel: bytes) -> "Future[Result]":
        import loky

        while True:
            if self._idle:
                pool = self._idle.pop()
            else:
                start = {"initializer": _follow_parent, "initargs": (os.getpid(),)}
                pool = loky.ProcessPoolExecutor(1, env=_ONE_THREAD, **start)
            try:
                future: Future[Result] = pool.submit(parcels.play, parcel)
            except loky.BrokenProcessPool:
                continue  # It died while idle.
            self._busy[future] = pool
            return future

    def collect(self, future: "Future[Result]") -> Result:
        pool = self._busy.pop(future)
        if future.exception() is not None:
            pool.shutdown(kill_workers=True)
            return Result(error=_WORKER_DIED)
        self._idle.append(pool)
        return future.result()

    def close(self) -> None:
        for pool in (*self._idle, *self._busy.values()):
            pool.shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


class _Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('a cluster needs Dask: pip install "corridor-env[cluster]"') from None
        self._address = address
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address}: {describe_failure(error)}"
            ) from None
        self._executor = self._client.get_executor(pure=False)
        self._last_saw_workers = time.monotonic()
        self._said_waiting = False

    @property
    def slots(self) -> int:
        # Twice the threads, so that none waits for us. Workers may come and go.
        with self._connection():
            threads = int(sum(self._client.nthreads().values()))
        self._say_if_waiting(threads)
        return 2 * max(threads, 1)

    def _say_if_waiting(self, threads: int) -> None:
        if threads:
            self._last_saw_workers, self._said_waiting = time.monotonic(), False
        elif not self._said_waiting and time.monotonic() - self._last_saw_workers >= _QUIET_SECONDS:
            self._said_waiting = True
            print(
                f"Waiting for workers: the scheduler at {self._address} has none. Start one, or "
                "press Ctrl-C; finished cells are kept.",
                file=sys.stderr,
            )

    def submit(self, parcel: bytes) -> "Future[Result]":
        with self._connection():
            future: Future[Result] = self._executor.submit(parcels.play, parcel)
        return future

    def collect(self, future: "Future[Result]") -> Result:
        import distributed

        try:
            return future.result()
        except distributed.KilledWorker:
            # Dask blames every cell that the worker held, even one that had not begun.
            return Result(error=_WORKER_DIED, suspect=True)
        except Exception as error:
            with self._connection():
                return parcels.failure(error)

    def close(self) -> None:
        self._client.close()

    @contextmanager
    def _connection(self) -> Iterator[None]:
        lost = ConnectionError(f"lost the scheduler at {self._address}; finished cells are kept")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or self._client.status != "running":
                raise lost from error
            raise
