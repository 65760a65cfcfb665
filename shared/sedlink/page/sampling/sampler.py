"""Streams samples of one end of a link to one watcher, for as long as it listens.

Each sample is complete in itself. A slow watcher therefore misses some and holds nothing up.
"""

import json
import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from typing import Any, Generic, Protocol, TypeVar

from fastapi import APIRouter, WebSocket

from sedlink.link.server.answering import accepted, until_closed
from sedlink.link.server.registry import Registry, unknown_link
from sedlink.link.server.tasks import Changes, race
from sedlink.model.feedback import parse_feedback
from sedlink.model.spec import Spec
from sedlink.page.sampling.groups import AnyEnd, Groups
from sedlink.page.sampling.schedule import Cadence

log = logging.getLogger("sedlink")

End = TypeVar("End", bound=AnyEnd)
Sample = dict[str, Any]

# A link that has made no round for this long is sampled where it stands.
QUIET_S = 0.15


class WatchedLink(Protocol):
    """`observers` are called after each round."""

    closed: bool

    @property
    def rounds(self) -> int: ...

    observers: list[Any]


class Sampler(ABC, Generic[End]):
    """Nothing here runs unless `serve` does."""

    observe: Callable[..., None]
    """The link's observer. It keeps what it needs of a round, then calls `after_round`."""

    def __init__(self, link: WatchedLink, spec: Spec) -> None:
        self._link = link
        self._feedback = parse_feedback(spec.feedback)
        self._schedule = Cadence(time.process_time, self._feedback.every)
        self._groups = Groups()
        self._sampled = Changes()
        self._sampled_at: tuple[int, int] | None = None
        self._snapshot: Sample = {}

    @abstractmethod
    def snapshot(self, end: End) -> Sample | None:
        """The costly part of a sample, which can be had only between rounds.

        None if the end has no frame yet. After a break, the last one then stays on show.
        """

    @abstractmethod
    def status(self) -> Sample:
        """The rest of a sample, which can be had at any time."""

    @abstractmethod
    def end_between_rounds(self) -> End | None:
        """None during a round."""

    def in_flight(self, end: End) -> int:
        """Rounds that have left and are not among the link's `rounds` yet."""
        return 0

    def round_of_belief(self, end: End) -> int:
        return self._link.rounds

    def after_round(self, end: End) -> None:
        round_, now_s = self.round_of_belief(end), time.monotonic()
        if self._has_moved(end) and self._schedule.is_due(round_, now_s):
            self._take_snapshot(end)
            self._sampled.notify()
        elif round_ % 2 and self._schedule.is_due(round_ + 1, now_s):
            self._groups.expect(end)

    async def serve(self, socket: WebSocket) -> None:
        self._link.observers.append(self.observe)
        try:
            await race(self._send_samples(socket), until_closed(socket))
        finally:
            self._link.observers.remove(self.observe)

    def _has_moved(self, end: End) -> bool:
        return self._sampled_at != (self._link.rounds, self.in_flight(end))

    def _take_snapshot(self, end: End) -> None:
        started_s = time.monotonic()
        try:
            self._snapshot = self.snapshot(end) or self._snapshot
        except Exception:
            # This runs inside the link's own loop, and being watched must never fail a link.
            log.exception("a sample for the page could not be taken")
        self._groups.expect(end)
        self._sampled_at = self._link.rounds, self.in_flight(end)
        self._schedule.record(self.round_of_belief(end), started_s, time.monotonic())

    async def _send_samples(self, socket: WebSocket) -> None:
        link = self._link
        sent, sent_snapshot, earlier_round = "", None, link.rounds
        while not link.closed:
            quiet, earlier_round = link.rounds == earlier_round, link.rounds
            if quiet and (end := self.end_between_rounds()) and self._has_moved(end):
                self._take_snapshot(end)
            end = None  # It would keep an ended connection's beliefs alive.
            if quiet or self._snapshot is not sent_snapshot:
                sent_snapshot = self._snapshot
                text = json.dumps(self.status() | sent_snapshot, separators=(",", ":"))
                if text != sent:
                    await socket.send_text(sent := text)
            if self._snapshot is sent_snapshot:
                await self._sampled.wait(QUIET_S)


Link = TypeVar("Link", bound=WatchedLink)


def watch_router(
    links: Registry[Link], start_sampler: Callable[[Link], Awaitable[Sampler[Any]]]
) -> APIRouter:
    router = APIRouter()

    @router.websocket("/v1/links/{link_id}/watch")
    async def watch(socket: WebSocket, link_id: str) -> None:
        """It ends with a 404 when the link is unknown or gets deleted."""
        async with accepted(socket):
            link = links.get(link_id)
            sampler = await start_sampler(link)
            await sampler.serve(socket)
            if link.closed:
                raise unknown_link(link_id)

    return router
