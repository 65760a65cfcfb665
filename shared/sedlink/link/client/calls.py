"""The clients' methods, each a plan (see `session`)."""

import math
import time
import uuid
from collections.abc import Mapping
from typing import Any, Literal

from numpy.typing import ArrayLike

from sedlink.errors import LinkError
from sedlink.link.client.arguments import as_bytes, idempotency_key, link_path, piece_key
from sedlink.link.client.outage import FIRST_PAUSE_S
from sedlink.link.client.session import Plan, Session, ask, call
from sedlink.link.schemas import (
    COMPILING,
    ChannelStatus,
    DecidedFrame,
    DecoderStatus,
    Delay,
    GuessPage,
    LinkStatus,
    Receipt,
    WrongFrames,
)
from sedlink.model.bits import BitsLike, bits_to_str, parse_bits
from sedlink.model.notation import whole_number
from sedlink.model.spec import Spec

# Long waits are made of short ones, so that a dead connection is noticed.
POLL_S = 10.0
# Well under the services' default limit on a body.
PIECE = 1 << 20


def create_link(
    self: Session,
    spec: Spec | Mapping[str, Any] | None = None,
    *,
    id: str | None = None,
    seed: int | None = None,
    true_channel: object = None,
    clock: Literal["paced", "free"] = "paced",
    tick_hz: float | None = None,
    lanes: int = 1,
    flush_after_s: float | None = 1.0,
    true_feedback_channel: object = None,
) -> Plan[LinkStatus]:
    """Create a link, and return every value in force."""
    # The name is chosen here, so that a repeated request cannot make a second link.
    link = f"link-{uuid.uuid4().hex[:12]}" if id is None else id
    chosen = {"seed": seed, "true_channel": true_channel, "tick_hz": tick_hz}
    chosen["true_feedback_channel"] = true_feedback_channel
    body = {
        "id": link,
        "spec": spec or {},
        "clock": clock,
        "lanes": lanes,
        "flush_after_s": flush_after_s,
    } | {name: value for name, value in chosen.items() if value is not None}
    answer = yield from ask(self, "encoder", "POST", "/v1/links", body=body)
    if answer.repeated and answer.response.status_code == 409:
        # The first request made the link, and may still be introducing it to the peers.
        while (made := (yield from status(self, link))).state == "connecting" and not made.error:
            yield FIRST_PAUSE_S
        return made
    return LinkStatus.model_validate(answer.accepted().json())


def links(self: Session) -> Plan[list[LinkStatus]]:
    """The encoder's links."""
    response = yield from call(self, "encoder", "GET", "/v1/links")
    return [LinkStatus.model_validate(link) for link in response.json()["links"]]


def decoder_links(self: Session) -> Plan[list[DecoderStatus]]:
    """The decoder's links, with how much each holds."""
    response = yield from call(self, "decoder", "GET", "/v1/links")
    return [DecoderStatus.model_validate(link) for link in response.json()["links"]]


def status(self: Session, link: str = "default") -> Plan[LinkStatus]:
    """A link's state, counts, delays and warnings."""
    response = yield from call(self, "encoder", "GET", link_path(link))
    return LinkStatus.model_validate(response.json())


def delete_link(self: Session, link: str) -> Plan[None]:
    """Delete a link and its bits at all three services."""
    answer = yield from ask(self, "encoder", "DELETE", link_path(link))
    if not (answer.repeated and answer.response.status_code == 404):
        answer.accepted()


def resume(self: Session, link: str = "default") -> Plan[LinkStatus]:
    """Restart a failed link at its first undelivered bit."""
    answer = yield from ask(self, "encoder", "POST", link_path(link, "/resume"))
    if answer.repeated and answer.response.status_code == 409:
        return (yield from status(self, link))
    return LinkStatus.model_validate(answer.accepted().json())


def set_clock(self: Session, /, link: str = "default", **changes: float | None) -> Plan[LinkStatus]:
    """Change a link's `tick_hz`, or whether it is `paused`."""
    response = yield from call(self, "encoder", "PATCH", link_path(link), body=changes)
    return LinkStatus.model_validate(response.json())


