"""Cutting the queue into frames. A stretch of the endless stream is a frame with no set length."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sedlink.codes.belief.tuning import NO_END, STREAM_RING_BITS, first_length, kernel_law
from sedlink.codes.events import Control, Pad, Position, Rest, Start
from sedlink.codes.kernel.data.layout import SEGMENT_TICKS
from sedlink.codes.pickling import restore
from sedlink.codes.sending.gate import EntryGate
from sedlink.codes.sending.queue import BitQueue, Piece
from sedlink.codes.sending.sources import Sources
from sedlink.codes.sending.timetable import BitLawTimetable, MarkovTimetable, Timetable
from sedlink.codes.symbols import Padding, StreamLength
from sedlink.model.arrivals import ArrivalLaw, BitLaw
from sedlink.model.catalogue import CODES
from sedlink.model.spec import Spec

Timing = Literal["paced", "free", "gated"]

# Under the free clock, bits this few mean gaps behind are jitter rather than a backlog.
_JITTER_GAPS = 2
# The ring also has to keep the bits of the segment under way.
_STREAM_ROOM = STREAM_RING_BITS - 2 * SEGMENT_TICKS
# A gated stream's segments are not recorded, so its ring keeps just the bits that settled last.
_GATED_STREAM_ROOM = STREAM_RING_BITS - 128


@dataclass(slots=True)
class OpenFrame:
    index: int
    lane: int
    first_bit: int
    timetable: Timetable
    gate: EntryGate | None
    missing: int  # bits not yet in its ring
    padding: int = 0
    rest_tick: int = 0
    started: bool = False
    held: int = 0  # bits whose fixed ticks came while the stream's ring was full

    __setstate__ = restore


class Framer:
    """A frame that lacks bits is always the only one open, so all open frames tick together.

    | timing | a bit enters |
    |---|---|
    | `paced` | on the tick that the law draws from the seed; time waits for a bit that is due |
    | `free` | on the first tick after its push, and a backlog at the law's pace |
    | `gated` | as soon as the law allows, one a tick |
    """

    __setstate__ = restore
    _first_length = 1

    def __init__(
        self, spec: Spec, sources: Sources, seed: int, timing: Timing, start: Position
    ) -> None:
        self.queue = BitQueue(start.bit)
        self.frames: dict[int, OpenFrame] = {}  # by lane
        self.controls: list[Control] = []
        self.filling: OpenFrame | None = None  # lacks bits, or is still buffering
        self._spec, self._sources, self._seed = spec, sources, seed
        self._law, self._kernel_law = spec.law, kernel_law(spec)
        self._first_length = first_length(spec)
        self._timing, self._paced = timing, timing == "paced"
        self._frame_bits, self._buffers = spec.frame_bits or NO_END, CODES[spec.code].buffers
        self._free = list(range(len(sources.rings.sources) - 1, -1, -1))
        self._next_index = start.frame
        self._last_cut = start  # frames follow each other at full length from here

    @property
    def silent(self) -> bool:
        """Whether the stream's source has been silent for longer than its law finds likely.

        The belief would now rather invent bits than believe in the silence. So a free stream
        rests, and a gated one, which cannot tell its decoder, stops using the channel.
        """
        frame, law = self.filling, self._law
        if not (self._spec.endless and frame) or self.queue or self.queue.ends_with_cut:
            return False
        assert isinstance(law, ArrivalLaw)
        return self._sources.now(frame.lane) - frame.timetable.tick >= law.longest_likely_silence

    def require(self, bit: int | None, *, early: bool) -> None:
        """Refuse a gated tick that the law rules out, unless other bits wait or it may be early."""
        frame, queue = self.filling, self.queue
        if queue.head != queue.tail or (frame and queue.ends_with_cut):
            return
        if not self.frames and bit is not None:
            EntryGate(self._law).require(bit)
        elif frame and frame.gate and frame.missing and (bit is None or not early):
            frame.gate.require(bit)

    def flush(self) -> Padding:
        """End the frame of the last bit pushed, or the stream's stretch, if there is need.

        Returns that frame's padding, or how many bits the stream holds.
        """
        queue = self.queue
        if self._spec.endless:
            rests = (queue or self.filling) and queue.cut()
            return StreamLength(queue.tail, self._next_index - 1) if rests else StreamLength(0)
        frames, bits = divmod(queue.tail - self._last_cut.bit, self._frame_bits)
        if not (bits and queue.cut()):
            return Padding(0)
        self._last_cut = Position(self._last_cut.frame + frames + 1, queue.tail)
        return Padding(self._frame_bits - bits, self._last_cut.frame - 1)

    def prepare(self, may_open: bool) -> tuple[list[OpenFrame], bool]:
        """Get ready for a tick. Returns the frames that start, and False if time stands still."""
        starting = []
        while frame := self.filling or (self._open_next() if may_open and self._free else None):
            if frame.missing:
                self._fill(frame)
            if not frame.started and self._start(frame):
                starting.append(frame)
            self.filling = frame if frame.missing or not frame.started else None
            if self.filling and not frame.started:
                return starting, not self._paced or len(self.frames) > 1
            if self.filling:
                return starting, not self._starved(frame)
        return starting, bool(self.frames)

    def close(self, lane: int, bits: int) -> None:
        """Free the lane of a frame that the decoder takes to have so many bits."""
        frame = self.frames.pop(lane)
        self._free.append(lane)
        self.filling = None if frame is self.filling else self.filling
        # After an early stop, the bits that it lacks still belong to it, so later frames align.
        self.queue.skip_to(frame.first_bit + bits)

    def complete(self, frame: OpenFrame) -> bool:
        """Give a frame that has stopped early what is queued for it. False if it lacks bits."""
        frame.gate = None
        self._fill(frame)
        if frame.missing:  # Its delay counts from when they would have come.
            self._make_up(frame)
        return not frame.missing

    def _open_next(self) -> OpenFrame | None:
        queue = self.queue
        queue.pass_cut()
        needed = self._frame_bits if self.frames else self._first_length
        if not queue or (len(queue) < needed and queue.next_cut is None):
            return None
        index = queue.head if self._spec.endless else self._next_index
        self._next_index += 1
        timetable: Timetable
        if isinstance(self._law, BitLaw):
            timetable = BitLawTimetable(self._law, self._seed, index)
        else:
            timetable = MarkovTimetable(self._kernel_law, self._seed, index)
        gated = self._timing == "gated" and not self._kernel_law.at_once
        lane, gate = self._free.pop(), EntryGate(self._law) if gated else None
        self._sources.begin(lane, index)
        self.frames[lane] = OpenFrame(index, lane, queue.head, timetable, gate, self._frame_bits)
        return self.frames[lane]

    def _fill(self, frame: OpenFrame) -> None:
        queue, cut = self.queue, self.queue.next_cut
        if frame.gate and cut is not None and cut - queue.head < frame.missing:
            # After a flush the caller sets no more ticks, and the law draws them.
            queue.join_until_cut()
            frame.gate = None
        if frame.gate:
            room = self._admit(frame, frame.gate)
        else:
            room = self._stream_room(frame) if self._spec.endless else frame.missing
        while piece := queue.take(room):
            self._load(frame, piece)
            room, frame.missing = room - len(piece.bits), frame.missing - len(piece.bits)
        if self._spec.endless:
            self._rest_if_due(frame)
        elif queue.pass_cut() and frame.missing:
            self._make_up(frame)
            frame.padding, frame.missing = frame.missing, 0
            if frame.started:
                self.controls.append(Pad(frame.index, frame.padding))

    def _admit(self, frame: OpenFrame, gate: EntryGate) -> int:
        """How many bits the gate lets into the ring on this tick."""
        due = frame.held + gate.admit(self.queue.peek() if len(self.queue) > frame.held else None)
        if not self._spec.endless:
            return due
        room = min(due, _GATED_STREAM_ROOM - self._unsettled(frame))
        frame.held = due - room if self._spec.one_length else 0
        return room

    def _make_up(self, frame: OpenFrame) -> None:
        if not self._paced:
            frame.timetable.tick = max(frame.timetable.tick, self._sources.now(frame.lane))
        self._sources.load(frame.lane, *frame.timetable.pad(frame.missing))

    def _unsettled(self, frame: OpenFrame) -> int:
        settled = self._sources.settled(frame.lane) if frame.started else 0
        return self.queue.head - frame.first_bit - settled

    def _stream_room(self, frame: OpenFrame) -> int:
        """The ring is topped up in large pieces, but never runs dry."""
        room = _STREAM_ROOM - self._unsettled(frame)
        dry = frame.timetable.tick <= self._sources.now(frame.lane) + 1
        return room if dry or room >= _STREAM_ROOM // 2 else 0

    def _rest_if_due(self, frame: OpenFrame) -> None:
        now = self._sources.now(frame.lane)
        flushed = now >= frame.timetable.tick and self.queue.pass_cut()
        if flushed or (self._timing == "free" and self.silent):
            frame.rest_tick, frame.missing = now + 1, 0
            self.controls.append(Rest(self.queue.head))

    def _load(self, frame: OpenFrame, piece: Piece) -> None:
        (bits, ticks), timetable = piece, frame.timetable
        if ticks is not None:
            timetable.enter(bits, ticks)
        elif self._paced or self._must_keep_pace(frame):
            ticks = timetable.draw(bits)
        else:
            ticks = np.array([max(timetable.tick, self._sources.now(frame.lane)) + 1])
            timetable.enter(bits[:1], ticks)
            ticks = np.append(ticks, timetable.draw(bits[1:])) if len(bits) > 1 else ticks
        self._sources.load(frame.lane, bits, ticks)

    def _must_keep_pace(self, frame: OpenFrame) -> bool:
        """Whether the law, rather than the time of its push, says when the next bit enters."""
        law, tick = self._law, frame.timetable.tick
        if tick == 0 or (isinstance(law, ArrivalLaw) and law.deterministic):
            return True
        rate = 1.0 if isinstance(law, BitLaw) else law.mean_rate
        return (tick - self._sources.now(frame.lane)) * rate > _JITTER_GAPS

    def _starved(self, frame: OpenFrame) -> bool:
        """Whether the paced clock is due to take a bit that is not there."""
        if self.queue or not self._paced:
            return False
        now = self._sources.now(frame.lane)
        return frame.timetable.tick <= now and frame.timetable.next_due() <= now + 1

    def _start(self, frame: OpenFrame) -> bool:
        now = self._sources.now(frame.lane)
        if self._buffers:
            last_idle_tick = frame.timetable.tick - 1
            if frame.missing or (not self._paced and now < last_idle_tick):
                self._sources.wait_until(frame.lane, now + (not self._paced))
                return False
            self._sources.wait_until(frame.lane, now := last_idle_tick)
        frame.started = True
        self.controls.append(Start(frame.index, now + 1))
        if frame.padding:
            self.controls.append(Pad(frame.index, frame.padding))
        return True
