"""The only path between the ends: x comes in, and y goes both on and back.

With a feedback channel y only goes on, and the decoder's reply comes back through noise of its own.
"""

import asyncio
import itertools
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Generic, NoReturn, TypeVar

from fastapi import WebSocket
from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed

from channel_proxy.links import Link, Links
from sedlink.codes.duplex.wires import back_uses
from sedlink.link.protocol import wire
from sedlink.link.protocol.peers import BREAKS, describe_break, dial
from sedlink.link.server.answering import receive
from sedlink.link.server.tasks import race

BUNDLE_GAP_S = 0.005
BUNDLE_BYTES = 4096
# More rounds than an encoder leaves unconfirmed.
DELAYED_MESSAGES = 8192

Message = TypeVar("Message")


class _DelayLine(Generic[Message]):
    """Passes each message on after its delay, and in order."""

    def __init__(self, deliver: Callable[[Message], Awaitable[None]]) -> None:
        self._deliver = deliver
        self._queue: asyncio.Queue[tuple[float, Message]] = asyncio.Queue(DELAYED_MESSAGES)
        self._pending = 0

    def put(self, message: Message, delay_s: float) -> Awaitable[None]:
        if not (delay_s or self._pending):
            return self._deliver(message)
        self._pending += 1
        return self._queue.put((time.monotonic() + delay_s, message))

    async def keep_delivering(self) -> NoReturn:
        while True:
            due_s, message = await self._queue.get()
            # The loop's timers count whole milliseconds, and may wake early.
            while (left_s := due_s - time.monotonic()) > 0:
                await asyncio.sleep(left_s)
            await self._deliver(message)
            self._pending -= 1


class _Outbox:
    """Rounds on their way to the decoder.

    After a quiet spell a round leaves at once. Those that follow closely share a message, which
    spares a busy link a third of its messages. Only the feedback holds up the next tick. A
    reader may be waiting for a control, so once in each gap a round with one leaves at once too.
    If the decoder `replies`, every round does.
    """

    def __init__(self, decoder: ClientConnection, replies: bool = False) -> None:
        self._replies = replies
        self._decoder = decoder
        self._bundle = bytearray()
        self._due = asyncio.Event()
        self._hurried = False

    async def add(self, round_: bytes) -> None:
        self._bundle += wire.sized(round_)
        self._due.set()
        if not self._hurried and wire.has_controls(round_):
            self._hurried = True
            await self._send()
        elif self._replies or len(self._bundle) >= BUNDLE_BYTES:
            await self._send()

    async def keep_sending(self) -> NoReturn:
        while True:
            await self._due.wait()
            self._due.clear()
            await self._send()
            await asyncio.sleep(BUNDLE_GAP_S)
            self._hurried = False

    async def _send(self) -> None:
        bundle, self._bundle = self._bundle, bytearray()
        if bundle:
            # A hang-up is for the reader to report: the decoder's last answer says why.
            with suppress(ConnectionClosed):
                await self._decoder.send(bundle)


async def serve_encoder(encoder: WebSocket, first: wire.Message) -> None:
    links: Links = encoder.app.state.links
    try:
        if isinstance(first, wire.Call):
            link = await links.admit(first.opening.link, first.opening.uid, first)
            await link.connection.run(lambda: _carry(links, link, first, encoder))
        elif isinstance(first, wire.Drop):
            await links.drop(first)
            async with dial(links.settings.decoder_url, wire.WIRE_PATH, links.settings) as decoder:
                await _pass_handshake(links, first, encoder, decoder)
        else:
            raise wire.WireError(f"got a {first.type} message where a call was due")
    except BREAKS as error:
        raise wire.WireError(describe_break("decoder", links.settings.decoder_url, error)) from None


async def _carry(links: Links, link: Link, call: wire.Call, encoder: WebSocket) -> None:
    key = call.seed, call.epoch
    async with dial(links.settings.decoder_url, wire.WIRE_PATH, links.settings) as decoder:
        # Only the opening goes on. The seed and the true channel stay here.
        await _pass_handshake(links, call.opening, encoder, decoder)
        outbox = _Outbox(decoder, replies=link.back is not None)
        onward = _DelayLine(outbox.add)
        back: _DelayLine[bytes | str] = _DelayLine(
            lambda sent: (
                encoder.send_text(sent) if isinstance(sent, str) else encoder.send_bytes(sent)
            )
        )
        await race(
            _pass_answers(link, key, decoder, encoder, back),
            *([_send_notices(link, back)] if wire.NOTICES in encoder.query_params else []),
            _pass_rounds(links, link, key, encoder, onward, back),
            outbox.keep_sending(),
            onward.keep_delivering(),
            back.keep_delivering(),
        )


async def _pass_handshake(
    links: Links, first: wire.Message, encoder: WebSocket, decoder: ClientConnection
) -> None:
    await decoder.send(first.model_dump_json())
    async with asyncio.timeout(links.settings.stall_timeout_s):
        answer = await decoder.recv(decode=True)
    await encoder.send_text(answer)


async def _pass_rounds(
    links: Links,
    link: Link,
    key: tuple[int, int],
    encoder: WebSocket,
    onward: _DelayLine[bytes],
    back: _DelayLine[bytes | str],
) -> None:
    await links.compiled.wait()
    for number in itertools.count():
        head, uses = wire.split_round(await receive(encoder), number)
        y = link.forward.carry(uses, key) if uses else b""
        round_trip_s = link.config.round_trip_ms / 1000
        if y and link.back is None:
            await back.put(wire.pack_round(number, (), y), round_trip_s)
        await onward.put(head + y, round_trip_s / 2)


async def _send_notices(link: Link, back: _DelayLine[bytes | str]) -> NoReturn:
    """In line with the feedback, so that the encoder knows the channel of each output."""
    while True:
        config = link.config
        notice = wire.Notice(
            true_channel=config.channel,
            true_feedback_channel=config.feedback_channel,
            round_trip_ms=config.round_trip_ms,
        )
        await back.put(wire.format_message(notice), 0)
        while link.config is config:
            await link.changed.wait()


async def _pass_answers(
    link: Link,
    key: tuple[int, int],
    decoder: ClientConnection,
    encoder: WebSocket,
    back: _DelayLine[bytes | str],
) -> NoReturn:
    number = 0
    while True:
        if isinstance(answer := await decoder.recv(), str):
            await encoder.send_text(answer)
        elif link.back is None:
            raise wire.WireError("got a reply from the decoder of a link with no feedback channel")
        else:
            _, reply = wire.split_round(answer, number)
            heard = link.back.carry(back_uses(number + 1, reply), key)
            await back.put(wire.pack_round(number, (), heard), link.config.round_trip_ms / 2000)
            number += 1
