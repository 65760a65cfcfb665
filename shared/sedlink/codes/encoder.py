"""The encoder, one tick at a time, for a channel of the user's own."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from sedlink.codes.duplex.sender import DuplexSender
from sedlink.codes.end import End
from sedlink.codes.events import Acknowledged, BitSent, FrameSent, Report, WrongSettlement
from sedlink.codes.sending.stepped import SteppedSender
from sedlink.codes.symbols import Padding, as_bit, as_output, as_reply
from sedlink.model.bits import parse_bits
from sedlink.model.spec import SpecLike, as_spec


class Encoder(End[SteppedSender | DuplexSender]):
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

    With a `feedback_channel`, `feedback` takes what became of the decoder's `reply`:

    >>> spec = Spec(frame_bits=4, feedback_channel="bsc:0.02")
    >>> encoder, decoder, decided = Encoder(spec), Decoder(spec), ""
    >>> encoder.push("1011")
    >>> while encoder.acknowledged < 4:
    ...     decided += decoder.receive(encoder.send())
    ...     encoder.feedback(decoder.reply())
    >>> decided
    '1011'

    `errors` counts wrong frames, or wrong releases of the endless stream. `wrong_settlements`
    lists the positions of stream bits that are wrong for good.
    """

    def __init__(self, spec: SpecLike = None) -> None:
        spec = as_spec(spec)
        duplex = spec.feedback_channel is not None
        super().__init__(spec, DuplexSender(spec, clock="gated") if duplex else SteppedSender(spec))
        self.errors = 0
        self.wrong_settlements: list[int] = []

    @property
    def waiting(self) -> int:
        """How many bits have yet to enter."""
        with self._lock:
            return self._inner.waiting

    @property
    def acknowledged(self) -> int:
        """How many bits the decoder is known to hold for good."""
        return len(self._history)

    def push(self, bits: str | Sequence[int] | NDArray[Any]) -> None:
        """Queue bits. They enter on the ticks that follow, as soon as the law allows."""
        if len(queued := parse_bits(bits)):
            with self._lock:
                self._inner.push(queued.copy())

    def send(self, bit: int | str | None = None) -> int | None:
        """One tick, on which a bit or nothing arrived. Returns None if the channel is not used.

        It may run ahead of `feedback` as far as the spec allows. A bit that finds the frame full
        waits, and enters the next one as soon as the law allows. With a `feedback_channel`, every
        tick has an input.
        """
        with self._lock:
            round_ = self._inner.step(as_bit(bit))
            self._count_tick()
            if not (round_ and round_.uses):
                return None
            self._note(round_.reports)
            return round_.uses[-1]

    def feedback(self, y: int | Sequence[int | None] | NDArray[Any] | str | None) -> None:
        """The output for the oldest input that lacks one. If it is early, it waits until due.

        With a `feedback_channel` it is the outputs of the way back, or None if they were lost.
        """
        inner, spec = self._inner, self.spec
        with self._lock:
            if isinstance(inner, DuplexSender):
                self._note(inner.feedback(as_reply(y, inner.back, spec.feedback_symbols or 0)))
            else:
                self._note(inner.feedback(as_output(y, spec.dmc)))

    def skip_to(self, tick: int) -> None:
        """With a `feedback_channel`: all that is missing up to this tick was lost, both ways."""
        with self._lock:
            self._jump_far(tick)
            inner = self._inner
            assert isinstance(inner, DuplexSender)
            while inner.in_flight or self._ticks < tick:
                if not inner.in_flight:
                    self.send()
                self.feedback(None)

    def flush(self) -> Padding:
        """End the frame of the last bit. Pass the result to the decoder's `expect_padding`.

        Returns the number of padding bits. The endless stream rests instead, and returns the
        number of bits it holds; it can do so only between ticks, and while `waiting` is 0.
        With a `feedback_channel` the decoder needs no telling, and the result is 0.
        """
        with self._lock:
            return self._inner.flush()

    def _note(self, reports: Sequence[Report]) -> None:
        for report in reports:
            if isinstance(report, Acknowledged):
                self._history.add(report.bits, report.confidence)
            elif isinstance(report, FrameSent | BitSent):
                self.errors += report.wrong
            elif isinstance(report, WrongSettlement):
                self.wrong_settlements.append(report.position)
