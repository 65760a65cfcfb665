"""All that follows from a history of outputs. Two ends with one history have one track."""

from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from sedlink.codes.belief.lanes import ONE_LANE, make_beliefs
from sedlink.codes.belief.tuning import assumed_channel, kernel_channel
from sedlink.codes.belief.type_sets import TypeSetBeliefs
from sedlink.codes.events import Decision, FrameDecided, Position
from sedlink.codes.kernel.data.layout import Floats
from sedlink.codes.kernel.data.random import pattern_shift
from sedlink.codes.kernel.entries.replies import BEACON, BEACON_TICKS, SLOT_TICKS, next_key
from sedlink.codes.receiving.releases import Releases
from sedlink.codes.view import NO_GUESS, BeliefView, Guess
from sedlink.model.channel import Channel
from sedlink.model.feedback import parse_feedback
from sedlink.model.spec import Spec
from sedlink.model.way_back import reply_code

# A beacon spells the decoder's position modulo this, and then the attempts that its frame has had.
POSITIONS = 1 << 16
_MANY_ATTEMPTS = (1 << BEACON_TICKS) // POSITIONS - 1
# The belief is asked about static on every so many ticks.
CHECK_TICKS = 8

# Of a frame's ε, this much is kept for restarts after more attempts than a beacon can count.
_KEPT_RISK = 1 / 16
_NO_LONGER_STATIC = 1e-3


@dataclass(slots=True)
class Place:
    """A track, but for its belief."""

    tick: int
    key: int
    frame: int
    bit: int  # the first of the open frame, or of the stream's stretch
    start: int  # the tick on which that opens; 0 while a beacon is spelt, or is due
    releases: Releases | None
    belief_key: int  # the key after the last output that the belief is to take in
    opened: bool = False
    beacon: int = 0
    risk: float = 1 - _KEPT_RISK  # the share of ε that the open frame may spend
    attempts: int = 0  # that it had before its last restart
    wary: bool = True  # no frame has crossed since the link began or restarted
    restarted: bool = False  # and the belief has yet to rule static out
    kept: Guess | None = None  # the stream's guess from before that

    def copy(self) -> "Place":
        place = copy(self)
        place.releases = copy(self.releases)
        return place


