"""The sender behind `Encoder`: one lane, whose ticks and arrivals the caller sets."""

import math
from dataclasses import replace

import numpy as np

from sedlink.codes.events import Acknowledged, FrameSent, Report, Round
from sedlink.codes.sending.framer import OpenFrame
from sedlink.codes.sending.sender import Sender
from sedlink.codes.sending.timetable import Ticks
from sedlink.codes.symbols import Padding
from sedlink.codes.view import NO_GUESS, Guess
from sedlink.errors import InputError
from sedlink.model.bits import Bits
from sedlink.model.spec import Spec

_BITS = np.arange(2, dtype=np.uint8)


class SteppedSender(Sender):
    """No control reaches its decoder, but for what the caller passes on from `flush`."""

    _lagging = False  # bits have had to wait, so they may come before their turn
    _asleep = False
    _flushed = -1, 0  # the frame that was open at its flush, and its tick then
    # The belief's, from before it moved on to ticks whose outputs are not back.
    _group_guess: Guess | None = None
    _heard_digest: int | None = None

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec, clock="gated", patient=spec.waits_out_static)

    @property
    def waiting(self) -> int:
        """Bits that have yet to enter: those in the queue, and those that await their tick."""
        frame = self.framer.frames.get(0)
        return super().waiting + (max(self.sources.ahead(0) - frame.padding, 0) if frame else 0)

    @property
    def digest(self) -> int:
        return (self._moved_on and self._heard_digest) or self.beliefs.fingerprint(0)

    def push(self, bits: Bits, arrival_ticks: Ticks | None = None) -> None:
        super().push(bits, arrival_ticks)
        self._lagging, self._asleep = True, False

    def step(self, bit: int | None) -> Round | None:
        """One tick, on which a bit or nothing arrived."""
        self.check_turn()
        self.framer.require(bit, early=self._lagging)
        if bit is not None:
            super().push(_BITS[bit : bit + 1])
        self._asleep = bit is None and (self._asleep or (self.framer.silent and self._said_all()))
        if self._asleep:
            self._lagging = True  # the next bit cannot know where a schedule stood still
            return None
        # Under late:D, only a frame's first ticks leave the belief moved on after their feedback.
        late, every = self._feedback
        if (every > 1 or (late and not self.framer.frames)) and not self._moved_on:
            self._heard_digest, self._group_guess = self.digest, self._open_guess()
        return self.send()

    def flush(self) -> Padding:
        if self._spec.endless:
            if self._feedback.depth == 1:
                self.check_turn()
            if self.waiting:
                raise InputError(
                    f"the stream cannot rest while bits wait ({self.waiting}): "
                    "call send(None) until the encoder's `waiting` is 0, then flush"
                )
            self._asleep = False
        padding, frame = super().flush(), self.framer.frames.get(0)
        if padding and frame and frame.index == padding.frame:
            self._flushed = frame.index, self.sources.now(0)
        return padding

    def guess(self) -> Guess:
        grouped = self._feedback.every > 1 and self._moved_on
        guess = (self._group_guess if grouped else self._open_guess()) or NO_GUESS
        frame, size = self.framer.frames.get(0), self._spec.frame_bits
        span = slice(size - frame.padding if frame and size else None)
        return replace(
            guess, bits=guess.bits[span], confidence=guess.confidence[span], late=self.late
        )

    def outcome(self, frame: OpenFrame) -> FrameSent:
        """A frame that stopped before its flush was given out with bits that never came."""
        sent, (index, tick) = super().outcome(frame), self._flushed
        return replace(sent, wrong=True) if sent.index == index and sent.ticks <= tick else sent

    @property
    def _moved_on(self) -> bool:
        return bool(self.beliefs.states[0]["prepared"])

    def _open_guess(self) -> Guess | None:
        frame = self.framer.frames.get(0)
        if frame and frame.started and self.beliefs.states[0]["tick"] > self._moved_on:
            return self.beliefs.guess(0, frame.first_bit)
        return None

    def _said_all(self) -> bool:
        """Whether the decoder has every bit, and more ticks could only make it invent some."""
        bits = self.framer.queue.tail
        if self.released < bits:
            return False
        view = self.view()
        if self.settled >= bits or view is None or view.truth is None:
            return True
        no_more_bits = sum(each.mass for each in view.sets if each.length <= view.truth[0])
        return no_more_bits < math.sqrt(self._spec.epsilon)

    def _catch_up(self) -> list[Report]:
        settled, reports = self.settled, super()._catch_up()
        if newly := self.settled - settled:
            end = self.sources.settled(0)
            reports.append(Acknowledged(self.beliefs.decided(0, end - newly, end)))
        elif reports and isinstance(sent := reports[-1], FrameSent):
            confidence = float(self.beliefs.states[0]["confidence"])
            reports.append(Acknowledged(self.beliefs.decided(0, 0, sent.bit_count), confidence))
        if reports and not self.framer.frames:
            self._lagging = self.waiting > 0
        return reports
