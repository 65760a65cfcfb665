"""The sending end of a link, with no I/O: bits in, rounds of channel uses out."""

import math
from collections import deque
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sedlink.codes.belief.beliefs import STOPPED
from sedlink.codes.belief.lanes import STREAM_LANE, make_beliefs
from sedlink.codes.belief.type_sets import TypeSetBeliefs
from sedlink.codes.events import (
    USE,
    BitSent,
    Check,
    FrameSent,
    Position,
    Report,
    Round,
    Segment,
    WrongSettlement,
)
from sedlink.codes.kernel.data.layout import Floats, Structs
from sedlink.codes.kernel.entries.lanes import Lanes, count_ticks, log_uses
from sedlink.codes.noise import check_seed
from sedlink.codes.pickling import restore
from sedlink.codes.sending.framer import Framer, OpenFrame, Timing
from sedlink.codes.sending.queue import Piece
from sedlink.codes.sending.sources import Sources
from sedlink.codes.sending.timetable import Ticks
from sedlink.codes.symbols import Padding
from sedlink.codes.view import BeliefView
from sedlink.errors import ImpossibleOutputError, OutOfStepError, StuckFrameError
from sedlink.model.bits import Bits
from sedlink.model.feedback import parse_feedback
from sedlink.model.limits.prospects import patience_ticks
from sedlink.model.spec import Spec

# `learnt_channel` follows about this many of each busy lane's latest ticks.
_LEARNING_TICKS = 200


@dataclass(slots=True)
class _Flight:
    """A round that the beliefs have yet to take in."""

    lanes: Lanes
    uses: Structs
    outputs: bytes = b""

    __setstate__ = restore


