"""The messages between the services. docs/protocol.md describes them in order.

The handshake and the decoder's answers are JSON. Rounds are binary, since one is sent per tick.
"""

import struct
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, ValidationError

from sedlink.codes.events import USE, Check, Control, Pad, Rest, Start
from sedlink.errors import LinkError, SedlinkError
from sedlink.link.schemas import MAX_INDEX, Closed, Index, LinkId, RoundTrip, Seed
from sedlink.model.spec import TrueChannelField, describe_error

PROTOCOL_VERSION = 1
WIRE_PATH = "/v1/wire"
# A query parameter with which an encoder asks for `Notice`s. Those of release 0.1 know none.
NOTICES = "notices"
USE_BYTES = USE.itemsize

Uid = Annotated[str, Field(pattern=r"^[0-9a-f]{16}$")]


class WireError(SedlinkError):
    """A message is malformed, repeated or out of order. Its connection is closed."""


class PeerFaultError(WireError):
    """A peer ended the connection for a reason that may pass. `status` is its `Fault`'s."""

    def __init__(self, detail: str, status: int | None) -> None:
        super().__init__(detail)
        self.status = status


class Opening(Closed):
    """Proxy to decoder: all that the decoder is told about a link.

    `uid` tells a link from an earlier one of the same name. `channel` holds the encoder's exact
    numbers. `frame` and `bit` say how much the decoder has confirmed in the past, and `ticks`
    lets it count the channel's uses as the encoder does.
    """

    type: Literal["opening"] = "opening"
    version: int = PROTOCOL_VERSION
    link: LinkId
    uid: Uid
    spec: dict[str, Any]
    channel: dict[str, Any]
    lanes: int = Field(ge=1)
    frame: Index
    bit: Index
    ticks: Index = 0


class Call(Closed):
    """Encoder to proxy: the opening to pass on, and what the proxy keeps to itself."""

    type: Literal["call"] = "call"
    version: int = PROTOCOL_VERSION
    opening: Opening
    seed: Seed
    epoch: Index
    true_channel: TrueChannelField
    true_feedback_channel: TrueChannelField | None = None


class Drop(Closed):
    """Sent in place of a call or an opening: the link was deleted. The answer is `Dropped`."""

    type: Literal["drop"] = "drop"
    version: int = PROTOCOL_VERSION
    link: LinkId
    uid: Uid


class Dropped(Closed):
    type: Literal["dropped"] = "dropped"


class Progress(Closed):
    """Decoder to encoder: the first frame and bit that it lacks on disk, and the rounds it read.

    With a feedback channel, `stored` holds the bits of each frame since the progress before.
    """

    type: Literal["progress"] = "progress"
    frame: Index
    bit: Index
    rounds: Index
    stored: list[Annotated[str, Field(pattern="^[01]*$")]] = Field(default_factory=list)


class Notice(Closed):
    """Proxy to encoder, never to the decoder: the channel of all the feedback that follows."""

    type: Literal["notice"] = "notice"
    true_channel: TrueChannelField
    true_feedback_channel: TrueChannelField | None = None
    round_trip_ms: RoundTrip = 0


class Fault(Closed):
    """The last message of a connection. If it is `fatal`, calling again would not help.

    It has an HTTP `status` if the link is past one of the service's limits.
    """

    type: Literal["fault"] = "fault"
    detail: str
    fatal: bool = False
    status: int | None = Field(None, ge=400, lt=500)


Message = Opening | Call | Drop | Dropped | Progress | Notice | Fault
_MESSAGE: TypeAdapter[Message] = TypeAdapter(Annotated[Message, Field(discriminator="type")])
_ANY_OBJECT = TypeAdapter(dict[str, Any])
_LATER_FIELDS = "round_trip_ms", "stored", "true_feedback_channel"


def format_message(message: Message) -> str:
    """Fields that later releases added are left out unless used, since earlier ones refuse them."""
    unused = {name for name in _LATER_FIELDS if not getattr(message, name, None)}
    return message.model_dump_json(exclude=unused)


