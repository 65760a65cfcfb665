"""The decoder, one tick at a time, for a channel of the user's own."""

from sedlink.codes.events import (
    Correction,
    Decision,
    FrameDecided,
    Pad,
    Release,
    Rest,
    Settlement,
    Start,
)
from sedlink.codes.pickling import VERSION, reopen
from sedlink.codes.receiving.receiver import Receiver
from sedlink.codes.symbols import Padding, as_output
from sedlink.codes.view import BeliefView, Guess, History
from sedlink.errors import ImpossibleOutputError, InputError
from sedlink.model.notation import Floats, whole_number
from sedlink.model.spec import SpecLike, as_spec


class Decoder:
    """Call `receive` for every use of the channel. `Encoder` has an example.

    In the endless stream, `corrections` lists the changes to bits already returned, and the first
    `settled` bits will never change. With frames, every bit is settled when it is returned,
    unless late feedback lets a frame stop just before a flush: its padding is then withdrawn.
    """

    def __init__(self, spec: SpecLike = None) -> None:
        self.spec = as_spec(spec)
        self.corrections: list[Correction] = []
        self.settled = 0
        self._receiver = Receiver(self.spec, awaits_checks=False)
        self._history = History()
        self._frame = 0
        self._padding: dict[int, int] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return reopen, (type(self), VERSION), vars(self)

    def receive(self, y: int) -> str:
        """Take one output. Returns the bits decided on this tick, which mostly are none."""
        output = as_output(y, self.spec.dmc)
        if not self.spec.dmc.matrix[:, output[0]].any():
            raise ImpossibleOutputError(f"the spec's channel never gives output {output[0]}")
        if (index := self._receiver.next_start) is not None:
            self._receiver.control(Start(index))
        # Under late feedback, the next frame is not open as soon as one is decided.
        if self._padding and self._frame in self._padding and self._receiver.is_open(self._frame):
            self._receiver.control(Pad(self._frame, self._padding.pop(self._frame)))
        return self._note(self._receiver.receive(output))

    def expect_padding(self, count: int, frame: int | None = None) -> None:
        """Take what the encoder's `flush` returned, before the next output.

        That count knows its frame. If it has travelled as a plain number, give its `.frame` too.
        """
        frame = count.frame if isinstance(count, Padding) else frame
        count = whole_number(count, "padding")
        if count == 0:
            return
        if self.spec.frame_bits is None:
            self._note(self._receiver.control(Rest(count)))
        elif count in range(self.spec.frame_bits):
            frame = self._frame if frame is None else whole_number(frame, "frame")
            if frame >= self._frame:
                self._padding[frame] = count
            else:
                self._note(self._receiver.withdraw(Pad(frame, count)))
        else:
            raise InputError(f"padding must be 0 to {self.spec.frame_bits - 1} bits, not {count!r}")

    def guess(self, start: int = 0) -> Guess:
        """The likeliest value of every bit from index `start` on, decided or not."""
        return self._history.guess(start, self._receiver.guess())

    @property
    def channel_estimate(self) -> Floats:
        """The channel's mean matrix under the belief. Each frame learns it afresh."""
        return self._receiver.channel_estimate

    def view(self) -> BeliefView | None:
        """The belief after the last output."""
        return self._receiver.view()

    def _note(self, decisions: list[Decision]) -> str:
        for decision in decisions:
            if isinstance(decision, Correction):
                self.corrections.append(decision)
                if decision.position < self.settled:
                    self.settled = decision.position
                    self._history.cut(self.settled)
            elif isinstance(decision, FrameDecided | Settlement):
                self.settled += len(decision.bits)
                self._frame += isinstance(decision, FrameDecided)
                self._history.add(decision.bits, getattr(decision, "confidence", 1.0))
        return "".join(each.bits for each in decisions if isinstance(each, FrameDecided | Release))