class Sender:
    """Call `send` while `may_send`, and `feedback` for each round that had uses, in order.

    Feedback that comes early waits until it is due, so results never depend on when it comes.
    A `patient` sender never gives up on a frame.
    """

    __setstate__ = restore

    def __init__(
        self,
        spec: Spec,
        *,
        seed: int = 0,
        lanes: int = 1,
        clock: Timing = "paced",
        start: Position = Position(),  # noqa: B008 (immutable)
        patient: bool = False,
    ) -> None:
        self.beliefs = make_beliefs(spec, spec.dmc, lanes)
        self.sources = Sources(self.beliefs)
        self.framer = Framer(spec, self.sources, check_seed(seed), clock, start)
        self.counts = np.zeros(spec.dmc.matrix.shape, np.int64)
        """How often each input x has come out as each output y."""
        self.ticks = 0
        self.in_flight = 0
        """Rounds that await their feedback."""
        self.released = self.settled = start.bit
        """How many bits of the endless stream the decoder is known to have released and settled."""
        self._spec, self._feedback = spec, parse_feedback(spec.feedback)
        self._matrix = spec.dmc.matrix.copy()
        self._patience_ticks = math.inf if patient else self._overdue_ticks
        self._lanes: Lanes = np.zeros(0, np.int64)
        self._flights: deque[_Flight] = deque()
        self._sent = self._due = self._used = 0  # counts of rounds
        self._watched: int | None = None
        self._settled_tick = 0
        self._learnt = self.beliefs.channel_estimate(None)
        self._learnt_ticks = self._last_frame_ticks = self._busy_lanes = 0

    @property
    def may_send(self) -> bool:
        """False while the next round needs feedback that has not come."""
        return self._used == self._due

    @property
    def late(self) -> int:
        """Rounds sent whose outputs the beliefs have yet to take in."""
        return len(self._flights)

    @property
    def waiting(self) -> int:
        """Bits pushed but not yet in a frame."""
        return len(self.framer.queue)

    @property
    def stalled(self) -> bool:
        """Whether the oldest open frame waits out a long fade, or has outlasted all patience."""
        if len(self._lanes) == 0:
            return False
        frame = self.framer.frames[int(self._lanes[0])]
        overdue = self._waited(frame) > self._overdue_ticks
        return overdue or self.beliefs.in_long_fade(frame.lane)

    @property
    def watched(self) -> int | None:
        """The lane to show: the oldest open one, or else the one that has just stopped."""
        return int(self._lanes[0]) if len(self._lanes) else self._watched

    @property
    def learnt_channel(self) -> Floats:
        """The mean matrix under the stream's belief, or under those of the latest frames.

        A young frame has little but the prior, so an open one speaks only once it is overdue.
        """
        lane = self.watched
        overdue = (
            lane is not None and self.beliefs.states[lane]["tick"] > 2 * self._last_frame_ticks
        )
        return self.beliefs.channel_estimate(lane) if overdue else self._learnt

    def push(self, bits: Bits, arrival_ticks: Ticks | None = None) -> None:
        """Queue bits. Their ticks, if given, count within their frames."""
        self.framer.queue.push(Piece(bits, arrival_ticks))

    def flush(self) -> Padding:
        """Pad the frame that holds the last bit pushed, or rest the stream after that bit."""
        return self.framer.flush()

    def check_turn(self) -> None:
        if self._used < self._due:
            raise OutOfStepError(
                f"with feedback {self._spec.feedback}, the next input needs "
                f"{self._due - self._used} more output(s) fed back: give that feedback first"
            )

    def send(self) -> Round | None:
        """The next round, or None if there is nothing to do until a push or a flush."""
        self.check_turn()
        framer = self.framer
        # Frames start together with a group of outputs, so that all lanes wait for the same ones.
        starting, ticking = framer.prepare(self._sent % self._feedback.every == 0)
        if starting:
            for frame in starting:
                self.beliefs.begin(frame.lane, frame.index)
            self._lanes = np.append(self._lanes, [frame.lane for frame in starting])
            self._busy_lanes = len(self._lanes)
        if not (ticking or framer.controls):
            return None
        controls, lanes = tuple(framer.controls), self._lanes
        framer.controls.clear()
        if not (ticking and len(lanes)):
            return Round(controls, b"")

        uses = np.empty(len(lanes), USE)
        count_ticks(self.sources.rings, lanes, uses)
        self._prepare(lanes)
        self.beliefs.choose_inputs(self.sources.rings, lanes, uses)
        self._flights.append(_Flight(lanes, uses))
        self._sent += 1
        self.in_flight += 1
        self._due = self._feedback.due(self._sent)
        return Round(controls, uses.tobytes(), self._catch_up() if self._flights[0].outputs else ())

    def feedback(self, outputs: bytes) -> list[Report]:
        """The outputs of the oldest round in flight."""
        flight, outputs = self._flights[-self.in_flight] if self.in_flight else None, bytes(outputs)
        if flight is None or len(outputs) != len(flight.lanes):
            sent = len(flight.lanes) if flight else 0
            raise OutOfStepError(f"{len(outputs)} outputs were fed back for {sent} inputs")
        rings = self.sources.rings
        if place := log_uses(rings, flight.lanes, flight.uses, outputs, self._matrix, self.counts):
            raise ImpossibleOutputError(
                f"the channel turned input {flight.uses[place - 1]['x']} into output "
                f"{outputs[place - 1]}, which the spec's matrix calls impossible: "
                "correct the spec's channel, or the true one"
            )
        flight.outputs = outputs
        self.in_flight -= 1
        self.ticks += len(outputs)
        return self._catch_up()

    def view(self) -> BeliefView | None:
        lane = self.watched
        return None if lane is None else self.sources.view(lane)

    def recent(self) -> Segment | None:
        """The unfinished segment of the oldest open frame."""
        if len(self._lanes) == 0:
            return None
        frame = self.framer.frames[int(self._lanes[0])]
        return self.sources.segment(frame.lane, frame.rest_tick)

    def unheard(self) -> list[tuple[Structs, bytes]]:
        """The uses of each round that the beliefs lack, with its outputs if they came early."""
        return [(flight.uses, flight.outputs) for flight in self._flights]

    def outcome(self, frame: OpenFrame) -> FrameSent:
        """A frame's score, if it were to stop on its belief's present tick."""
        size = self._spec.frame_bits or 0
        whole = not frame.missing or self.framer.complete(frame)
        count, lane = size - frame.padding, frame.lane
        delay, wrong = self.sources.score(lane, 0, count, size - 1)
        ticks, unheard = self.sources.belief_tick(lane), self.sources.now(lane)
        return FrameSent(
            frame.index, frame.first_bit, count, ticks, delay, wrong or not whole, unheard - ticks
        )

    @cached_property
    def _overdue_ticks(self) -> int:
        return patience_ticks(self._spec)

    def _prepare(self, lanes: Lanes) -> None:
        """The stream's belief learns of a rest on the same tick as the decoder's."""
        if self._spec.endless and lanes[0] != STOPPED:
            frame, state = self.framer.frames[STREAM_LANE], self.beliefs.states[STREAM_LANE]
            if frame.rest_tick and frame.rest_tick == state["tick"] + 1 and not state["prepared"]:
                assert isinstance(self.beliefs, TypeSetBeliefs)
                self.beliefs.rest(STREAM_LANE, self.framer.queue.head - frame.first_bit)
                self.released = max(min(self.released, self.framer.queue.head), self.settled)
        self.beliefs.prepare(lanes)

    def _catch_up(self) -> list[Report]:
        """Take in the outputs that have come and are due."""
        reports: list[Report] = []
        while self._used < self._due and self._flights[0].outputs:
            flight = self._flights.popleft()
            self._used += 1
            if self._feedback.every > 1:
                self._prepare(flight.lanes)
            ended = self.beliefs.observe(flight.lanes, flight.outputs)
            if self._spec.endless and flight.lanes[0] != STOPPED:
                reports += self._score_stream()
            if ended:
                reports += self._end_segments(ended)
        return reports

    def _score_stream(self) -> list[Report]:
        """A bit that had not arrived is wrong, whatever it turns out to be, and has no delay."""
        state, origin = self.beliefs.states[STREAM_LANE], self.framer.frames[STREAM_LANE].first_bit
        confident, settled = origin + int(state["confident"]), origin + int(state["settled"])
        tick = int(state["tick"])
        reports: list[Report] = []
        for bit in range(self.released - origin, confident - origin):
            delay, wrong = self.sources.score(STREAM_LANE, bit, bit + 1, bit)
            reports.append(BitSent(origin + bit, max(delay, 0), wrong or delay < 0, tick))
        for bit in range(self.settled - origin, settled - origin):
            delay, wrong = self.sources.score(STREAM_LANE, bit, bit + 1, bit)
            reports += [WrongSettlement(origin + bit)] * (wrong or delay < 0)
        if settled > self.settled or settled >= self.framer.queue.head or tick == 1:
            self.settled, self._settled_tick = settled, tick
        self.released = max(self.released, confident)
        return reports

    def _end_segments(self, lanes: list[int]) -> list[Report]:
        reports: list[Report] = []
        endless, stopped = self._spec.endless, []
        for lane in lanes:
            frame, stops = self.framer.frames[lane], self.beliefs.states[lane]["stopped"]
            reports.append(segment := self.sources.segment(lane, frame.rest_tick, close=True))
            if not stops:
                self._check_patience(frame)
            elif endless:
                self.framer.close(lane, self.settled - frame.first_bit)
            else:
                reports.append(outcome := self.outcome(frame))
                self.framer.close(lane, outcome.bit_count)
                if self.beliefs.channel.hidden:
                    self._learn(lane)
            stopped += [lane] * bool(stops)
            if stops or endless:
                self.framer.controls.append(Check(frame.index, segment.digest))
        if stopped:
            ends = np.zeros(len(self.beliefs.states) + 1, bool)
            ends[stopped] = True
            self._lanes, self._watched = self._lanes[~ends[self._lanes]], stopped[-1]
            for flight in self._flights:
                flight.lanes = np.where(ends[flight.lanes], STOPPED, flight.lanes)
        return reports

    def _learn(self, lane: int) -> None:
        ticks = self._last_frame_ticks = int(self.beliefs.states[lane]["tick"])
        self._learnt_ticks += ticks
        share = ticks / min(self._learnt_ticks, _LEARNING_TICKS * self._busy_lanes)
        step = self.beliefs.channel_estimate(lane) - self._learnt
        self._learnt = self._learnt + step * min(share, 1)

    def _waited(self, frame: OpenFrame) -> int:
        """Ticks since a frame's last bit arrived, or since the stream last settled one."""
        now = self.sources.now(frame.lane)
        if self._spec.endless:
            return now - self._settled_tick if self.beliefs.states[frame.lane]["tick"] > 1 else 0
        return 0 if frame.missing else now - frame.timetable.tick

    def _check_patience(self, frame: OpenFrame) -> None:
        if (waited := self._waited(frame)) > self._patience_ticks:
            what = f"bit {self.settled}" if self._spec.endless else f"frame {frame.index}"
            or_merging = ". If they agree, lower merge_below" if self._spec.merge_below else ""
            raise StuckFrameError(
                f"{what} is undecided {waited} ticks after it arrived: the channel is far "
                f"from the spec's. Correct the spec's channel, or the true one{or_merging}"
            )
