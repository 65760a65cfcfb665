"""Websockets from one service to another."""

from websockets.asyncio.client import connect
from websockets.exceptions import (
    ConnectionClosed,
    InvalidMessage,
    InvalidStatus,
    WebSocketException,
)

from sedlink.link.certificates import tls_context
from sedlink.link.settings import ServiceSettings

# What a connection raises when it cannot be made, is cut or stalls. A timeout is an OSError.
BREAKS = (OSError, EOFError, WebSocketException)


def dial(base_url: str, path: str, settings: ServiceSettings) -> connect:
    """A connection to a peer, which ends by itself if the peer stops answering pings."""
    return connect(
        base_url.replace("http", "ws", 1) + path,
        additional_headers=settings.auth_headers,
        ssl=tls_context(base_url) if base_url.startswith("https") else None,
        proxy=None,
        compression=None,
        max_size=settings.max_message_bytes,
        # Room for all the feedback in flight, since a full queue would hold up the pongs too.
        max_queue=64,
        open_timeout=settings.stall_timeout_s,
        ping_interval=settings.stall_timeout_s / 2,
        ping_timeout=settings.stall_timeout_s,
        close_timeout=0.5,
    )


def describe_break(peer: str, base_url: str, error: Exception) -> str:
    if isinstance(error, InvalidStatus):
        answer = bytes(error.response.body[:300]).decode(errors="replace")
        return f"the {peer} at {base_url} answers {error.response.status_code} {answer}"
    # A peer that goes away shows it in several ways, and the log should say so once.
    ordinary = ConnectionError | TimeoutError | EOFError | ConnectionClosed | InvalidMessage
    cause = "it is down or does not answer" if isinstance(error, ordinary) else str(error)
    return f"no connection to the {peer} at {base_url}: {cause}"