def parse_message(text: str | bytes) -> Message:
    if not isinstance(text, str):
        raise WireError("got a binary message where a JSON one was due")
    try:
        fields = _ANY_OBJECT.validate_json(text)
        # The version comes first: another version's message may differ in every other field.
        version = fields.get("version", PROTOCOL_VERSION)
        if version != PROTOCOL_VERSION:
            raise WireError(
                f"got protocol version {version!s:.20} and speak {PROTOCOL_VERSION}; "
                "run the same release of sedlink in all three services"
            )
        return _MESSAGE.validate_python(fields)
    except ValidationError as error:
        raise WireError(f"got a malformed message: {describe_error(error):.300}") from None


def parse_answer(text: str | bytes) -> Message:
    """The same, but a fault is raised."""
    message = parse_message(text)
    if isinstance(message, Fault):
        if message.fatal:
            raise LinkError(message.detail)
        raise PeerFaultError(message.detail, message.status)
    return message


# A round is its number, a count of controls, the controls, and then uses, outputs or a reply.
_HEAD = struct.Struct("<II")
_CONTROL = struct.Struct("<cqQ")
_SIZE = struct.Struct("<I")
_NUMBER_MASK = 2**32 - 1


def pack_round(number: int, controls: tuple[Control, ...], symbols: bytes) -> bytes:
    head = _HEAD.pack(number & _NUMBER_MASK, len(controls))
    if controls:
        head += b"".join(map(_pack_control, controls))
    return head + symbols


def split_round(message: bytes | str, number: int) -> tuple[bytes, bytes]:
    """The head and the symbols of round `number`. The proxy passes the head on unread."""
    if not isinstance(message, bytes) or len(message) < _HEAD.size:
        raise WireError(f"got something else where round {number} was due")
    got, count = _HEAD.unpack_from(message)
    if got != number & _NUMBER_MASK:
        raise WireError(f"got round {got} where round {number} was due")
    size = _HEAD.size + count * _CONTROL.size
    if size > len(message):
        raise WireError(f"round {number} is too short for its {count} controls")
    return message[:size], message[size:]


def has_controls(round_: bytes) -> bool:
    return bool(_HEAD.unpack_from(round_)[1])


def sized(round_: bytes) -> bytes:
    """A round as part of a bundle, which is how rounds reach the decoder."""
    return _SIZE.pack(len(round_)) + round_


def unbundle(message: bytes | str) -> Iterator[bytes]:
    if not (isinstance(message, bytes) and message):
        raise WireError("got something else where a bundle of rounds was due")
    end = 0
    while end < len(message):
        start = end + _SIZE.size
        end = start + int.from_bytes(message[end:start], "little")
        if end > len(message):
            raise WireError("got a bundle that ends in the middle of a round")
        yield message[start:end]


def unpack_controls(head: bytes) -> list[Control]:
    if len(head) == _HEAD.size:
        return []
    return [_unpack_control(*fields) for fields in _CONTROL.iter_unpack(head[_HEAD.size :])]


def _pack_control(control: Control) -> bytes:
    match control:
        case Start():
            return _CONTROL.pack(b"S", control.frame, control.tick)
        case Check():
            return _CONTROL.pack(b"C", control.frame, control.digest)
        case Pad():
            return _CONTROL.pack(b"P", control.frame, control.count)
        case Rest():
            return _CONTROL.pack(b"R", 0, control.bits)


def _unpack_control(kind: bytes, frame: int, value: int) -> Control:
    if 0 <= frame <= MAX_INDEX:
        if kind == b"C":
            return Check(frame, value)
        if value <= MAX_INDEX:
            if kind == b"S":
                return Start(frame, value)
            if kind == b"P":
                return Pad(frame, value)
            if kind == b"R":
                return Rest(value)
    raise WireError(f"got a malformed control: kind {kind!r}, frame {frame}, value {value}")
