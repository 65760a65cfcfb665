"""The demo on a terminal, as lines for a log, or silent but for its directions."""

import json
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from rich.console import Console
from rich.live import Live
from websockets.sync.client import connect

from sedlink.cli.live.dashboard.history import DecidedRow, LinkLog
from sedlink.cli.live.dashboard.screen import describe, header, screen
from sedlink.cli.live.problems import ProblemLog, cause, problems
from sedlink.link.client import Client
from sedlink.link.client.sockets import BREAKS, SocketRoute

WATCH_POLL_S = 0.2

Update = Callable[[list[DecidedRow], list[str]], None]
"""Takes the new rows, and all the supervisor's notices so far."""


@contextmanager
def open_view(
    client: Client, history: LinkLog, directions: list[tuple[str, str]], *, quiet: bool
) -> Iterator[Update]:
    console = Console(highlight=False)
    if quiet or not console.is_interactive:
        yield _plain_view(history, directions, quiet)
        return
    console.print(header(history.status, directions), soft_wrap=True)
    with (
        _watching(SocketRoute(client, "proxy", f"/v1/page/watch/{history.status.id}")) as latest,
        Live(console=console, auto_refresh=False) as live,
    ):
        yield lambda _, notices: live.update(
            screen(history, latest[0], notices, console), refresh=True
        )


@contextmanager
def _watching(route: SocketRoute) -> Iterator[list[dict[str, Any]]]:
    """A list whose one item is the latest state of the link, as the page gets it."""
    latest: list[dict[str, Any]] = [{}]
    ended = threading.Event()

    def follow() -> None:
        while not ended.wait(WATCH_POLL_S):
            with suppress(*BREAKS), connect(route.url, **route.options) as socket:
                while not ended.is_set():
                    with suppress(TimeoutError):
                        latest[0] = json.loads(socket.recv(WATCH_POLL_S))

    thread = threading.Thread(target=follow, daemon=True)
    thread.start()
    try:
        yield latest
    finally:
        ended.set()
        thread.join(1)


def _plain_view(history: LinkLog, directions: list[tuple[str, str]], quiet: bool) -> Update:
    say = partial(print, flush=True, file=sys.stderr if quiet else sys.stdout)
    say(describe(history.status))
    for label, how in directions:
        say(f"  {label}  {how}")
    notices_said = 0
    log = ProblemLog(say)

    def update(rows: list[DecidedRow], notices: list[str]) -> None:
        nonlocal notices_said
        for row in [] if quiet else rows:
            place = f"from bit {row.number}" if history.endless else f"frame {row.number}"
            verdict = "WRONG" if row.wrong else "right"
            say(f"{place}: {row.bits} {verdict}, delay {row.delay:.3g}")
        for notice in notices[notices_said:]:
            say(notice)
        notices_said = len(notices)
        status = history.status
        failed = [f"the link has failed: {cause(status)}"] if status.state == "failed" else []
        log.update(problems(status) + failed, status.hints)

    return update