def step(self: Session, link: str = "default", *, tick: int | None = None) -> Plan[LinkStatus]:
    """Pause a link and run one tick, if it has one to run. Naming that `tick` saves a request."""
    query = {"tick": (yield from status(self, link)).ticks + 1 if tick is None else tick}
    while True:
        response = yield from call(self, "encoder", "POST", link_path(link, "/step"), query=query)
        stepped = LinkStatus.model_validate(response.json())
        if stepped.waiting != COMPILING or stepped.ticks >= query["tick"]:
            return stepped


def send_bits(
    self: Session,
    bits: BitsLike,
    link: str = "default",
    *,
    flush: bool = False,
    key: str | None = None,
) -> Plan[Receipt]:
    """Queue bits, once however often the request is repeated. On return they are on disk.

    Waits while the queue is full. Give a `key` of your own to make the call safe to repeat after
    a crash of your own program too.
    """
    digits = bits_to_str(parse_bits(bits)).encode()
    return (yield from _post(self, link_path(link, "/bits"), digits, flush, key))


def send_bytes(
    self: Session,
    data: ArrayLike,
    link: str = "default",
    *,
    flush: bool = True,
    key: str | None = None,
) -> Plan[Receipt]:
    """Like `send_bits`, for bytes or numbers from 0 to 255, high bit first. Flushes by default."""
    return (yield from _post(self, link_path(link, "/bytes"), as_bytes(data), flush, key))


def wait_delivered(
    self: Session, bits: int, link: str = "default", *, wait_s: float = math.inf
) -> Plan[LinkStatus]:
    """Wait until the decoder has stored the link's first `bits` bits, or for `wait_s`.

    Raises `LinkError` if the link fails short of them.
    """
    deadline = time.monotonic() + float(wait_s)
    while True:
        query = {"delivered": bits, "wait": _poll_s(deadline)}
        response = yield from call(self, "encoder", "GET", link_path(link), query=query)
        now = LinkStatus.model_validate(response.json())
        if now.state == "failed" and now.delivered_bits < bits:
            raise LinkError(f"link {link} has failed: {now.error}")
        if now.delivered_bits >= bits or time.monotonic() >= deadline:
            return now


def wrong_frames(
    self: Session, link: str = "default", *, start: int = 0, end: int | None = None
) -> Plan[WrongFrames]:
    """The delivered frames that were wrong and hold any of the bits from `start` up to `end`."""
    query = {"start": start, "end": end}
    response = yield from call(self, "encoder", "GET", link_path(link, "/errors"), query=query)
    return WrongFrames.model_validate(response.json())


def delays(self: Session, link: str = "default", *, start: int = 0) -> Plan[list[Delay]]:
    """The delays of recent frames, from frame `start` on. Only the encoder can know them."""
    query = {"start": start}
    response = yield from call(self, "encoder", "GET", link_path(link, "/delays"), query=query)
    return [Delay.model_validate(delay) for delay in response.json()["delays"]]


def trace(self: Session, link: str = "default") -> Plan[bytes]:
    """The link's trace, for `sedlink replay`."""
    return (yield from call(self, "encoder", "GET", link_path(link, "/trace"))).content


def channel(self: Session, link: str = "default") -> Plan[ChannelStatus]:
    """The true channel, with the counts of x against y."""
    response = yield from call(self, "proxy", "GET", link_path(link, "/channel"))
    return ChannelStatus.model_validate(response.json())


def set_channel(self: Session, channel: object, link: str = "default") -> Plan[ChannelStatus]:
    """Change the true channel, live."""
    return (yield from _change_channel(self, link, channel=channel))


def set_feedback_channel(
    self: Session, channel: object, link: str = "default"
) -> Plan[ChannelStatus]:
    """Change the true way back, on a link whose spec has a `feedback_channel`."""
    return (yield from _change_channel(self, link, feedback_channel=channel))


def set_round_trip(self: Session, ms: float, link: str = "default") -> Plan[ChannelStatus]:
    """Make the channel take `ms` milliseconds there and back, half each way."""
    return (yield from _change_channel(self, link, round_trip_ms=ms))


