"""The single values that users pass to `Encoder` and `Decoder`."""

from typing import Self

from sedlink.errors import InputError
from sedlink.model.channel import Channel
from sedlink.model.notation import plain
from sedlink.model.text import quote


class Padding(int):
    """A count of padding bits that remembers its frame, which may still be waiting its turn."""

    frame: int | None

    def __new__(cls, count: int, frame: int | None = None) -> Self:
        padding = super().__new__(cls, count)
        padding.frame = frame
        return padding


class StreamLength(Padding):
    """What the endless stream's `flush` gives in place of padding: how many bits it holds."""


def as_bit(bit: object) -> int | None:
    if bit is None:
        return None
    if isinstance(value := plain(bit), int | float | str) and value in (0, 1, "0", "1"):
        return int(value)
    raise InputError(f"{quote(bit)} is not a bit: give 0, 1, or None if nothing arrived")


def as_output(y: object, channel: Channel) -> bytes:
    if isinstance(value := plain(y), int | float) and value in range(channel.outputs):
        return bytes([int(value)])
    raise InputError(
        f"{quote(y)} is not an output of this channel: give 0 to {channel.outputs - 1}"
    )
