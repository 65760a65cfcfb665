"""The encoder of a duplex link: bits and replies in, a symbol on every tick out."""

from collections import deque
from dataclasses import replace

import numpy as np

from sedlink.codes.belief.lanes import ONE_LANE
from sedlink.codes.duplex.follower import Follower
from sedlink.codes.duplex.intake import Intake
from sedlink.codes.duplex.ledger import Ledger
from sedlink.codes.duplex.search import RING_TICKS, Search
from sedlink.codes.duplex.track import Track
from sedlink.codes.events import USE, Position, Report, Round
from sedlink.codes.kernel.data.layout import Floats
from sedlink.codes.kernel.entries.replies import LOST, REACH_TICKS
from sedlink.codes.noise import check_seed
from sedlink.codes.sending.framer import Timing
from sedlink.codes.symbols import Padding
from sedlink.codes.view import BeliefView, Guess
from sedlink.errors import InputError, OutOfStepError
from sedlink.model.bits import Bits
from sedlink.model.spec import Spec


class DuplexSender:
    """Call `send` while `may_send`, and `feedback` for each tick, in order.

    Under the `gated` clock a bit arrives when it is pushed. Under the others the law draws its tick
    from the seed, and a frame's first bit comes after a pause of `pause_ticks` on average.
    """

    def __init__(
        self,
        spec: Spec,
        *,
        seed: int = 0,
        clock: Timing = "paced",
        start: Position = Position(),  # noqa: B008 (immutable)
        pause_ticks: int = 0,
    ) -> None:
        self.track = Track(spec, start)
        self.intake = Intake(spec, check_seed(seed), start.bit, pause_ticks)
        self.back, self.ticks = self.track.back, 0
        self.undone = 0
        """How many ticks the last reply took back."""
        self._search, self._follower = Search(self.track), Follower(self.track, self.intake)
        self._ledger = Ledger(self._follower, self.intake, start)
        self._gated, self._acting, self._lost_ticks = clock == "gated", True, 0
        self._acted: deque[tuple[int, int | None]] = deque()  # the last ticks, and the key then
        self._inputs: deque[int] = deque()  # that the search has yet to take in
        self._early: deque[bytes] = deque()

    @property
    def may_send(self) -> bool:
        return len(self._inputs) <= self.track.late

    @property
    def in_flight(self) -> int:
        """Ticks that await their reply."""
        return len(self._inputs) - len(self._early)

    @property
    def acknowledged(self) -> int:
        return self._ledger.position.bit

    @property
    def busy(self) -> bool:
        """Whether bits that the decoder can decide have yet to be acknowledged."""
        whole = self.intake.end_of(self.acknowledged) <= self.intake.tail
        return self.acknowledged < self.intake.tail if self.track.spec.endless else whole

    @property
    def waiting(self) -> int:
        return max(self.intake.tail - self._ledger.entered, 0)

    @property
    def stalled(self) -> bool:
        return self._search.lost or self.track.stalled

    @property
    def lost_ticks(self) -> int:
        """On which it acted on a history that it has since given up, or on none."""
        return self._lost_ticks + sum(self._was_lost(*each) for each in self._acted)

    @property
    def digest(self) -> int:
        return self.track.place.key

    @property
    def learnt_channel(self) -> Floats:
        return self.track.channel_estimate

    def push(self, bits: Bits) -> None:
        self.intake.push(bits, self.ticks + 1 if self._gated else None)

    def flush(self) -> Padding:
        """The cut travels as symbols, so there is nothing to tell the decoder."""
        self.intake.cut()
        return Padding(0)

    def step(self, bit: int | None) -> Round:
        """`send`, on a tick on which a bit or nothing arrived."""
        self._check_turn()
        if bit is not None:
            self.push(np.array([bit], np.uint8))
        return Round((), bytes([self.send()]))

    def send(self) -> int:
        self._check_turn()
        track = self.track
        self.ticks += 1
        if self._acting and track.place.start:
            self.intake.pace(track.place.bit, self.ticks)
            track.prepare()
            string, use = self._follower.enter(self.ticks), np.empty(1, USE)
            self._ledger.enter(string)
            track.beliefs.choose_inputs(string.sources.rings, ONE_LANE, use)
            x = int(use[0]["x"])
        else:
            x = track.call(self.ticks)
        self._inputs.append(x)
        self._catch_up()
        return x

    def feedback(self, heard: bytes | None) -> list[Report]:
        """The oldest reply that is missing. One that comes early waits until it is due."""
        symbols, outputs = self.track.spec.feedback_symbols or 0, self.back.outputs
        heard = bytes([LOST] * symbols if heard is None else heard)
        if len(heard) != symbols or any(outputs <= output != LOST for output in heard):
            raise InputError(f"a reply is {symbols} output(s) of the way back, 0 to {outputs - 1}")
        if not self.in_flight:
            raise OutOfStepError("every input has had its reply: call send first")
        self._early.append(heard)
        self._catch_up()
        return self._ledger.settle()

    def skip_to(self, tick: int) -> None:
        """Give the history up, and call the decoder from the tick after this one."""
        self._lost_ticks, self.ticks = self.lost_ticks + tick - self.ticks, tick
        self._acted.clear()
        self._search.skip_to(tick)
        self._follower.fork(0)
        self._acting = False
        self._early.clear()
        self._inputs.clear()

    def guess(self) -> Guess:
        """From the acknowledged bits on, by the likeliest history."""
        guess = self._ledger.guess(self.track.guess())
        return replace(guess, late=len(self._inputs), doubtful=True)

    def view(self) -> BeliefView | None:
        place, string = self.track.place, self._follower.string
        current = string.start == place.start or not place.opened
        return self.track.view(string.sources.truth(0) if current else None)

    def arrivals(self, first_tick: int) -> dict[int, int]:
        """The bit that arrived on each tick from this one on."""
        return self.intake.arrivals(first_tick, self.ticks)

    def _check_turn(self) -> None:
        if not self.may_send:
            raise OutOfStepError(
                f"with feedback {self.track.spec.feedback}, the next input needs the reply to tick "
                f"{self._search.tick + 1}: give that feedback first, or None if it was lost"
            )

    def _catch_up(self) -> None:
        if not self._early or self.may_send:
            return
        search, follower = self._search, self._follower
        fork, evidence = search.hear(self._inputs.popleft(), self._early.popleft())
        follower.fork(fork)
        self._acting = search.trusted and follower.follow(search) and self._ledger.makes_sense()
        self._ledger.weigh(fork, search.restart, evidence, self._acting)
        self.undone = search.tick - fork
        self._acted.append((search.tick, self.digest if self._acting else None))
        if len(self._acted) > REACH_TICKS:
            self._lost_ticks += self._was_lost(*self._acted.popleft())

    def _was_lost(self, tick: int, key: int | None) -> bool:
        return key != self._follower.keys[tick % RING_TICKS]
