"""A belief as plain Python values, and the best guess that it gives."""

from array import array
from bisect import bisect_right
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sedlink.codes.pickling import restore
from sedlink.model.notation import Floats, whole_number
from sedlink.model.text import quote


class TypeSet(NamedTuple):
    """Strings number `first` to `first + count - 1` of one length, which share `mass` evenly.

    String number i of length l covers [i / 2^l, (i + 1) / 2^l) on the line. The numbers are
    those of the scrambled strings. `input` is what the set sent on the last tick, or its first
    part if sets have been merged since.
    """

    length: int
    first: int
    count: int  # type: ignore[assignment]  # nobody needs tuple.count here
    mass: float
    input: int


@dataclass(frozen=True, slots=True)
class BeliefView:
    """One frame's belief after `tick`.

    Lengths and numbers leave out the first `settled` bits, on which all the sets agree.
    `progress` is the evidence gathered for stopping as a multiple of what is needed, so the
    frame stops at 1. Only the encoder knows `truth`: the length and number of the true string.
    """

    frame: int
    tick: int
    settled: int
    sets: tuple[TypeSet, ...] = field(repr=False)
    confidence: float
    progress: float
    truth: tuple[int, int] | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Guess:
    """The likeliest value of each bit from index `start` on, and the probability that it is right.

    It runs as far as bits have likelier arrived than not. Bits that are final come with their
    frame's confidence, or in the endless stream with 1. Those before index `settled` are final.
    An encoder's guess is the decoder's of `late` ticks ago, since later outputs are not back yet.
    It is `doubtful` beyond `settled` if the encoder may have misheard them.
    """

    start: int
    bits: str
    confidence: Floats
    settled: int = 0
    late: int = 0
    doubtful: bool = False

    __setstate__ = restore

    def __repr__(self) -> str:
        return f"Guess(start={self.start}, bits={quote(self.bits)})"


NO_GUESS = Guess(0, "", np.zeros(0))


class History:
    """The bits that are final, from which a guess starts."""

    def __init__(self) -> None:
        self._bits = bytearray()
        self._ends, self._confidences = array("q"), array("d")  # of runs with one confidence

    def __len__(self) -> int:
        return len(self._bits)

    def add(self, bits: str, confidence: float = 1.0) -> None:
        self._bits += bits.encode()
        if self._ends and self._confidences[-1] == confidence:
            self._ends[-1] = len(self._bits)
        else:
            self._ends.append(len(self._bits))
            self._confidences.append(confidence)

    def cut(self, end: int) -> None:
        """Drop the last bits of the last run."""
        del self._bits[end:]
        self._ends[-1] = end

    def guess(self, start: int, open_bits: Guess) -> Guess:
        """The final bits from `start` on, and then those that are open."""
        start = whole_number(start, "start")
        bits, parts, at = self._bits[start:].decode(), [], start
        for run in range(bisect_right(self._ends, start), len(self._ends)):
            parts.append(np.full(self._ends[run] - at, self._confidences[run]))
            at = self._ends[run]
        span = slice(max(start - open_bits.start, 0), None)
        confidence = np.concatenate([*parts, open_bits.confidence[span]])
        bits += open_bits.bits[span]
        return Guess(start, bits, confidence, len(self), open_bits.late, open_bits.doubtful)
