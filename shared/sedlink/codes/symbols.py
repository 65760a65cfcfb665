"""The single values that users pass to `Encoder` and `Decoder`."""

from typing import Self

import numpy as np

from sedlink.errors import InputError
from sedlink.model.channel import Channel


class Padding(int):
    """A count of padding bits that remembers its frame, which may still be waiting its turn."""

    frame: int | None

    def __new__(cls, count: int, frame: int | None = None) -> Self:
        padding = super().__new__(cls, count)
        padding.frame = frame
        return padding


def as_bit(bit: object) -> int | None:
    if bit is None:
        return None
    if isinstance(bit, int | str | np.integer | np.bool_) and bit in (0, 1, "0", "1"):
        return int(bit)
    raise InputError(f"{bit!r} is not a bit: give 0, 1, or None if nothing arrived")


def as_output(y: object, channel: Channel) -> bytes:
    if isinstance(y, int | np.integer | np.bool_) and 0 <= int(y) < channel.outputs:
        return bytes([int(y)])
    raise InputError(f"{y!r} is not an output of this channel: give 0 to {channel.outputs - 1}")
