"""A belief as plain Python values, for pages, figures and tests."""

from dataclasses import dataclass
from typing import NamedTuple


class TypeSet(NamedTuple):
    """Strings number `first` to `first + count - 1` of one length, which share `mass` evenly.

    String number i of length l covers [i / 2^l, (i + 1) / 2^l) on the line. The numbers are
    those of the scrambled strings. `input` is what the set sent on the last tick.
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
    sets: tuple[TypeSet, ...]
    confidence: float
    progress: float
    truth: tuple[int, int] | None = None
