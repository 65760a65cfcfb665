"""Small asyncio tools that the services share."""

import asyncio
import sys
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

Result = TypeVar("Result")

# The longest that one link keeps the event loop from the others.
TIME_SLICE_S = 0.005
STALL_S = 0.05

# It grows to a thread for each link that is at work, so the limit on links bounds it.
_LINK_THREADS = ThreadPoolExecutor(sys.maxsize, "link")


class Changes:
    """Wakes whoever waits for something to change. It holds nothing while no one does."""

    def __init__(self) -> None:
        self._event: asyncio.Event | None = None

    def notify(self) -> None:
        if self._event is not None:
            self._event.set()
            self._event = None

    async def wait(self, timeout_s: float | None = None) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                self._event = self._event or asyncio.Event()
                await self._event.wait()

    async def wait_until(self, holds: Callable[[], bool], timeout_s: float | None = None) -> None:
        """Return once `holds()` is true or the time is up."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                while not holds():
                    await self.wait()


class SingleTask:
    """Runs one task at a time. A new one ends the one before, whose peer has given up on it."""

    def __init__(self) -> None:
        self._task: asyncio.Task[None] | None = None

    @property
    def running(self) -> bool:
        return self._task is not None and not self._task.done()

    async def run(self, work: Callable[[], Coroutine[Any, Any, None]]) -> None:
        """Run `work` until it ends or is displaced."""
        await self.stop()
        task = self._task = asyncio.create_task(work())
        try:
            await asyncio.wait([task])
        finally:
            await stop(task)
            if self._task is task:
                self._task = None  # Its exception would keep all that it worked on.
        if not task.cancelled():
            task.result()

    async def stop(self) -> None:
        while self._task is not None and self.running:
            await stop(self._task)


async def stop(task: asyncio.Task[Any]) -> None:
    """Cancel a task, once only so that it can clean up, and wait for its end."""
    if not task.done():
        if not task.cancelling():
            task.cancel()
        await asyncio.wait([task])


async def outlast(*tasks: asyncio.Task[Any]) -> None:
    """Wait for the tasks to end, even if `stop` comes meanwhile. It takes effect afterwards."""
    try:
        await asyncio.wait(tasks)
    finally:
        await asyncio.gather(*tasks, return_exceptions=True)


async def race(*works: Coroutine[Any, Any, None]) -> None:
    """Run the coroutines until one ends, then stop the rest. The first error is raised."""
    tasks = [asyncio.create_task(work) for work in works]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await outlast(*tasks)
    for task in tasks:
        if not task.cancelled():
            task.result()


async def in_thread(work: Callable[..., Result], *args: Any, **kwargs: Any) -> Result:
    """For a link's own work, which can take seconds. It never waits for another link's.

    The few threads behind `asyncio.to_thread` are left to requests.
    """
    loop = asyncio.get_running_loop()
    return await loop.run_in_executor(_LINK_THREADS, partial(work, *args, **kwargs))


class Workload:
    """Runs one step of a link again and again without starving the other links.

    A step of microseconds runs on the event loop, where a thread would cost more than the step.
    After a step that outlasts the time slice, the next runs in a thread. So does the first, and
    so do all if the longest that is expected could stall the service.
    """

    def __init__(self, longest_s: float = 0) -> None:
        self.last_s = TIME_SLICE_S
        self._may_stall = longest_s >= STALL_S
        self._unbroken_s = 0.0

    async def run(self, step: Callable[..., Result], *args: Any) -> Result:
        if self.last_s >= TIME_SLICE_S or self._may_stall:
            return await in_thread(self._timed, step, args)
        # Messages that are already queued are received without giving way to anyone.
        if self._unbroken_s >= TIME_SLICE_S:
            self._unbroken_s = 0.0
            await asyncio.sleep(0)
        return self._timed(step, args)

    def _timed(self, step: Callable[..., Result], args: tuple[Any, ...]) -> Result:
        started_s = time.perf_counter()
        result = step(*args)
        self.last_s = time.perf_counter() - started_s
        self._unbroken_s += self.last_s
        return result
