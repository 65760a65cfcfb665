"""The encoder, one tick at a time, for a channel of the user's own."""

import math
from collections.abc import Sequence

import numpy as np

from sedlink.codes.events import BitSent, FrameSent, Report, WrongSettlement
from sedlink.codes.pickling import VERSION, reopen
from sedlink.codes.sending.gate import EntryGate
from sedlink.codes.sending.sender import Sender
from sedlink.codes.symbols import Padding, as_bit, as_output
from sedlink.codes.view import BeliefView, Guess, History
from sedlink.errors import InputError
from sedlink.model.arrivals import ArrivalLaw
from sedlink.model.feedback import parse_feedback
from sedlink.model.spec import SpecLike, as_spec

_BITS = np.arange(2, dtype=np.uint8)


class Encoder:
    """Call `send` on every tick, and `feedback` for each input that it returned, in order.

    >>> from sedlink import Decoder, Spec
    >>> spec = Spec(frame_bits=4)
    >>> encoder, decoder, decided = Encoder(spec), Decoder(spec), ""
    >>> for bit in [1, None, 0, 1, 1] + [None] * 20:
    ...     if (x := encoder.send(bit)) is not None:
    ...         encoder.feedback(x)  # a noiseless channel
    ...         decided += decoder.receive(x)
    >>> decided
    '1011'

    `errors` counts wrong frames, or wrong releases of the endless stream. `wrong_settlements`
    lists the positions of stream bits that are wrong for good.
    """

    def __init__(self, spec: SpecLike = None) -> None:
        self.spec = spec = as_spec(spec)
        self.errors = 0
        self.wrong_settlements: list[int] = []
        self._sender = Sender(spec, clock="gated", patient=spec.waits_out_static)
        self._history = History()
        self._grouped = parse_feedback(spec.feedback).every > 1
        self._group_guess: Guess | None = None
        self._lagging = False  # bits have had to wait, so they may come before their turn
        self._asleep = False
        self._flushed = -1, 0  # the frame that was open at its flush, and its tick then

    def __reduce__(self) -> tuple[object, ...]:
        return reopen, (type(self), VERSION), vars(self)

    def send(self, bit: int | str | None = None) -> int | None:
        """One tick, on which a bit or nothing arrived. Returns None if the channel is not used.

        It may run ahead of `feedback` as far as the spec allows. A bit that finds the frame full
        waits, and enters the next one as soon as the law allows.
        """
        arrived, sender = as_bit(bit), self._sender
        sender.check_turn()
        self._check_law(arrived)
        if arrived is not None:
            sender.push(_BITS[arrived : arrived + 1])
        self._asleep = arrived is None and (self._asleep or self._should_sleep())
        if self._asleep:
            self._lagging = True  # the next bit cannot know where a schedule stood still
            return None
        if self._grouped and not self._within_group:
            self._group_guess = self._open_guess()
        round_ = sender.send()
        if not (round_ and round_.uses):
            return None
        self._note(round_.reports)
        return round_.uses[-1]

    def feedback(self, y: int) -> None:
        """The output for the oldest input that lacks one. If it is early, it waits until due."""
        self._note(self._sender.feedback(as_output(y, self.spec.dmc)))

    def flush(self) -> Padding:
        """End the frame of the last bit. Pass the result to the decoder's `expect_padding`.

        Returns the number of padding bits. The endless stream rests instead, and returns the
        number of bits it holds; it can do so only between ticks, and while no bit is waiting.
        """
        if self.spec.endless:
            if self.spec.feedback == "instant":
                self._sender.check_turn()
            if self._sender.waiting:
                raise InputError("the stream cannot rest while bits wait: send(None), then flush")
            self._asleep = False
        padding, frame = self._sender.flush(), self._sender.framer.frames.get(0)
        if padding and frame and frame.index == padding.frame:
            self._flushed = frame.index, self._sender.sources.now(0)
        return padding

    def guess(self, start: int = 0) -> Guess:
        """What the decoder's `guess` was after the last output that is due back."""
        frame = self._sender.framer.frames.get(0)
        guess = self._group_guess if self._within_group else self._open_guess()
        size = (self.spec.frame_bits or math.inf) - (frame.padding if frame else 0)
        return self._history.guess(start, guess, size, self._sender.late)

    def view(self) -> BeliefView | None:
        """The belief after the last feedback that is due, and the true string."""
        return self._sender.view()

    @property
    def _within_group(self) -> bool:
        """Under every:K, whether the belief has moved on to ticks whose outputs are not back."""
        return self._grouped and bool(self._sender.beliefs.states[0]["prepared"])

    def _open_guess(self) -> Guess | None:
        frame, beliefs = self._sender.framer.frames.get(0), self._sender.beliefs
        if frame and frame.started and beliefs.states[0]["tick"] > beliefs.states[0]["prepared"]:
            return beliefs.guess(0, frame.first_bit)
        return None

    def _note(self, reports: Sequence[Report]) -> None:
        sender = self._sender
        for report in reports:
            if isinstance(report, FrameSent):
                confidence = float(sender.beliefs.states[0]["confidence"])
                self._history.add(sender.beliefs.decided(0, 0, report.bit_count), confidence)
                # A frame that stopped before its flush was returned with bits that never came.
                index, tick = self._flushed
                self.errors += report.wrong or (report.index == index and report.ticks <= tick)
            elif isinstance(report, WrongSettlement):
                self.wrong_settlements.append(report.position)
            elif isinstance(report, BitSent):
                self.errors += report.wrong
        if self.spec.endless and sender.settled > len(self._history):
            end = sender.sources.settled(0)
            self._history.add(
                sender.beliefs.decided(0, end - sender.settled + len(self._history), end)
            )
        if reports and not sender.framer.frames:
            self._lagging = sender.waiting > 0

    def _check_law(self, bit: int | None) -> None:
        """Only a tick on which nothing else is waiting has to be one that the law allows."""
        framer, queue = self._sender.framer, self._sender.framer.queue
        frame = framer.filling
        if queue.head != queue.tail or (frame and queue.ends_with_cut):
            return
        if not framer.frames and bit is not None:
            EntryGate(self.spec.law).require(bit)
        elif frame and frame.gate and frame.missing and (bit is None or not self._lagging):
            frame.gate.require(bit)

    def _should_sleep(self) -> bool:
        """A silent stream stops using the channel once it has said all, or would invent bits."""
        sender, law = self._sender, self.spec.law
        frame, queue = sender.framer.filling, sender.framer.queue
        if (
            not (self.spec.endless and frame and sender.released >= queue.tail)
            or queue.ends_with_cut
        ):
            return False
        assert isinstance(law, ArrivalLaw)
        if sender.sources.now(0) - frame.timetable.tick < law.longest_likely_silence:
            return False
        view = sender.view()
        if sender.settled >= queue.tail or view is None or view.truth is None:
            return True
        no_more_bits = sum(each.mass for each in view.sets if each.length <= view.truth[0])
        return no_more_bits < math.sqrt(self.spec.epsilon)
