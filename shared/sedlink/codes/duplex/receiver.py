"""The decoder of a duplex link. It has the spec and the outputs, and alone decides to restart."""

from sedlink.codes.duplex.track import CHECK_TICKS, POSITIONS, Track, mean_matrix, reply_words
from sedlink.codes.events import Decision, Position
from sedlink.codes.kernel.data.layout import Floats
from sedlink.codes.kernel.data.random import choose
from sedlink.codes.kernel.entries.replies import BEACON, BEACON_TICKS, SLOT_TICKS, next_key
from sedlink.codes.view import BeliefView, Guess
from sedlink.errors import InputError, OutOfStepError
from sedlink.model.channel import Channel
from sedlink.model.spec import Spec
from sedlink.model.way_back import is_perfect

# It restarts once the odds that the encoder is calling are this high,
_CALLED = 2.0**24
# or a run of erased and lost outputs is this unlikely,
_BLANK = 1e-9
# or once the belief has been this sure of static for as long as it takes to carry so many bits.
_STATIC, _STATIC_BITS = 0.9, 18


class DuplexReceiver:
    """`channel` and `released` are as for `Receiver`."""

    def __init__(
        self,
        spec: Spec,
        *,
        start: Position = Position(),  # noqa: B008 (immutable)
        channel: Channel | None = None,
        released: str = "",
    ) -> None:
        self.track = Track(spec, start, channel, released)
        self.restarts = 0
        self.output: int | None = None
        """The last, unless it was lost."""
        forward = channel or spec.dmc
        mean = mean_matrix(forward)
        self._forward, self._as_static = forward, mean.mean(axis=0)
        self._as_call: list[list[float]] = (mean / self._as_static).tolist()
        self._erasure, self._trusting = _erasure_of(forward), is_perfect(self.track.back)
        erased = 0.0 if self._erasure is None else float(forward.states[:, 0, self._erasure].max())
        self._erased = max(erased, 0.5)
        self._words, self._reply = reply_words(spec), -1
        self._beacon: int | None = None
        self._called, self._static_ticks, self._blank = 1.0, 0, 1.0

    @property
    def ticks(self) -> int:
        return self.track.place.tick

    @property
    def digest(self) -> int:
        return self.track.place.key

    @property
    def stalled(self) -> bool:
        return self.track.stalled

    @property
    def channel_estimate(self) -> Floats:
        return self.track.channel_estimate

    def guess(self) -> Guess:
        return self.track.guess()

    def view(self) -> BeliefView | None:
        return self.track.view()

    def receive(self, y: int | None) -> list[Decision]:
        """The next tick's output, or None if it was lost."""
        track, place, tick = self.track, self.track.place, self.ticks + 1
        if y is not None and not 0 <= y < self._forward.outputs:
            raise InputError(f"{y} is not an output of this channel")
        digit = tick % SLOT_TICKS
        if digit == 0 and self._should_restart():
            self._restart()
        if self._beacon is not None:
            symbol = BEACON + (self._beacon >> digit & 1)
            self._beacon = self._beacon if digit < BEACON_TICKS - 1 else None
        else:
            symbol = self._stand_in(tick) if y is None else y
            if tick >= place.start:
                self._blank = self._blank * self._erased if y in (None, self._erasure) else 1.0
                self._called *= self._as_call[track.call(tick)][symbol]
                self._called = min(max(self._called, 1.0), 16 * _CALLED)
        self._reply = self._words[symbol % BEACON] ^ track.key_before(symbol)
        decisions = track.step(symbol)
        if tick % CHECK_TICKS == 0 and place.opened:
            static = track.state_chances()[len(self._forward.start) :].sum() > _STATIC
            self._static_ticks = self._static_ticks + CHECK_TICKS if static else 0
        self.output = y
        return decisions

    def reply(self) -> bytes:
        """The inputs of the way back for the last tick."""
        if self._reply < 0:
            raise OutOfStepError("there is no reply before the first output: call receive first")
        uses = range(self.track.spec.feedback_symbols or 0)
        return bytes([self._reply >> use & 1 for use in uses])

    def skip_to(self, tick: int) -> None:
        """Give the history up, and restart as soon as may be after this tick."""
        place = self.track.place
        place.tick, place.start, place.restarted = tick, 0, True
        self._beacon = None

    def _should_restart(self) -> bool:
        capacity = min(self.track.beliefs.channel.capacity, 1)
        static = self._static_ticks * capacity >= _STATIC_BITS
        skipped = not self.track.place.start
        return static or skipped or self._called >= _CALLED or self._blank < _BLANK

    def _restart(self) -> None:
        self.track.least, self._beacon = self.track.position, self.track.beacon()
        self.track.place.attempts = self._beacon // POSITIONS  # in case a skip cuts the beacon off
        self._called, self._static_ticks, self._blank = 1.0, 0, 1.0
        self.restarts += 1

    def _stand_in(self, tick: int) -> int:
        """What a lost output counts as: an erasure if the channel has them, and else static.

        Where static could get a string confirmed, the loss denies it instead.
        """
        track = self.track
        if self._erasure is not None:
            return self._erasure
        if 0 < track.place.start <= tick and (self.output is None or self._trusting):
            track.prepare()
            if (denial := track.denial()) is not None:
                return denial
        return choose(self._as_static, next_key(self.track.root + 3, tick) / 2**63)


def _erasure_of(channel: Channel) -> int | None:
    """An output that says nothing about the input."""
    states = channel.states
    blank = (states == states[:, :1]).all(axis=(0, 1)) & states.any(axis=(0, 1))
    return int(blank.argmax()) if blank.any() else None