def read_bits(
    self: Session,
    count: int | None = None,
    link: str = "default",
    *,
    start: int = 0,
    wait_s: float | None = None,
) -> Plan[str]:
    """Decided bits from `start` on: `count` of them, or without a count all that are there.

    Waits for `count` bits without end, unless `wait_s` is given: then the result may be short.
    Without a count, `wait_s` is how long to wait for a first bit.
    """
    return (yield from _read(self, link, "bits", count, start, wait_s)).decode()


def read_bytes(
    self: Session,
    count: int | None = None,
    link: str = "default",
    *,
    start: int = 0,
    wait_s: float | None = None,
) -> Plan[bytes]:
    """Like `read_bits`, counting in bytes. Gives only bytes that can no longer be corrected."""
    return (yield from _read(self, link, "bytes", count, start, wait_s))


def guess(
    self: Session, link: str = "default", *, start: int = 0, tick: int = 0, wait_s: float = math.inf
) -> Plan[GuessPage]:
    """The likeliest bits from `start` on, decided or not, each with its probability.

    Waits until the decoder has had `tick` ticks, or for `wait_s`.
    """
    deadline = time.monotonic() + float(wait_s)
    start, bits, confidence = whole_number(start, "start"), "", list[float]()
    while True:
        query = {"start": start + len(bits), "tick": tick, "wait": _poll_s(deadline)}
        response = yield from call(self, "decoder", "GET", link_path(link, "/guess"), query=query)
        page = GuessPage.model_validate(response.json())
        if page.tick >= tick or time.monotonic() >= deadline:
            bits += page.bits
            confidence += page.confidence
            if start + len(bits) >= page.total:
                page.start, page.bits, page.confidence = start, bits, confidence
                return page


def frames(
    self: Session, link: str = "default", *, start: int = 0, limit: int = 100
) -> Plan[list[DecidedFrame]]:
    """A page of decided frames."""
    query = {"start": start, "limit": limit}
    response = yield from call(self, "decoder", "GET", link_path(link, "/frames"), query=query)
    return [DecidedFrame.model_validate(frame) for frame in response.json()["frames"]]


def _change_channel(session: Session, link: str, **body: object) -> Plan[ChannelStatus]:
    response = yield from call(session, "proxy", "PATCH", link_path(link, "/channel"), body=body)
    return ChannelStatus.model_validate(response.json())


def _post(session: Session, path: str, body: bytes, flush: bool, key: str | None) -> Plan[Receipt]:
    """Post in pieces, each under its own key. Another writer's bits may fall between them."""
    key = idempotency_key(key)
    receipts = []
    for offset in range(0, len(body) or 1, PIECE):
        response = yield from call(
            session,
            "encoder",
            "POST",
            path,
            query={"flush": flush and offset + PIECE >= len(body)},
            content=body[offset : offset + PIECE],
            key=piece_key(key, offset),
            wait_when_full=True,
        )
        receipts.append(Receipt.model_validate(response.json()))
    whole = {"first_bit": receipts[0].first_bit, "accepted": sum(r.accepted for r in receipts)}
    return receipts[-1].model_copy(update=whole)


def _read(
    session: Session, link: str, unit: str, count: int | None, start: int, wait_s: float | None
) -> Plan[bytes]:
    start = whole_number(start, "start")
    count = None if count is None else whole_number(count, "count")
    if wait_s is None:
        wait_s = 0 if count is None else math.inf
    deadline = time.monotonic() + float(wait_s)
    data = bytearray()
    while count is None or len(data) < count:
        wanted = PIECE if count is None else min(PIECE, count - len(data))
        query = {
            "start": start + len(data),
            "limit": wanted,
            "min": 1 if count is None else wanted,
            "wait": 0 if count is None and data else _poll_s(deadline),
        }
        response = yield from call(
            session, "decoder", "GET", link_path(link, f"/{unit}"), query=query
        )
        piece = response.json()["bits"].encode() if unit == "bits" else response.content
        data += piece
        if len(piece) < wanted and (time.monotonic() >= deadline or (count is None and data)):
            break
    return bytes(data)


def _poll_s(deadline: float) -> float:
    return round(min(POLL_S, max(0.0, deadline - time.monotonic())), 3)
