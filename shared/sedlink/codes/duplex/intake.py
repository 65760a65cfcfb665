"""The encoder's bits: when each arrived, and how they enter a frame that opens on any tick."""

import math
from array import array
from bisect import bisect_right

import numpy as np

from sedlink.codes.belief.tuning import STREAM_RING_BITS, kernel_law
from sedlink.codes.duplex.track import POSITIONS, Track
from sedlink.codes.kernel.data.random import ARRIVAL, frame_key, uniform
from sedlink.codes.sending.sources import Sources
from sedlink.codes.sending.timetable import MarkovTimetable
from sedlink.model.bits import Bits, bits_to_str
from sedlink.model.spec import Spec

_BITS = np.arange(2, dtype=np.uint8)
_STREAM_BATCH = 1024


class Intake:
    """Bits by their position on the link. They are kept until well after their acknowledgement.

    A bit that is pushed without a tick gets one from `pace`.
    """

    def __init__(self, spec: Spec, seed: int, position: int, pause_ticks: int) -> None:
        self._size, self._seed, self._pause_ticks = spec.frame_bits, seed, pause_ticks
        self._law = kernel_law(spec.replace(feedback_channel=None))
        self._first, self._bits, self._ticks = position, bytearray(), array("q")
        self._cuts: list[int] = []
        self._next_tick = 1  # on which the law would bring the stream's next bit

    @property
    def tail(self) -> int:
        return self._first + len(self._bits)

    def push(self, bits: Bits, tick: int | None) -> None:
        self._bits += bits.tobytes()
        if tick is not None:
            self._ticks.extend([tick] * len(bits))

    def cut(self) -> None:
        """A frame ends after the last bit, however short it is."""
        if self._size and self.tail not in self._cuts[-1:]:
            self._cuts.append(self.tail)

    def end_of(self, first: int) -> float:
        """Where the frame ends that begins here, as far as is known."""
        later = self._cuts[(place := bisect_right(self._cuts, first)) : place + 1]
        return min([first + (self._size or math.inf), *later])

    def bit(self, position: int) -> int:
        return self._bits[position - self._first]

    def text(self, first: int, end: int) -> str:
        return bits_to_str(np.frombuffer(self._bits[first - self._first : end - self._first], "u1"))

    def arrival(self, position: int) -> float:
        index = position - self._first
        return self._ticks[index] if 0 <= index < len(self._ticks) else math.inf

    def arrivals(self, first_tick: int, last_tick: int) -> dict[int, int]:
        span = range(*(bisect_right(self._ticks, tick) for tick in (first_tick - 1, last_tick)))
        return {self._ticks[index]: self._bits[index] for index in span}

    def pace(self, frame_first: int, tick: int) -> None:
        """Let the law draw ticks from this one on: for the open frame, or some of the stream."""
        first = self._first + len(self._ticks)
        if first == self.tail:
            return
        if self._size:
            count = int(min(self.end_of(frame_first), self.tail)) - first
            draw = uniform(frame_key(self._seed, ARRIVAL, first), 0) if count > 0 else 0.0
            tick += int(2 * self._pause_ticks * draw) * (first == frame_first)
        else:
            count = min(self.tail - first, _STREAM_BATCH) if self._next_tick <= tick else 0
        if count > 0:
            tick = max(tick, self._ticks[-1] + 1 if self._ticks else 0)
            ticks = MarkovTimetable(self._law, self._seed, first).draw(np.zeros(count + 1, "u1"))
            *ticks_, self._next_tick = (ticks + tick - 1 + (1 - tick) % len(self._law.q)).tolist()
            self._ticks.extend(ticks_)

    def forget(self, position: int) -> None:
        count = min(position - POSITIONS - self._first, len(self._ticks) - 1)
        if count > POSITIONS:
            del self._bits[:count], self._ticks[:count]
            self._first += count
            del self._cuts[: bisect_right(self._cuts, self._first)]


class TrueString:
    """Of a frame, since it opened. A bit a tick enters, and after a cut a 1 and zeros."""

    def __init__(self, track: Track, intake: Intake) -> None:
        self.sources = Sources(track.beliefs)
        self.sources.begin(0, track.place.bit)
        self.first = self.next = track.place.bit
        self.start = track.place.start
        self._track, self._intake, self._tick = track, intake, self.start - 1
        self._due = track.beliefs.code.law.q[:, :-2].sum(axis=1) > 0

    def advance(self, tick: int) -> None:
        """Bring the true string up to a tick."""
        size, source = self._track.spec.frame_bits, self.sources.rings.sources[0]
        while self._tick < tick:
            self._tick += 1
            if (bit := self._entering()) is not None:
                self.sources.load(0, _BITS[bit : bit + 1], np.array([self._tick]))
                self.next += 1
                length = self.next - self.first
                source["arrived"] = length + (length == size and self.next > self._end)
        source["tick"], source["uses"] = tick, tick + self._track.phases

    def unsettle(self) -> None:
        """The belief has gone back, and may settle other bits this time."""
        source = self.sources.rings.sources[0]
        source["verified"], source["origin"] = min(source["verified"], self.sources.settled(0)), -1

    @property
    def _end(self) -> float:
        return self._intake.end_of(self.first)

    def _entering(self) -> int | None:
        """A lone bit waits for a tick on which its law brings one. A backlog does not."""
        intake, size, tick = self._intake, self._track.spec.frame_bits, self._tick
        if self.next >= (
            self.first + size if size else self._track.position + STREAM_RING_BITS // 2
        ):
            return None
        if size and self.next >= (end := self._end):
            return int(self.next == end)
        # It may have missed its tick behind a backlog, and would then be a bit late for good.
        first = int(max(min(intake.arrival(self.next), tick + 1), tick + 1 - len(self._due)))
        due = any(self._due[(each - 2) % len(self._due)] for each in range(first, tick + 1))
        arrived = due or intake.arrival(self.next + 1) <= tick
        return intake.bit(self.next) if arrived else None
