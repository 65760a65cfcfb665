"""What the two ends tell each other, and what they report to whoever runs them.

Bit positions count the user's bits from 0 along the whole link, without padding. The endless
stream runs in *stretches*, from a first bit to the next rest. A stretch is treated as a frame
whose index is the position of its first bit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# One channel use as the channel sees it. The frame and the tick key the noise.
USE = np.dtype([("frame", "<i8"), ("tick", "<i8"), ("x", "u1")])


class Position(NamedTuple):
    """Where a link starts or resumes: the first frame and the first bit the decoder lacks."""

    frame: int = 0
    bit: int = 0


# Control messages: besides the spec and y, all that reaches the decoder.


@dataclass(frozen=True, slots=True)
class Start:
    """A frame starts, on `tick` of its own count (1, unless `block` was buffering)."""

    frame: int
    tick: int = 1


@dataclass(frozen=True, slots=True)
class Pad:
    """The last `count` bits of a frame are padding."""

    frame: int
    count: int


@dataclass(frozen=True, slots=True)
class Rest:
    """The endless stream holds `bits` bits in all, and rests once they are settled."""

    bits: int


@dataclass(frozen=True, slots=True)
class Check:
    """The digest of the encoder's belief, to compare with the decoder's."""

    frame: int
    digest: int


Control = Start | Pad | Rest | Check


# What the encoder reports.


@dataclass(frozen=True, slots=True)
class FrameSent:
    """A frame has stopped. With lanes, frames stop in any order.

    `ticks` is its stopping tick. The encoder sent `unheard_ticks` more before it heard of that.
    """

    index: int
    first_bit: int
    bit_count: int
    ticks: int
    delay: int
    wrong: bool
    unheard_ticks: int = 0


@dataclass(frozen=True, slots=True)
class BitSent:
    """The decoder has released a bit of the endless stream, `delay` ticks after it arrived."""

    position: int
    delay: int
    wrong: bool
    tick: int = 0


@dataclass(frozen=True, slots=True)
class WrongSettlement:
    """The decoder has settled a wrong bit of the endless stream. It stays wrong."""

    position: int


@dataclass(frozen=True, slots=True)
class Acknowledged:
    """The next bits that the decoder is known to hold for good. Only an `Encoder` is told."""

    bits: str
    confidence: float = 1.0


@dataclass(frozen=True, slots=True)
class Segment:
    """The record of consecutive ticks of one frame: enough to run them again.

    Most frames are one segment; a long one is several, of which the first `opens` it. `bits`
    are those that had entered when it ended, padding included, each on its tick in
    `arrival_ticks`. `rest_tick` is the tick before which a stretch was told to rest, or 0.
    `digest` is the belief's afterwards.
    """

    frame: int
    opens: bool
    first_tick: int
    x: bytes
    y: bytes
    bits: str
    arrival_ticks: NDArray[np.int64]
    rest_tick: int
    digest: int


Report = FrameSent | BitSent | WrongSettlement | Acknowledged | Segment


class Round(NamedTuple):
    """One trip over the channel. The controls reach the decoder first, then the outputs.

    `uses` holds a `USE` record for each open frame, oldest first. When it is empty, no output
    follows and nothing is fed back. `reports` come of early feedback that this round made due.
    """

    controls: tuple[Control, ...]
    uses: bytes
    reports: Sequence[Report] = ()


# What the decoder reports.


@dataclass(frozen=True, slots=True)
class FrameDecided:
    """A frame, without its padding. Frames are reported in order, once their digests agree."""

    index: int
    first_bit: int
    bits: str
    ticks: int
    confidence: float


@dataclass(frozen=True, slots=True)
class Release:
    """The next bits of the endless stream. They may still be corrected."""

    first_bit: int
    bits: str
    ticks: int
    confidence: float


@dataclass(frozen=True, slots=True)
class Correction:
    """A released bit has changed. `bit` is "" if it never existed, and is withdrawn."""

    position: int
    bit: str


@dataclass(frozen=True, slots=True)
class Settlement:
    """The next bits of the endless stream that will never change."""

    first_bit: int
    bits: str


Decision = FrameDecided | Release | Correction | Settlement
