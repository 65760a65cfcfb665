"""The decoder, one tick at a time, for a channel of the user's own."""

from sedlink.codes.duplex.receiver import DuplexReceiver
from sedlink.codes.end import End
from sedlink.codes.events import Correction, Decision, FrameDecided, Release, Settlement
from sedlink.codes.receiving.stepped import SteppedReceiver
from sedlink.codes.symbols import Padding, as_output
from sedlink.errors import ImpossibleOutputError, InputError
from sedlink.model.notation import Floats, whole_number
from sedlink.model.spec import SpecLike, as_spec


class Decoder(End[SteppedReceiver | DuplexReceiver]):
    """Call `receive` for every use of the channel. `Encoder` has an example.

    In the endless stream, `corrections` lists the changes to bits already returned, and the first
    `settled` bits will never change. With frames, every bit is settled when it is returned,
    unless late feedback lets a frame stop just before a flush: its padding is then withdrawn.
    """

    def __init__(self, spec: SpecLike = None) -> None:
        spec = as_spec(spec)
        super().__init__(
            spec, DuplexReceiver(spec) if spec.feedback_channel else SteppedReceiver(spec)
        )
        self.corrections: list[Correction] = []
        self.settled = 0

    def receive(self, y: int | None) -> str:
        """Take one output. Returns the bits decided on this tick, which mostly are none.

        With a `feedback_channel`, None is an output that was lost.
        """
        inner, channel = self._inner, self.spec.dmc
        with self._lock:
            if isinstance(inner, DuplexReceiver):
                decisions = inner.receive(None if y is None else as_output(y, channel)[0])
            elif any(channel.matrix[:, (output := as_output(y, channel))[0]]):
                decisions = inner.step(output)
            else:
                raise ImpossibleOutputError(f"the spec's channel never gives output {output[0]}")
            self._count_tick()
            return self._note(decisions)

    def reply(self) -> list[int]:
        """With a `feedback_channel`: the inputs of the way back, for the last output."""
        if not isinstance(self._inner, DuplexReceiver):
            raise InputError("a decoder replies only if its spec has a feedback_channel")
        with self._lock:
            return list(self._inner.reply())

    def skip_to(self, tick: int) -> str:
        """With a `feedback_channel`: `receive` for all ticks up to this one, which were lost."""
        with self._lock:
            self._jump_far(tick)
            return "".join(self.receive(None) for _ in range(self._ticks, tick))

    def expect_padding(self, count: int, frame: int | None = None) -> None:
        """Take what the encoder's `flush` returned, before the next output.

        That count knows its frame. If it has travelled as a plain number, give its `.frame` too.
        """
        frame = count.frame if isinstance(count, Padding) else frame
        count, size = whole_number(count, "padding"), self.spec.frame_bits
        if size and count >= size:
            raise InputError(f"padding must be 0 to {size - 1} bits, not {count!r}")
        frame = None if frame is None else whole_number(frame, "frame")
        if count and isinstance(self._inner, DuplexReceiver):
            raise InputError("with a feedback_channel the padding travels as symbols: leave it out")
        if count and isinstance(inner := self._inner, SteppedReceiver):
            with self._lock:
                self._note(inner.pad(count, frame) if size else inner.rest(count))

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
