"""What only the encoder knows, lane by lane: the bits, their ticks, and what was sent."""

from typing import Any

import numpy as np

from sedlink.codes.belief.beliefs import Beliefs, read_ring
from sedlink.codes.belief.scrambling import scramble
from sedlink.codes.events import Segment
from sedlink.codes.kernel.data import layout
from sedlink.codes.kernel.data.layout import SEGMENT_TICKS, Rings
from sedlink.codes.kernel.entries import lanes as kernel
from sedlink.codes.pickling import refill
from sedlink.codes.sending.timetable import Ticks
from sedlink.codes.view import BeliefView
from sedlink.model.bits import Bits, bits_to_str


class Sources:
    def __init__(self, beliefs: Beliefs) -> None:
        lanes, ring_bits = beliefs.prefixes.shape
        self.rings = Rings(
            sources=np.zeros(lanes, layout.SOURCE),
            bits=np.zeros((lanes, ring_bits), np.uint8),
            arrival_ticks=np.zeros((lanes, ring_bits), np.int64),
            # Room for a segment, and for the ticks in flight beyond it.
            x=np.zeros((lanes, 2 * SEGMENT_TICKS), np.uint8),
            y=np.zeros((lanes, 2 * SEGMENT_TICKS), np.uint8),
        )
        self._beliefs = beliefs
        self._recorded = [(0, 0)] * lanes  # the bits and the uses in earlier segments

    def __setstate__(self, stored: dict[str, Any]) -> None:
        Sources.__init__(self, stored["_beliefs"])
        refill(self.rings, stored["rings"])
        vars(self).update(stored, rings=self.rings)

    def begin(self, lane: int, frame: int) -> None:
        kernel.begin_source(self.rings, lane, frame)
        self._recorded[lane] = 0, 0

    def now(self, lane: int) -> int:
        """The frame's last tick so far."""
        return int(self.rings.sources[lane]["tick"])

    def wait_until(self, lane: int, tick: int) -> None:
        """Let a frame's ticks pass without using the channel."""
        self.rings.sources[lane]["tick"] = tick

    def belief_tick(self, lane: int) -> int:
        """The frame's tick at which its belief stands: behind `now` under late feedback."""
        source = self.rings.sources[lane]
        return int(source["tick"] - max(source["uses"] - self._beliefs.states[lane]["tick"], 0))

    def ahead(self, lane: int) -> int:
        """How many of a frame's bits are to enter on later ticks."""
        source = self.rings.sources[lane]
        ticks = read_ring(self.rings.arrival_ticks[lane], source["arrived"], source["known"])
        return int(np.count_nonzero(ticks > source["tick"]))

    def settled(self, lane: int) -> int:
        return int(self._beliefs.states[lane]["settled"])

    def load(self, lane: int, bits: Bits, ticks: Ticks) -> None:
        """Add bits to a frame, each to enter on its tick."""
        source, ring_bits = self.rings.sources[lane], self.rings.bits.shape[1]
        first, end = int(source["known"]), int(source["known"]) + len(bits)
        places = slice(first, end) if end <= ring_bits else np.arange(first, end) % ring_bits
        self.rings.bits[lane, places] = scramble(
            self._beliefs.spec, bits, first, int(source["frame"])
        )
        self.rings.arrival_ticks[lane, places] = ticks
        source["known"] = end

    def score(self, lane: int, first: int, end: int, last: int) -> tuple[int, bool]:
        """The belief's delay from bit `last`, and whether a bit from `first` to `end` is wrong."""
        decided, tick = self._beliefs.prefixes[lane], self.belief_tick(lane)
        delay, wrong = kernel.score(self.rings, lane, decided, first, end, last, tick)
        return int(delay), bool(wrong)

    def segment(self, lane: int, rest_tick: int = 0, *, close: bool = False) -> Segment:
        """The ticks that the belief has taken in since a segment was last closed."""
        rings, source, state = self.rings, self.rings.sources[lane], self._beliefs.states[lane]
        (first_bit, first_use), arrived = self._recorded[lane], int(source["arrived"])
        uses = int(state["tick"]) - bool(state["prepared"])
        first_tick = int(source["tick"] - source["uses"]) + first_use + 1
        span = first_tick, first_tick + uses - first_use
        if close:
            self._recorded[lane] = arrived, uses
        bits = read_ring(rings.bits[lane], first_bit, arrived)
        return Segment(
            frame=int(source["frame"]),
            opens=first_use == 0,
            first_tick=first_tick,
            x=read_ring(rings.x[lane], *span).tobytes(),
            y=read_ring(rings.y[lane], *span).tobytes(),
            bits=self._beliefs.plain(lane, bits, first_bit),
            arrival_ticks=read_ring(rings.arrival_ticks[lane], first_bit, arrived),
            rest_tick=rest_tick if rest_tick >= first_tick else 0,
            digest=self._beliefs.digest(lane),
        )

    def view(self, lane: int) -> BeliefView:
        frame = int(self.rings.sources[lane]["frame"])
        return self._beliefs.view(lane, frame, self.belief_tick(lane), self.truth(lane))

    def truth(self, lane: int) -> tuple[int, int] | None:
        """The true string as it was on the belief's tick, if that is in the window."""
        source, settled, tick = self.rings.sources[lane], self.settled(lane), self.belief_tick(lane)
        ring, arrived = self.rings.bits[lane], int(min(source["arrived"], source["known"]))
        while arrived > 1 and self.rings.arrival_ticks[lane, (arrived - 1) % len(ring)] > tick:
            arrived -= 1
        checked = int(source["verified"]), settled
        in_window = arrived >= settled and np.array_equal(
            read_ring(ring, *checked), read_ring(self._beliefs.prefixes[lane], *checked)
        )
        string = bits_to_str(read_ring(ring, settled, arrived))
        return (len(string), int(string or "0", 2)) if in_window else None
