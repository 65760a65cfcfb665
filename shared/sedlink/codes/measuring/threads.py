"""The threads on which trials run. The kernel releases the GIL."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

from sedlink.model.notation import whole_number

_MOST_THREADS = 1024


def count_threads(workers: int | None) -> int:
    """One for each core that this process may use, unless told."""
    if workers is not None:
        return min(whole_number(workers, "workers: it", 1), _MOST_THREADS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def thread_pool(workers: int | None) -> Iterator[Executor]:
    """Ctrl-C does not wait for the tasks in hand."""
    executor = ThreadPoolExecutor(count_threads(workers), thread_name_prefix="sedlink-trials")
    try:
        yield executor
    finally:
        executor.shutdown(wait=False, cancel_futures=True)
