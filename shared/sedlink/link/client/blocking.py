"""The client for ordinary, blocking code."""

import time
from collections.abc import Callable, Generator
from functools import cached_property, wraps
from typing import Concatenate, ParamSpec, Self, TypeVar

import httpx
from websockets.sync.client import connect

from sedlink.link.client import calls
from sedlink.link.client.session import Outcome, Plan, Session
from sedlink.link.client.sockets import BREAKS, Event, EventLine

P = ParamSpec("P")
T = TypeVar("T")


def _method(
    plan_of: Callable[Concatenate[Session, P], Plan[T]],
) -> Callable[Concatenate["Client", P], T]:
    @wraps(plan_of)
    def carry_out(client: "Client", /, *args: P.args, **kwargs: P.kwargs) -> T:
        plan = plan_of(client, *args, **kwargs)
        outcome: Outcome = None
        while True:
            try:
                step = plan.send(outcome)
            except StopIteration as done:
                result: T = done.value
                return result
            outcome = client._take(step)

    return carry_out


class Client(Session):
    """Talks to the three services, and rides out their restarts. `Session` lists the arguments.

    ```python
    with sedlink.Client() as client:
        receipt = client.send_bytes(b"hello")
        client.read_bytes(5, start=receipt.first_bit // 8)
    ```
    """

    create_link = _method(calls.create_link)
    links = _method(calls.links)
    decoder_links = _method(calls.decoder_links)
    status = _method(calls.status)
    delete_link = _method(calls.delete_link)
    resume = _method(calls.resume)
    send_bits = _method(calls.send_bits)
    send_bytes = _method(calls.send_bytes)
    wait_delivered = _method(calls.wait_delivered)
    wrong_frames = _method(calls.wrong_frames)
    delays = _method(calls.delays)
    trace = _method(calls.trace)
    channel = _method(calls.channel)
    set_channel = _method(calls.set_channel)
    read_bits = _method(calls.read_bits)
    read_bytes = _method(calls.read_bytes)
    frames = _method(calls.frames)

    def events(self, link: str = "default", *, start: int = 0) -> Generator[Event, None, None]:
        """The decoder's events from index `start` on, each once, without end."""
        line = EventLine(self, link, start)
        while True:
            try:
                with connect(line.resume_url, **line.options) as socket:
                    line.outage.end()
                    while True:
                        yield line.read(socket.recv())
            except BREAKS as error:
                time.sleep(line.pause_s(error))

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @cached_property
    def _http(self) -> httpx.Client:
        return httpx.Client(trust_env=not self.addresses.local)

    def _take(self, step: httpx.Request | float) -> Outcome:
        if not isinstance(step, httpx.Request):
            time.sleep(step)
            return None
        try:
            return self._http.send(step)
        except httpx.TransportError as error:
            return error