class Track:
    """A frame opens as the empty string, as soon as the encoder can know of the last stop."""

    def __init__(
        self, spec: Spec, start: Position, channel: Channel | None = None, released: str = ""
    ) -> None:
        back = spec.feedback_dmc
        assert back is not None
        self.spec, self.back, self.late = spec, back, parse_feedback(spec.feedback).late
        beliefs = make_beliefs(spec, assumed_channel(spec, channel), 1)
        assert isinstance(beliefs, TypeSetBeliefs)
        self.beliefs = beliefs
        self.root = int(self.beliefs.spec_hash[:15], 16)
        self.least = start.bit
        """A beacon names the nearest position from here on."""
        self.phases = len(self.beliefs.code.law.q)
        """The belief's tick is the wire's plus this, so that a bit may arrive on the first."""
        releases = Releases(self.beliefs, start.bit, released) if spec.endless else None
        key = next_key(self.root + 1, start.bit)
        self.place = Place(0, key, *start, 1, releases, key)
        self._in_force: tuple[bool, float] | None = None

    def __setstate__(self, stored: dict[str, Any]) -> None:
        vars(self).update(stored, _in_force=None)

    @property
    def position(self) -> int:
        """How many bits the decoder holds for good."""
        return self.place.releases.settled if self.place.releases else self.place.bit

    @property
    def stalled(self) -> bool:
        return self.place.restarted or (self.place.opened and self.beliefs.in_long_fade(0))

    @property
    def channel_estimate(self) -> Floats:
        """The mean matrix of the way forward, while the encoder is not lost."""
        chances = self.state_chances()[: len(self.spec.dmc.start)]
        return np.tensordot(chances / chances.sum(), self.spec.dmc.states, 1)

    def call(self, tick: int) -> int:
        """The input by which an encoder says that it is lost. It depends on no history."""
        return next_key(self.root + 2, tick) % self.beliefs.channel.inputs

    def beacon(self) -> int:
        """What a decoder that restarts now has to say."""
        place = self.place
        attempts = max(place.attempts, int(self.beliefs.states[0]["attempts"]) * place.opened)
        return self.position % POSITIONS + POSITIONS * min(attempts, _MANY_ATTEMPTS)

    def key_before(self, symbol: int) -> int:
        """The key that masks the reply to the next symbol."""
        tick = self.place.tick + 1
        restarts = symbol >= BEACON and tick % SLOT_TICKS == 0
        return next_key(self.root, tick) if restarts else self.place.key

    def step(self, symbol: int) -> list[Decision]:
        """Take the next tick's output, or the next bit of a beacon."""
        place = self.place
        place.key, place.tick = next_key(self.key_before(symbol), symbol), place.tick + 1
        if symbol >= BEACON:
            self._spell(symbol - BEACON)
            return []
        if not 0 < place.start <= place.tick:
            return []
        self.prepare()
        ended = self.beliefs.observe(ONE_LANE, bytes([symbol]))
        place.belief_key = place.key
        if place.restarted and place.tick % CHECK_TICKS == 0:
            place.restarted = bool(self.state_chances()[-1] > _NO_LONGER_STATIC)
        if place.releases:
            return place.releases.read()
        return [self._close()] if ended and self.beliefs.states[0]["stopped"] else []

    def prepare(self) -> None:
        """Get the belief ready for its next tick, which may be the first of a frame."""
        place, beliefs, state = self.place, self.beliefs, self.beliefs.states[0]
        self._set_terms(place.wary, place.risk)
        if place.opened and state["prepared"]:
            return
        if not place.opened:
            beliefs.begin(0, place.bit)
            state["tick"] = state["planned"] = place.start - 1 + self.phases
            state["attempts"], place.opened = place.attempts % _MANY_ATTEMPTS, True
        state["key"] = place.belief_key
        beliefs.prepare(ONE_LANE)

    def denial(self) -> int | None:
        """If the prepared tick singles out a whole frame, the output most against that."""
        code, state, channel = self.beliefs.code, self.beliefs.states[0], self.beliefs.channel
        tick = int(state["tick"])
        partition = self.beliefs.bank.partitions[0, tick % (self.late + 1)]
        if not partition["singles_out"] or partition["leader_length"] < state["full_length"]:
            return None
        shift = pattern_shift(int(partition["key"]), self.place.bit, tick, channel.inputs)
        weights = code.chain.weights[code.chain.outputs[shift], :, 0]
        return int(np.argmin(weights[:, partition["confirm"]] / weights[:, partition["deny"]]))

    def state_chances(self) -> Floats:
        """Of the channel's states, which end with those of static."""
        return self.beliefs.state_chances(0 if self.place.opened else None)

    def guess(self) -> Guess:
        """After a restart, the stream's old guess stands wherever the new one is less sure."""
        place, old = self.place, self.place.kept
        new = self.beliefs.guess(0, place.bit) if place.opened else NO_GUESS
        if old is None or not 0 <= (passed := self.position - old.start) < len(old.bits):
            return new
        bits, confidence = list(old.bits[passed:]), old.confidence[passed:].tolist()
        for index, (bit, chance) in enumerate(zip(new.bits, new.confidence, strict=True)):
            if index == len(bits) or chance >= confidence[index]:
                bits[index : index + 1], confidence[index : index + 1] = bit, [chance]
        return Guess(self.position, "".join(bits), np.array(confidence))

    def view(self, truth: tuple[int, int] | None = None) -> BeliefView | None:
        place, state = self.place, self.beliefs.states[0]
        if not place.opened and not (place.start and state["stopped"]):
            return None
        tick = place.tick - place.start + 1 if place.opened else int(state["tick"]) - self.phases
        frame = place.bit if place.releases else place.frame - (not place.opened)
        return self.beliefs.view(0, frame, max(tick, 0), truth)

    def _close(self) -> FrameDecided:
        place, state = self.place, self.beliefs.states[0]
        bits = self.beliefs.decided(0, 0, self.spec.frame_bits or 0)
        bits = bits.rstrip("0")[:-1] if state["best_cut"] else bits
        ticks, confidence = place.tick - place.start + 1, float(state["confidence"])
        decided = FrameDecided(place.frame, place.bit, bits, ticks, confidence)
        place.frame, place.bit = place.frame + 1, place.bit + len(bits)
        place.start, place.opened = place.tick + self.late + 1, False
        place.risk, place.attempts, place.wary, place.restarted = 1 - _KEPT_RISK, 0, False, False
        return decided

    def _spell(self, bit: int) -> None:
        place, digit = self.place, self.place.tick % SLOT_TICKS
        if digit == 0:
            place.kept = self.guess() if place.releases else None
            place.beacon = place.start = 0
            place.opened, place.wary, place.restarted = False, True, True
        place.beacon |= bit << digit
        if digit < BEACON_TICKS - 1:
            return
        place.bit = self.least + (place.beacon - self.least) % POSITIONS
        place.start, place.belief_key = place.tick + self.late + 1, place.key
        place.attempts = place.beacon // POSITIONS
        # There are 2^(b − 1) slots whose number has b bits, so these shares sum to what is kept.
        bits = (place.tick // SLOT_TICKS).bit_length()
        share = _KEPT_RISK / (bits * (bits + 1) << (bits - 1))
        place.risk = share if place.attempts == _MANY_ATTEMPTS else 1 - _KEPT_RISK
        if place.releases:
            place.releases.begin_stretch(place.bit)

    def _set_terms(self, wary: bool, risk: float) -> None:
        """While it is wary, a frame of any spec stops by `sure`, and allows for static."""
        if (wary, risk) != self._in_force:
            spec, code = self.spec, self.beliefs.code
            sure = spec.stop == "sure" or (wary and not spec.endless)
            epsilon = spec.epsilon * risk if sure else spec.epsilon
            constants = code.constants._replace(sure=sure, epsilon=epsilon)
            chain = kernel_channel(spec, self.beliefs.channel, wary)
            self.beliefs.code = code._replace(constants=constants, chain=chain)
            self._in_force = wary, risk


def reply_words(spec: Spec) -> list[int]:
    """The reply to each symbol, with its first use in the lowest bit."""
    code = reply_code(spec.dmc.outputs, spec.feedback_symbols or 0).tolist()
    return [sum(bit << place for place, bit in enumerate(word)) for word in code]


def mean_matrix(channel: Channel) -> Floats:
    """What an end expects of the way forward if it knows nothing of its state, with some slack."""
    mean = channel.hidden.mean_matrix() if channel.hidden else channel.matrix
    return mean * 0.998 + 0.002 / channel.outputs
