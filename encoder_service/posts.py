"""The routes by which bits come in."""

import asyncio
from typing import Annotated
from urllib.parse import parse_qsl

import numpy as np
from fastapi import APIRouter, Header, Request, WebSocket

from encoder_service.routes import LinkNamed, links_of
from encoder_service.store import Post
from sedlink.errors import InputError
from sedlink.link.schemas import BitsPost, IdempotencyKey, Receipt
from sedlink.link.server.answering import accepted, receive
from sedlink.link.server.bodies import (
    announced_bytes,
    documented,
    parse_bounded_json,
    read_body,
    validate,
)
from sedlink.link.server.refusals import REFUSED, Refusal
from sedlink.link.settings import ServiceSettings
from sedlink.model.bits import parse_bits
from sedlink.model.text import decode_text

router = APIRouter(prefix="/v1/links/{link_id}", tags=["posts"])

Key = Annotated[IdempotencyKey | None, Header(alias="Idempotency-Key")]

# A shorter body is parsed in less time than it takes to hand it to a thread.
THREAD_FROM_BYTES = 2**14


@router.post("/bits", status_code=202, openapi_extra=documented(BitsPost))
async def post_bits(
    link: LinkNamed, request: Request, flush: bool = False, key: Key = None
) -> Receipt:
    """Queue bits, given as JSON or as bare digits. They are on disk when this answers."""
    body = await read_body(request, link.settings.max_body_bytes, "SEDLINK_MAX_BODY_BYTES")
    post = await _parse(body, link.settings)
    return await link.backlog.add(post._replace(flush=post.flush or flush, key=key or post.key))


@router.post(
    "/bytes",
    status_code=202,
    openapi_extra={
        "requestBody": {
            "content": {
                "application/octet-stream": {"schema": {"type": "string", "format": "binary"}}
            }
        }
    },
)
async def post_bytes(
    link: LinkNamed, request: Request, flush: bool = True, key: Key = None
) -> Receipt:
    """Queue any body, high bit first. It is on disk when this answers."""
    if announced_bytes(request) <= link.settings.max_body_bytes:
        await link.backlog.expect(8 * announced_bytes(request), key)
    body = await read_body(request, link.settings.max_body_bytes, "SEDLINK_MAX_BODY_BYTES")
    return await link.backlog.add(Post(body, 8 * len(body), flush, key))


@router.websocket("/bits")
async def stream_bits(socket: WebSocket, link_id: str) -> None:
    """Each message is read like the body of a post, and gets one answer."""
    links = links_of(socket)
    async with accepted(socket):
        link = links.get(link_id)
        while True:
            message = await receive(socket)
            try:
                receipt = await link.backlog.add(await _parse(message, link.settings))
            except REFUSED as error:
                if link.closed:
                    raise
                await socket.send_text(Refusal.of(error).message())
            else:
                await socket.send_json({"type": "ack", **receipt.model_dump()})


async def _parse(body: bytes | str, settings: ServiceSettings) -> Post:
    if len(body) < THREAD_FROM_BYTES:
        return parse_post(body, settings)
    return await asyncio.to_thread(parse_post, body, settings)


def parse_post(body: bytes | str, settings: ServiceSettings) -> Post:
    """JSON, a form or bare digits, told apart by how they begin."""
    try:
        text = body.lstrip("\ufeff") if isinstance(body, str) else decode_text(body)
    except InputError:
        raise InputError("the body is binary, not the digits 0 and 1; post it to /bytes") from None
    start = text[:1024].lstrip()
    if start.startswith("{"):
        fields = validate(BitsPost, parse_bounded_json(text, settings))
    elif start.startswith(("[", '"')):
        fields = validate(BitsPost, {"bits": parse_bounded_json(text, settings)})
    elif start.startswith("bits="):
        fields = validate(BitsPost, _parse_form(text))
    else:
        fields = BitsPost.model_construct(bits=text)
    bits = parse_bits(fields.bits)
    return Post(np.packbits(bits).tobytes(), len(bits), fields.flush, fields.key)


def _parse_form(text: str) -> dict[str, str | bool]:
    try:
        pairs = parse_qsl(text.strip(), keep_blank_values=True, max_num_fields=3)
    except ValueError:
        raise InputError("a form holds at most the fields bits, flush and key") from None
    if len(dict(pairs)) < len(pairs):
        raise InputError("the form repeats a field; give each once")
    switches = {"true": True, "false": False}
    return {name: switches.get(value, value) if name == "flush" else value for name, value in pairs}
