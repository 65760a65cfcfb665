"""The encoder, one tick at a time, for a channel of the user's own."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from sedlink.codes.end import End
from sedlink.codes.events import Acknowledged, BitSent, FrameSent, Report, WrongSettlement
from sedlink.codes.sending.stepped import SteppedSender
from sedlink.codes.symbols import Padding, as_bit, as_output
from sedlink.model.bits import parse_bits
from sedlink.model.spec import SpecLike, as_spec


class Encoder(End[SteppedSender]):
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
        spec = as_spec(spec)
        super().__init__(spec, SteppedSender(spec))
        self.errors = 0
        self.wrong_settlements: list[int] = []

    @property
    def waiting(self) -> int:
        """How many bits have yet to enter."""
        with self._lock:
            return self._inner.waiting

    def push(self, bits: str | Sequence[int] | NDArray[Any]) -> None:
        """Queue bits. They enter on the ticks that follow, as soon as the law allows."""
        if len(queued := parse_bits(bits)):
            with self._lock:
                self._inner.push(queued.copy())

    def send(self, bit: int | str | None = None) -> int | None:
        """One tick, on which a bit or nothing arrived. Returns None if the channel is not used.

        It may run ahead of `feedback` as far as the spec allows. A bit that finds the frame full
        waits, and enters the next one as soon as the law allows.
        """
        with self._lock:
            round_ = self._inner.step(as_bit(bit))
            if not (round_ and round_.uses):
                return None
            self._note(round_.reports)
            return round_.uses[-1]

    def feedback(self, y: int) -> None:
        """The output for the oldest input that lacks one. If it is early, it waits until due."""
        with self._lock:
            self._note(self._inner.feedback(as_output(y, self.spec.dmc)))

    def flush(self) -> Padding:
        """End the frame of the last bit. Pass the result to the decoder's `expect_padding`.

        Returns the number of padding bits. The endless stream rests instead, and returns the
        number of bits it holds; it can do so only between ticks, and while `waiting` is 0.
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
