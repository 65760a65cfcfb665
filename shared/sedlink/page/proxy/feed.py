"""The websocket that keeps the page up to date.

All who watch a link share one connection to each end, which closes when the last of them leaves.
"""

import asyncio
import json
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Protocol, TypeVar

from fastapi import APIRouter, WebSocket, WebSocketDisconnect

from sedlink.link.protocol.peers import BREAKS, dial
from sedlink.link.schemas import ChannelStatus, LinkId
from sedlink.link.server.answering import until_closed
from sedlink.link.server.registry import Registry
from sedlink.link.server.tasks import Changes, race, stop
from sedlink.page.proxy.calls import End, url_of
from sedlink.page.proxy.state import LinkState
from sedlink.page.sampling.corruption import corruption_rate

REDIAL_S = 0.5
# How long the sample of one end waits for the other's.
PARTNER_S = 0.5
# The state is repeated this often, so that the page can tell a quiet link from a dead connection.
HEARTBEAT_S = 2.0
WIRE_FIELDS = {"channel", "feedback_channel", "round_trip_ms", "after_burst"}


class ProxyLink(Protocol):
    @property
    def config(self) -> object:
        """Another object after each change."""

    def status(self) -> ChannelStatus: ...


Link = TypeVar("Link", bound=ProxyLink)


class Feed:
    def __init__(self, links: Registry[Link], link_id: str) -> None:
        self.viewers = 0
        self._settings = links.settings
        self._links: Mapping[str, ProxyLink] = links.by_id
        self._link_id = link_id
        self._state = LinkState()
        self._sampled = Changes()
        self._unpublished = False
        self._published = Changes()
        self._text = ""
        self._config: object = None
        self._wire: dict[str, Any] | None = None
        self.task = asyncio.create_task(
            race(self._follow("encoder"), self._follow("decoder"), self._publish())
        )

    async def send_to(self, socket: WebSocket) -> None:
        """A viewer that falls behind skips to the latest state."""
        sent = ""
        while True:
            if self._text is sent or not self._text:
                await self._published.wait()
            await socket.send_text(sent := self._text)

    async def _follow(self, end: End) -> None:
        settings = self._settings
        path = f"/v1/links/{self._link_id}/watch"
        while True:
            sample = {}
            with suppress(*BREAKS):
                async with dial(url_of(end, settings), path, settings) as socket:
                    async for text in socket:
                        self._state.add(end, sample := json.loads(text))
                        self._note_change()
            # An end that hangs up because it lacks the link is not down.
            if sample.get("type") != "error":
                self._state.lose(end)
                self._note_change()
            await asyncio.sleep(REDIAL_S)

    def _note_change(self) -> None:
        self._unpublished = True
        self._sampled.notify()

    async def _publish(self) -> None:
        state, due_s = self._state, time.monotonic() + HEARTBEAT_S
        while True:
            await self._sampled.wait_until(lambda: self._unpublished, due_s - time.monotonic())
            await self._sampled.wait_until(lambda: state.in_step or state.missing, PARTNER_S)
            self._unpublished = False
            message = state.describe() | {"wire": self._describe_wire()}
            text = json.dumps(message, separators=(",", ":"))
            if text != self._text or time.monotonic() >= due_s:
                self._text, due_s = text, time.monotonic() + HEARTBEAT_S
                self._published.notify()

    def _describe_wire(self) -> dict[str, Any] | None:
        """What the proxy does to the link. A status may hold a large matrix, so it is kept."""
        if (link := self._links.get(self._link_id)) is None:
            return None
        if link.config is not self._config:
            self._config, status = link.config, link.status()
            self._wire = status.model_dump(mode="json", include=WIRE_FIELDS)
            self._wire["noise"] = corruption_rate(status.matrix)
        return self._wire


def router(links: Registry[Link]) -> APIRouter:
    router = APIRouter()
    feeds: dict[str, Feed] = {}

    @router.websocket("/v1/page/watch/{link_id}")
    async def watch(socket: WebSocket, link_id: LinkId) -> None:
        await socket.accept()
        if link_id not in feeds:
            feeds[link_id] = Feed(links, link_id)
        feed = feeds[link_id]
        feed.viewers += 1
        try:
            with suppress(WebSocketDisconnect, OSError):
                await race(feed.send_to(socket), until_closed(socket))
        finally:
            feed.viewers -= 1
            if not feed.viewers:
                del feeds[link_id]
                await stop(feed.task)
                if not feed.task.cancelled():
                    feed.task.result()

    return router
