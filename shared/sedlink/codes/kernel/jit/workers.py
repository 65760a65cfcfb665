"""Compiling in other processes, while this one runs on.

A thread feeds each worker through its standard input. The worker ends when that closes: when there
is nothing left to do, or when we end, however we do. It leaves its results in the cache, and sends
them back as well, for the cache may be unwritable.
"""

import atexit
import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Iterable
from importlib import import_module
from multiprocessing.connection import Connection, Pipe
from typing import Any

from sedlink.codes.kernel.jit import cache, compiler, snapshot
from sedlink.codes.kernel.jit.unit import Unit

# Each takes some 200 MB, and beyond three the longest unit decides.
MOST_WORKERS = 3


class Workers:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._queue: list[Unit] = []
        self._given: set[Unit] = set()
        self._threads = 0
        self._processes: dict[Connection, subprocess.Popen[bytes]] = {}

    def submit(self, units: Iterable[Unit]) -> None:
        """Each gets its `dumped` in time, or becomes `urgent` if no worker can compile it."""
        with self._lock:
            fresh = [unit for unit in units if unit.missing and unit not in self._given]
            self._queue += fresh
            self._given.update(fresh)
            while self._threads < min(len(self._queue), max(_cores() - 1, 1), MOST_WORKERS):
                self._threads += 1
                threading.Thread(target=self._feed, name="sedlink compiler", daemon=True).start()

    def stop(self) -> None:
        with self._lock:
            self._queue.clear()
        for process in list(self._processes.values()):
            process.kill()
            process.wait()

    def disown(self) -> None:
        """In a forked child, which must not keep its parent's workers alive."""
        for line, process in self._processes.items():
            line.close()
            process.returncode = 0  # or it would warn that it is still running
        Workers.__init__(self)

    def _take(self, busy: set[Unit]) -> Unit | None:
        with self._lock:
            self._queue = [unit for unit in self._queue if unit.missing]
            if not self._queue:
                self._threads -= 1
                return None
            unit = max(self._queue, key=lambda unit: (unit not in busy, unit.plain_s))
            self._queue.remove(unit)
            return unit

    def _feed(self) -> None:
        line = None
        busy: set[Unit] = set()  # Another process is compiling these.
        while unit := self._take(busy):
            if unit in busy:
                time.sleep(0.1)
            try:
                if (dumped := cache.read(unit.name)) is None:
                    line, function = line or self._start(), unit.function
                    where = function.__module__, function.__name__
                    line.send((*where, unit.kinds, unit.style, unit.name))
                    dumped = line.recv()
            except Exception:  # The caller then compiles it, and meets the cause if there is one.
                unit.urgent = True
                continue
            if dumped is None:
                busy.add(unit)
                with self._lock:
                    self._queue.append(unit)
            elif unit.compiled is None:
                unit.dumped = dumped
        if line:
            line.close()
            self._processes[line].wait()
            del self._processes[line]

    def _start(self) -> Connection:
        paths = os.pathsep.join(path for path in map(str, sys.path) if path)
        settings = {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(cache.FOLDER.parent)}
        ours, theirs = Pipe()
        with theirs:
            # In a session of its own it does not see Ctrl-C, which a notebook survives.
            self._processes[ours] = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                env=os.environ | settings | {"OPENBLAS_NUM_THREADS": "1"},
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        return ours


WORKERS = Workers()
atexit.register(WORKERS.stop)
os.register_at_fork(after_in_child=WORKERS.disown)


def serve() -> None:
    """A worker's program."""
    asker, requests = Connection(0), queue.SimpleQueue[tuple[Any, ...]]()

    def listen() -> None:
        try:
            while True:
                requests.put(asker.recv())
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        asker.send(_answer(*requests.get()))


def _answer(module: str, name: str, kinds: Any, style: Any, expected: str) -> bytes | None:
    """None if another process is compiling it. An error ends the worker."""
    function = snapshot.source_of(getattr(import_module(module), name))
    assert function
    unit = Unit(function, kinds, style)
    assert unit.name == expected, "the source was edited after the asker imported it"
    if not unit.build(wait=False):
        return None
    dumped = cache.read(unit.name) or compiler.dump(unit.compiled)
    assert dumped
    return dumped


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1
