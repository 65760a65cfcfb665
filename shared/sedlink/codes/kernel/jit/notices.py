"""What the user hears of the compiler, on stderr."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache


@cache
def say(news: str) -> None:
    """Once only."""
    _write(f"sedlink: {news}\n")


@contextmanager
def waiting_for(what: str) -> Iterator[None]:
    """Counts the seconds on a terminal, and is one line elsewhere."""
    news = f"compiling {what}; later runs will reuse it"
    # A progress bar replaces `sys.stderr`, and would print each count on a line of its own.
    if not (sys.stderr is sys.__stderr__ and sys.stderr and sys.stderr.isatty()):
        say(news)
        yield
        return
    began, done = time.monotonic(), threading.Event()

    def count() -> None:
        while not done.wait(0.2):
            _write(f"\rsedlink: {news} ({time.monotonic() - began:.0f} s)")
        _write("\r\x1b[K")

    counter = threading.Thread(target=count, daemon=True)
    counter.start()
    try:
        yield
    finally:
        done.set()
        counter.join(0.5)


def _write(text: str) -> None:
    with suppress(AttributeError, OSError, ValueError):  # There may be no stderr, or a closed one.
        sys.stderr.write(text)
        sys.stderr.flush()
