"""The single values that users pass to `Encoder` and `Decoder`."""

from collections.abc import Iterable
from typing import Self

from sedlink.codes.kernel.entries.replies import LOST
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


def as_reply(heard: object, back: Channel, symbols: int) -> bytes | None:
    """A sequence of outputs or a string of digits. None stands for all of them, or for one."""
    if heard is None:
        return None
    if isinstance(heard, str) and heard.isascii() and heard.isdigit():
        heard = [int(digit) for digit in heard]
    outputs = list(heard) if isinstance(heard := plain(heard), Iterable) else [heard]
    if len(outputs) != symbols:
        raise InputError(
            f"a reply has {symbols} symbol(s), the spec's feedback_symbols, but {quote(heard)} has "
            f"{len(outputs)}: give what became of the decoder's reply(), or None if it was lost"
        )
    return bytes([LOST if y is None else as_output(y, back)[0] for y in outputs])


def as_output(y: object, channel: Channel) -> bytes:
    if isinstance(value := plain(y), int | float) and value in range(channel.outputs):
        return bytes([int(value)])
    hint = ", such as spec.dmc.quantise(sample)" if channel.signal else ""
    raise InputError(
        f"{quote(y)} is not an output of this channel: give 0 to {channel.outputs - 1}{hint}"
    )
