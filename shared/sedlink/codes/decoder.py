"""The decoder, one tick at a time, for a channel of the user's own."""

from sedlink.codes.end import End
from sedlink.codes.events import Correction, Decision, FrameDecided, Release, Settlement
from sedlink.codes.receiving.stepped import SteppedReceiver
from sedlink.codes.symbols import Padding, as_output
from sedlink.errors import ImpossibleOutputError, InputError
from sedlink.model.notation import Floats, whole_number
from sedlink.model.spec import SpecLike, as_spec


class Decoder(End[SteppedReceiver]):
    """Call `receive` for every use of the channel. `Encoder` has an example.

    In the endless stream, `corrections` lists the changes to bits already returned, and the first
    `settled` bits will never change. With frames, every bit is settled when it is returned,
    unless late feedback lets a frame stop just before a flush: its padding is then withdrawn.
    """

    def __init__(self, spec: SpecLike = None) -> None:
        spec = as_spec(spec)
        super().__init__(spec, SteppedReceiver(spec))
        self.corrections: list[Correction] = []
        self.settled = 0

    def receive(self, y: int) -> str:
        """Take one output. Returns the bits decided on this tick, which mostly are none."""
        output = as_output(y, self.spec.dmc)
        if not self.spec.dmc.matrix[:, output[0]].any():
            raise ImpossibleOutputError(f"the spec's channel never gives output {output[0]}")
        with self._lock:
            return self._note(self._inner.step(output))

    def expect_padding(self, count: int, frame: int | None = None) -> None:
        """Take what the encoder's `flush` returned, before the next output.

        That count knows its frame. If it has travelled as a plain number, give its `.frame` too.
        """
        frame = count.frame if isinstance(count, Padding) else frame
        count, size = whole_number(count, "padding"), self.spec.frame_bits
        if size and count >= size:
            raise InputError(f"padding must be 0 to {size - 1} bits, not {count!r}")
        frame = None if frame is None else whole_number(frame, "frame")
        if count:
            with self._lock:
                self._note(self._inner.pad(count, frame) if size else self._inner.rest(count))

    @property
    def channel_estimate(self) -> Floats:
        """The channel's mean matrix under the belief. Each frame learns it afresh."""
        with self._lock:
            return self._inner.channel_estimate

    def _note(self, decisions: list[Decision]) -> str:
        for decision in decisions:
            if isinstance(decision, Correction):
                self.corrections.append(decision)
                if decision.position < self.settled:
                    self.settled = decision.position
                    self._history.cut(self.settled)
            elif isinstance(decision, FrameDecided | Settlement):
                self.settled += len(decision.bits)
                self._history.add(decision.bits, getattr(decision, "confidence", 1.0))
        return "".join(each.bits for each in decisions if isinstance(each, FrameDecided | Release))
