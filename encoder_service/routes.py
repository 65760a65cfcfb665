"""The routes that create, show and steer links."""

from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import asdict
from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request
from fastapi.requests import HTTPConnection
from fastapi.responses import StreamingResponse

from encoder_service import store, traces
from encoder_service.link import Link
from encoder_service.links import Links
from encoder_service.monitoring.deliveries import KEPT_DELAYS
from sedlink.errors import InputError
from sedlink.link.protocol.trace import NO_TRACE, format_header
from sedlink.link.schemas import (
    MAX_INDEX,
    ClockChange,
    Delay,
    Delays,
    Index,
    LinkList,
    LinkRequest,
    LinkStatus,
    Wait,
    WrongFrames,
)
from sedlink.link.server.bodies import documented, read_model
from sedlink.link.server.database import StorageError
from sedlink.link.server.refusals import Refusal
from sedlink.link.server.registry import unknown_link

router = APIRouter(prefix="/v1/links", tags=["links"])


def links_of(connection: HTTPConnection) -> Links:
    links: Links = connection.app.state.links
    return links


async def _link_named(request: Request, link_id: str) -> Link:
    return links_of(request).get(link_id)


LinkNamed = Annotated[Link, Depends(_link_named)]


class _JsonLines(StreamingResponse):
    media_type = "application/x-ndjson"


@router.post("", status_code=201, openapi_extra=documented(LinkRequest))
async def create_link(request: Request) -> LinkStatus:
    """Create a link. When this answers, every reachable peer knows it."""
    link = await links_of(request).create(await read_model(request, LinkRequest))
    return link.status()


@router.get("")
async def list_links(request: Request) -> LinkList:
    return LinkList(links=[link.status() for link in links_of(request)])


@router.get("/{link_id}")
async def show_link(link: LinkNamed, delivered: Index = 0, wait: Wait = 0) -> LinkStatus:
    """Waits up to `wait` seconds until `delivered` bits are delivered, or the link fails."""
    await link.changed.wait_until(
        lambda: (
            link.deliveries.account.bit >= delivered or bool(link.config.failure) or link.closed
        ),
        wait,
    )
    if link.closed:
        raise unknown_link(link.config.id)
    return link.status()


@router.delete("/{link_id}", status_code=204)
async def delete_link(request: Request, link_id: str) -> None:
    """Delete a link and its bits, at the decoder too. The default link starts afresh."""
    await links_of(request).delete(link_id)


@router.patch("/{link_id}", openapi_extra=documented(ClockChange))
async def set_clock(link: LinkNamed, request: Request) -> LinkStatus:
    """Change the tick rate, or pause and continue."""
    changes = (await read_model(request, ClockChange)).model_dump(exclude_unset=True)
    if link.config.clock == "free" and changes.get("tick_hz", 1) is None:
        raise InputError("tick_hz: the free clock cannot run flat out; give a rate")
    await link.set_clock(**changes)
    return link.status()


@router.post("/{link_id}/step")
async def step(link: LinkNamed, tick: Index = MAX_INDEX) -> LinkStatus:
    """Pause the link and run one tick, unless it has had `tick` ticks already."""
    await link.step(tick)
    return link.status()


@router.post("/{link_id}/resume")
async def resume(link: LinkNamed) -> LinkStatus:
    """Restart a failed link at its first undelivered bit, under a new noise key."""
    await link.resume()
    return link.status()


@router.get("/{link_id}/errors")
async def list_errors(link: LinkNamed, start: Index = 0, end: Index = MAX_INDEX) -> WrongFrames:
    """The delivered frames that are wrong and hold any of the bits from `start` up to `end`."""
    frames = link.deliveries.account.frame
    return await link.database.run(store.find_wrong_frames, link.key, frames, start, end)


@router.get("/{link_id}/delays")
async def list_delays(
    link: LinkNamed, start: Index = 0, limit: Annotated[int, Query(ge=1, le=KEPT_DELAYS)] = 1000
) -> Delays:
    """The delays of the latest frames (or bits of the stream), from index `start`."""
    frames = islice((frame for frame in link.delays if frame.index >= start), limit)
    return Delays(delays=[Delay(**asdict(frame)) for frame in frames])


@router.get("/{link_id}/trace", response_class=_JsonLines)
async def download_trace(link: LinkNamed) -> _JsonLines:
    """JSON Lines for `sedlink replay`."""
    if link.spec.feedback_channel is not None:
        raise Refusal(409, NO_TRACE)
    with suppress(StorageError):
        await link.deliveries.save()

    async def lines() -> AsyncIterator[str]:
        yield format_header(link.config.id, link.spec)
        async for batch in traces.stream_lines(link.database, link.key):
            yield batch

    return _JsonLines(lines())
