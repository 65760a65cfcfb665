"""The routes by which decisions go out."""

import time
from typing import Annotated, NoReturn

from fastapi import APIRouter, Query, Request, Response, WebSocket
from fastapi.requests import HTTPConnection
from pydantic import BaseModel, Field

from decoder_service.guess import read_guess
from decoder_service.link import Link
from decoder_service.links import Links
from decoder_service.store import PAGE_EVENTS, pack
from sedlink.link.schemas import (
    MAX_INDEX,
    BitsPage,
    DecidedFrame,
    DecoderList,
    DecoderStatus,
    FramesPage,
    GuessPage,
    Index,
    Wait,
)
from sedlink.link.server.answering import accepted, until_closed
from sedlink.link.server.refusals import Refusal
from sedlink.link.server.tasks import race

router = APIRouter(prefix="/v1/links", tags=["decisions"])

MAX_PAGE = 2**24
MAX_FRAMES = 10_000
# Longer than the encoder waits between calls to a decoder that was down.
APPEAR_S = 3.0


class _Span(BaseModel):
    """Which bits or bytes a reader wants."""

    start: Index = 0
    min: Index = Field(1, description="How many to wait for, counted from start.")
    wait: Wait = 0
    limit: int = Field(MAX_PAGE, ge=1, le=MAX_INDEX)

    @property
    def end(self) -> int:
        return self.start + min(self.limit, MAX_PAGE)


class _Bytes(Response):
    media_type = "application/octet-stream"


@router.get("")
async def list_links(request: Request) -> DecoderList:
    return DecoderList(links=[link.status() for link in _links_of(request)])


@router.get("/{link_id}")
async def show_link(request: Request, link_id: str) -> DecoderStatus:
    return _links_of(request).get(link_id).status()


@router.get("/{link_id}/bits")
async def read_bits(request: Request, link_id: str, span: Annotated[_Span, Query()]) -> BitsPage:
    """The bits from `start`, after waiting up to `wait` seconds for `min` of them."""
    link, wait_s = await _find(request, link_id, span.wait)
    start, end = span.start, span.end
    await link.wait_until(
        lambda: link.total_bits >= start + span.min or start < link.extent.first_bit, wait_s
    )
    extent, total = link.extent, link.total_bits
    bits = await link.read_settled(start, min(end, extent.settled))
    bits += extent.released[max(0, start - extent.settled) : max(0, end - extent.settled)]
    return BitsPage(bits=bits, start=start, total=total, settled=extent.settled)


@router.get("/{link_id}/guess")
async def show_guess(
    request: Request, link_id: str, start: Index = 0, tick: Index = 0, wait: Wait = 0
) -> GuessPage:
    """The likeliest bits from `start`, after waiting up to `wait` seconds for tick `tick`."""
    link, wait = await _find(request, link_id, wait)
    return await read_guess(link, start, tick, wait)


@router.get("/{link_id}/bytes", response_class=_Bytes)
async def read_bytes(request: Request, link_id: str, span: Annotated[_Span, Query()]) -> _Bytes:
    """The same in whole bytes, of settled bits only. `X-Total-Bytes` says how many there are."""
    link, wait_s = await _find(request, link_id, span.wait)
    start = span.start
    await link.wait_until(
        lambda: link.extent.settled >= 8 * (start + span.min) or 8 * start < link.extent.first_bit,
        wait_s,
    )
    total = link.extent.settled // 8
    end = min(span.end, total)
    body = bytearray()
    # In slices, since the digits take eight times the room of the bytes.
    for first in range(start, max(end, start + 1), 2**16):
        body += pack(await link.read_settled(8 * first, 8 * min(first + 2**16, end), unit_bits=8))
    return _Bytes(bytes(body), headers={"X-Total-Bytes": str(total)})


@router.get("/{link_id}/frames")
async def read_frames(
    request: Request,
    link_id: str,
    start: Index = 0,
    limit: Annotated[int, Query(ge=1, le=MAX_INDEX)] = 100,
    wait: Wait = 0,
) -> FramesPage:
    """A page of frames, after waiting up to `wait` seconds for the first of them."""
    link, wait = await _find(request, link_id, wait)
    if link.endless:
        raise Refusal(409, "the endless stream has no frames; read /bits, /bytes or /events")
    await link.wait_until(lambda: link.extent.events > start, wait)
    total = link.extent.events
    events = await link.read_events(start, min(start + min(limit, MAX_FRAMES), total))
    return FramesPage(frames=[DecidedFrame(**event.to_json()) for event in events], total=total)


@router.websocket("/{link_id}/events")
async def stream_events(socket: WebSocket, link_id: str, start: str = "0") -> None:
    """Every event from index `start`, or only new ones if that is -1."""
    links = _links_of(socket)
    # Taken before the accept, so that a client misses nothing that happens once it is connected.
    present = links.get(link_id).extent.events if link_id in links else 0
    async with accepted(socket):
        first = present if start == "-1" else _parse_index(start)
        await race(_send_events(socket, links.get(link_id), first), until_closed(socket))


async def _send_events(socket: WebSocket, link: Link, start: int) -> NoReturn:
    """A reader that stalls holds one page in memory and nothing else: the rest stays on disk."""

    def has_news() -> bool:
        return link.extent.events > start

    while True:
        await link.wait_until(has_news, None)
        events = await link.read_events(start, min(start + PAGE_EVENTS // 4, link.extent.events))
        for event in events:
            await socket.send_json(event.to_json())
        start += len(events)


def _parse_index(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise Refusal(422, "start must be the index of an event, or -1 for new events only")
    return int(text)


def _links_of(connection: HTTPConnection) -> Links:
    links: Links = connection.app.state.links
    return links


async def _find(request: Request, link_id: str, wait_s: float) -> tuple[Link, float]:
    """The link and the time left to wait. After a start, a link takes a moment to be known."""
    links, started_s = _links_of(request), time.monotonic()
    await links.changed.wait_until(lambda: link_id in links, min(wait_s, APPEAR_S))
    return links.get(link_id), wait_s - (time.monotonic() - started_s)
