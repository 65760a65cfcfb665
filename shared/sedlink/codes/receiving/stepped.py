"""The receiver behind `Decoder`: one lane, and no control but what the caller passes on."""

from sedlink.codes.events import Correction, Decision, Pad, Position, Rest, Start
from sedlink.codes.receiving.receiver import Receiver
from sedlink.model.spec import Spec


class SteppedReceiver(Receiver):
    """A frame starts with the first output that finds the lane free, and awaits no `Check`."""

    _awaits_checks = False
    _digest_before_rest: int | None = None

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self._padding: dict[int, int] = {}  # by frame, until the next output that finds it open

    @property
    def digest(self) -> int:
        """The encoder's belief learns of a rest only on the next tick."""
        return self._digest_before_rest or self.beliefs.fingerprint(0)

    def step(self, output: bytes) -> list[Decision]:
        if (index := self.next_start) is not None:
            self.control(Start(index))
        # Under late feedback, the next frame is not open as soon as one is decided.
        if self._padding and (frame := self._next.frame) in self._padding.keys() & self._frames:
            self.control(Pad(frame, self._padding.pop(frame)))
        self._digest_before_rest = None
        return self.receive(output)

    def rest(self, bits: int) -> list[Decision]:
        self._digest_before_rest = self.digest
        return self.control(Rest(bits))

    def pad(self, count: int, index: int | None) -> list[Decision]:
        """A frame that was given out before the encoder heard of its stop loses its padding."""
        frame, (following, end) = self._watched, self._next
        if index is None or index >= following:
            self._padding[following if index is None else index] = count
        elif frame and frame.index == index and self._leaving and not frame.padding:
            frame.padding, self._next = count, Position(following, end - count)
        return [Correction(position, "") for position in reversed(range(self._next.bit, end))]
