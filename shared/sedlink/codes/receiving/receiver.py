"""The receiving end of a link, with no I/O. It has the spec, the outputs and the controls."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from sedlink.codes.belief.beliefs import STOPPED
from sedlink.codes.belief.lanes import STREAM_LANE, make_beliefs
from sedlink.codes.events import (
    Check,
    Control,
    Decision,
    FrameDecided,
    Pad,
    Position,
    Rest,
    Start,
)
from sedlink.codes.kernel.data.layout import Floats
from sedlink.codes.pickling import restore
from sedlink.codes.receiving.releases import Releases
from sedlink.codes.view import BeliefView, Guess
from sedlink.errors import OutOfStepError
from sedlink.model.channel import Channel
from sedlink.model.feedback import parse_feedback
from sedlink.model.spec import Spec


@dataclass(slots=True)
class _Incoming:
    """A frame, or a stretch of the stream, that has yet to be given out or checked."""

    index: int
    lane: int
    first_round: int  # the round that is, or would have been, its tick 1
    padding: int = 0
    resting: bool = False
    digests: deque[int] = field(default_factory=deque)  # that await the encoder's
    bits: str | None = None  # this and the rest are set when it stops
    ticks: int = 0
    confidence: float = 0.0

    __setstate__ = restore


class Receiver:
    """A frame is given out once its `Check` agrees.

    `channel` replaces the spec's with the encoder's exact numbers. `released` holds the bits of
    the stream after `start.bit` that were shown before a break, so that corrections can follow.
    """

    __setstate__ = restore
    _awaits_checks = True

    def __init__(
        self,
        spec: Spec,
        *,
        lanes: int = 1,
        start: Position = Position(),  # noqa: B008 (immutable)
        channel: Channel | None = None,
        released: str = "",
    ) -> None:
        self.beliefs = make_beliefs(spec, channel or spec.dmc, lanes)
        self._frame_bits, self._feedback = spec.frame_bits or 0, parse_feedback(spec.feedback)
        self._stream = Releases(self.beliefs, start.bit, released) if spec.endless else None
        self._next, self._next_start = start, start.frame
        # A frame that has stopped is sent on until the encoder hears of that, in its last round.
        self._lanes, self._last_rounds = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._leaving: set[int] = set()  # those rounds
        self._free, self._most_lanes = list(range(lanes - 1, -1, -1)), lanes
        self._in_lane: dict[int, _Incoming] = {}
        self._frames: dict[int, _Incoming] = {}
        self._watched: _Incoming | None = None
        self._rounds = 0

    @property
    def next_start(self) -> int | None:
        """The frame that may start now, or None while no lane is free."""
        if len(self._lanes) == self._most_lanes:
            return None
        return self._stream.settled if self._stream else self._next_start

    @property
    def watched(self) -> int | None:
        """The lane that `view` shows."""
        frame = self._oldest_open() or self._watched
        return frame.lane if frame else None

    @property
    def channel_estimate(self) -> Floats:
        """The mean matrix under the belief that `view` shows."""
        return self.beliefs.channel_estimate(self.watched)

    @property
    def stalled(self) -> bool:
        """Whether the oldest open frame waits for the channel to come out of a long fade."""
        frame = self._oldest_open()
        return frame is not None and self.beliefs.in_long_fade(frame.lane)

    def control(self, message: Control) -> list[Decision]:
        stream, frame = self._stream, self._frames.get(getattr(message, "frame", -1))
        match message:
            case Start(index, tick) if index == self.next_start and tick >= 1:
                self._start(index, tick)
                return []
            case Pad(_, count) if frame and 0 < count < self._frame_bits:
                frame.padding = count
                return []
            case Rest(bits) if stream and self._may_rest_at(bits):
                self._in_lane[STREAM_LANE].resting = True
                return stream.rest(bits)
            case Check(index, digest) if frame and frame.digests:
                _compare(index, digest, frame.digests[0])
                frame.digests.popleft()
                return self._deliver()
        raise OutOfStepError(f"{message} does not fit the decoder's open frames")

    def receive(self, outputs: bytes) -> list[Decision]:
        """One output for each frame that the encoder has open."""
        lanes = self._lanes
        if len(outputs) != len(lanes) or not outputs:
            raise OutOfStepError(f"{len(outputs)} outputs came for {len(lanes)} open frames")
        self.beliefs.prepare(lanes)
        ended = self.beliefs.observe(lanes, bytes(outputs))
        self._rounds += 1
        decisions = self._stream.read() if self._stream and self._in_lane else []
        if ended:
            self._end_segments(ended)
            decisions += self._deliver()
        if self._rounds in self._leaving:
            self._leaving.remove(self._rounds)
            staying = self._last_rounds != self._rounds
            self._lanes, self._last_rounds = self._lanes[staying], self._last_rounds[staying]
        return decisions

    def guess(self) -> Guess:
        """The bits that follow those given out as frames, or as settled."""
        start = self._stream.settled if self._stream else self._next.bit
        bits, parts = "", [np.zeros(0)]
        for frame in self._frames.values():
            size = self._frame_bits - frame.padding if self._frame_bits else None
            if frame.bits is not None:
                bits += frame.bits[:size]
                parts.append(np.full(size or 0, frame.confidence))
                continue
            if self.beliefs.states[frame.lane]["tick"] > 0:
                guess = self.beliefs.guess(frame.lane, 0)
                bits += guess.bits[:size]
                parts.append(guess.confidence[:size])
            break
        return Guess(start, bits, np.concatenate(parts))

    def view(self) -> BeliefView | None:
        """The oldest open frame, or with none open the one that has just stopped."""
        frame = self._oldest_open() or self._watched
        if frame is None:
            return None
        tick = frame.ticks or self._rounds - frame.first_round
        return self.beliefs.view(frame.lane, frame.index, tick)

    def _oldest_open(self) -> _Incoming | None:
        return next(iter(self._in_lane.values()), None)

    def _may_rest_at(self, bits: int) -> bool:
        stretch = self._oldest_open()
        if stretch is None or stretch.resting:
            return False
        return 0 < bits - stretch.index <= self._rounds - stretch.first_round

    def _start(self, index: int, tick: int) -> None:
        lane = self._free.pop()
        self.beliefs.begin(lane, index)
        self._lanes = np.concatenate([self._lanes, [lane]])
        self._last_rounds = np.concatenate([self._last_rounds, [0]])
        self._in_lane[lane] = self._frames[index] = _Incoming(index, lane, self._rounds - tick + 1)
        self._next_start += 1
        if self._stream:
            self._stream.begin_stretch()

    def _end_segments(self, lanes: list[int]) -> None:
        beliefs, stops = self.beliefs, np.zeros(self._most_lanes, bool)
        for lane in lanes:
            frame, state = self._in_lane[lane], beliefs.states[lane]
            if self._awaits_checks and (state["stopped"] or self._stream):
                frame.digests.append(beliefs.digest(lane))
            if state["stopped"]:
                frame.bits = beliefs.decided(lane, 0, self._frame_bits)
                frame.ticks = self._rounds - frame.first_round
                frame.confidence = float(state["confidence"])
                self._watched, stops[lane] = self._in_lane.pop(lane), True
                self._free.append(lane)
        self._leaving.add(heard := self._feedback.heard(self._rounds))
        stopped = (self._lanes != STOPPED) & stops[self._lanes]
        self._lanes[stopped], self._last_rounds[stopped] = STOPPED, heard

    def _deliver(self) -> list[Decision]:
        """Give out the oldest frames, as far as they have stopped and are checked."""
        decisions: list[Decision] = []
        while (frame := next(iter(self._frames.values()), None)) and not frame.digests:
            if frame.bits is None:
                break
            del self._frames[frame.index]
            if not self._stream:
                bits, first = frame.bits[: self._frame_bits - frame.padding], self._next.bit
                decisions.append(
                    FrameDecided(frame.index, first, bits, frame.ticks, frame.confidence)
                )
                self._next = Position(frame.index + 1, first + len(bits))
        return decisions


def _compare(frame: int, encoders: int, decoders: int) -> None:
    if encoders != decoders:
        raise OutOfStepError(
            f"the two ends hold different beliefs in frame {frame}: "
            "run the same release of sedlink at both"
        )
