"""The channel proxy: it applies the noise and returns the feedback."""

from collections.abc import Iterator, Mapping

from fastapi import APIRouter, FastAPI, Request, WebSocket
from prometheus_client.core import Metric

from channel_proxy.forwarding import serve_encoder
from channel_proxy.links import Link, Links
from sedlink.link.protocol.wire import WIRE_PATH
from sedlink.link.schemas import ChannelChange, ChannelStatus
from sedlink.link.server.answering import answer_wire
from sedlink.link.server.bodies import documented, read_model
from sedlink.link.server.metrics import counter, gauge
from sedlink.link.server.service import create_service
from sedlink.link.settings import ServiceSettings
from sedlink.page import proxy as page

router = APIRouter(tags=["channel"])


def create_app(settings: ServiceSettings) -> FastAPI:
    links = Links(settings)
    app = create_service("proxy", links, _measure, _is_static)
    app.include_router(router)
    app.include_router(page.router(links))
    return app


@router.get("/v1/links/{link_id}/channel")
async def show_channel(request: Request, link_id: str) -> ChannelStatus:
    """The true channel, and the counts of x against y."""
    links: Links = request.app.state.links
    return links.get(link_id).status()


@router.patch("/v1/links/{link_id}/channel", openapi_extra=documented(ChannelChange))
async def change_channel(request: Request, link_id: str) -> ChannelStatus:
    """Change a true channel or the round trip from the next tick on. The decoder is not told."""
    links: Links = request.app.state.links
    link = links.get(link_id)
    await links.change_channel(link, await read_model(request, ChannelChange))
    return link.status()


@router.websocket(WIRE_PATH)
async def answer_encoder(socket: WebSocket) -> None:
    await answer_wire(socket, serve_encoder)


def _is_static(path: str) -> bool:
    return path in ("/", "/favicon.ico") or path.startswith("/page/")


def _measure(by_id: Mapping[str, Link]) -> Iterator[Metric]:
    yield counter("ticks", "Channel uses.", by_id, lambda link: link.ticks)
    yield gauge("connected", "1 if connected.", by_id, lambda link: link.connection.running)
