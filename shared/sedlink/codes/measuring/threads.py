"""The threads on which trials run. The kernel releases the GIL."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from sedlink.model.notation import whole_number

_MOST_THREADS = 1024

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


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


def map_in_order(
    work: Callable[[Item], Outcome], items: Iterable[Item], workers: int | None
) -> Iterator[Outcome]:
    """Only a few tasks are ahead at a time, so that memory does not grow with their number."""
    ahead, window = deque[Future[Outcome]](), 2 * count_threads(workers)
    with thread_pool(workers) as pool:
        for item in items:
            ahead.append(pool.submit(work, item))
            if len(ahead) > window:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
