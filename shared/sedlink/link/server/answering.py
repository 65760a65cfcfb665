"""The answering side of a websocket: a client's, or the wire at the proxy and the decoder."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

from fastapi import WebSocket, WebSocketDisconnect
from fastapi.websockets import WebSocketState

from sedlink.errors import LinkError, RuleError, SedlinkError
from sedlink.link.protocol.wire import Fault, Message, WireError, parse_message
from sedlink.link.server.refusals import REFUSED, LimitError, Refusal

log = logging.getLogger("sedlink")

# Starlette raises RuntimeError on a socket that is already closed.
GONE = (WebSocketDisconnect, RuntimeError, OSError)


@asynccontextmanager
async def accepted(socket: WebSocket) -> AsyncIterator[None]:
    """A client's socket. A refusal ends it with its cause, and the client's leaving is no error."""
    await socket.accept()
    with suppress(*GONE):
        try:
            yield
        except REFUSED as error:
            await Refusal.of(error).close(socket)


async def until_closed(socket: WebSocket) -> None:
    """Wait for the client to leave. Whatever it says is ignored, and holds up nobody else."""
    while (await socket.receive())["type"] != "websocket.disconnect":
        await asyncio.sleep(0)


async def answer_wire(
    socket: WebSocket, serve: Callable[[WebSocket, Message], Awaitable[None]]
) -> None:
    """Hand the first message to `serve`. Whatever goes wrong closes this connection alone."""
    await socket.accept()
    try:
        try:
            async with asyncio.timeout(socket.app.state.settings.stall_timeout_s):
                first = await receive(socket)
        except TimeoutError:
            raise WireError("got no handshake in time") from None
        await serve(socket, parse_message(first))
    except WebSocketDisconnect:
        return
    except SedlinkError as error:
        await send_fault(socket, error)
    except RuntimeError:
        # Of two tasks that write to a caller who has gone, the second finds the socket closed.
        if socket.application_state is not WebSocketState.DISCONNECTED:
            raise
    else:
        with suppress(*GONE):
            await socket.close()


async def receive(socket: WebSocket) -> bytes | str:
    """The next message, whether text or binary."""
    event = await socket.receive()
    if event["type"] != "websocket.receive":
        raise WebSocketDisconnect(event.get("code", 1006))
    message: bytes | None = event.get("bytes")
    return event["text"] if message is None else message


async def send_fault(socket: WebSocket, error: SedlinkError) -> None:
    """Say why the connection ends, and end it."""
    detail = f"{socket.app.state.role}: {error}".encode(errors="replace").decode()
    log.debug("closing a wire: %s", detail)
    with suppress(*GONE):
        status = error.status if isinstance(error, LimitError) else None
        fault = Fault(detail=detail, fatal=isinstance(error, LinkError | RuleError), status=status)
        await socket.send_text(fault.model_dump_json(exclude_none=True))
        await socket.close(1008)
