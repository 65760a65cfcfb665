"""The client for asyncio."""

import asyncio
from collections.abc import AsyncGenerator
from typing import Self, TypeVar, cast

import httpx
from websockets.asyncio.client import connect

from sedlink.link.client.methods import Methods
from sedlink.link.client.session import Outcome, Plan
from sedlink.link.client.sockets import BREAKS, Event, EventRoute

T = TypeVar("T")


class AsyncClient(Methods):
    """`Client`, with every call awaited."""

    async def events(self, link: str = "default", *, start: int = 0) -> AsyncGenerator[Event, None]:
        """The decoder's events from index `start` on, each once, without end."""
        route = EventRoute(self, link, start)
        while True:
            try:
                async with connect(route.resume_url, **route.options) as socket:
                    route.outage.end()
                    while True:
                        yield route.read(await socket.recv())
            except BREAKS as error:
                await asyncio.sleep(route.pause_s(error))

    async def aclose(self) -> None:
        for pool in self._pools.values():
            await pool.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def _carry_out(self, plan: Plan[T]) -> T:
        outcome: Outcome = None
        while True:
            try:
                if isinstance(step := plan.send(outcome), httpx.Request):
                    outcome = await self._pool(step.url, httpx.AsyncClient).send(step)
                else:
                    await asyncio.sleep(step)
            except httpx.TransportError as error:
                outcome = error
            except StopIteration as done:
                return cast(T, done.value)
