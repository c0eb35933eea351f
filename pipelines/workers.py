"""Where a run's jobs are done: on threads of this process, unless `orchestration.cluster` gives them to Dask."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, TypeVar

from pipelines.definitions.operation import Runtime

DEFAULT_MOST_THREADS = 8
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def threads(runtime: Runtime) -> int:
    """How many threads to work with."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return runtime.threads or min(cores, DEFAULT_MOST_THREADS)


@dataclass(frozen=True)
class Workers:
    """`count` threads. A job may leave files in `folder`, which lasts as long as the run."""

    count: int
    folder: Path | None = None
    # Whether each job has to take a copy of all that it needs.
    are_remote: ClassVar[bool] = False

    def map(self, job_for: Callable[[Item], Callable[[], Outcome]], items: Iterable[Item]) -> Generator[Outcome]:
        """The outcome of each item's job, in order. Few are done ahead, so the caller can fold each in and let it go.

        `job_for` is always called in this process. The job that it gives may be done elsewhere, and more than once.
        """
        pool = ThreadPoolExecutor(self.count)
        started: deque[Future[Outcome]] = deque()
        try:
            for item in items:
                started.append(pool.submit(lambda item: job_for(item)(), item))
                if len(started) > self.count:
                    yield started.popleft().result()
            while started:
                yield started.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)

    def visible(self, path: Path) -> Path:
        """A path at which a job can read this file."""
        return path
