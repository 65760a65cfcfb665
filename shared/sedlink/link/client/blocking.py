"""The client for ordinary, blocking code."""

import time
from collections.abc import Generator
from typing import Self, TypeVar, cast

import httpx
from websockets.sync.client import connect

from sedlink.link.client.methods import Methods
from sedlink.link.client.session import Outcome, Plan
from sedlink.link.client.sockets import BREAKS, Event, EventRoute

T = TypeVar("T")


class Client(Methods):
    """Talks to the three services, and rides out their restarts. `Session` lists the arguments.

    ```python
    with sedlink.Client() as client:
        receipt = client.send_bytes(b"hello")
        client.read_bytes(5, start=receipt.first_bit // 8)
    ```
    """

    def events(self, link: str = "default", *, start: int = 0) -> Generator[Event, None, None]:
        """The decoder's events from index `start` on, each once, without end."""
        route = EventRoute(self, link, start)
        while True:
            try:
                with connect(route.resume_url, **route.options) as socket:
                    route.outage.end()
                    while True:
                        yield route.read(socket.recv())
            except BREAKS as error:
                time.sleep(route.pause_s(error))

    def close(self) -> None:
        for pool in self._pools.values():
            pool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _carry_out(self, plan: Plan[T]) -> T:
        outcome: Outcome = None
        while True:
            try:
                if isinstance(step := plan.send(outcome), httpx.Request):
                    outcome = self._pool(step.url, httpx.Client).send(step)
                else:
                    time.sleep(step)
            except httpx.TransportError as error:
                outcome = error
            except StopIteration as done:
                return cast(T, done.value)
