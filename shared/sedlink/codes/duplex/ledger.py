"""What the encoder knows the decoder to have. It reports a decision only once it is sure of it."""

from dataclasses import dataclass

import numpy as np

from sedlink.codes.duplex.follower import Follower
from sedlink.codes.duplex.intake import Intake, TrueString
from sedlink.codes.events import (
    Acknowledged,
    BitSent,
    FrameDecided,
    FrameSent,
    Position,
    Release,
    Report,
    Settlement,
    WrongSettlement,
)
from sedlink.codes.view import Guess

# A history is sure up to a tick once the replies since then favour it this much over noise. One
# that is wrong has other masks, and gets that far with a chance of the inverse.
_SURE = 2.0**30
# The decoder is taken to be at most so many bits past those acknowledged or those entered,
# whichever reaches further, and then a few wrong frames.
_AHEAD_BITS, _UNSENT_BITS, _AHEAD_FRAMES = 512, 64, 9


@dataclass(slots=True)
class _Claim:
    """That the decoder held so many bits on a tick."""

    tick: int
    bits: int
    odds: float = 1.0


class Ledger:
    def __init__(self, follower: Follower, intake: Intake, start: Position) -> None:
        self.position = start
        self.entered = self._released = start.bit
        """How many bits have entered, in any history, or are known to have been passed over."""
        self._beyond = range(0)  # bits that have entered after a gap, which a beacon may feign
        self._follower, self._track, self._intake = follower, follower.track, intake
        self._claim: _Claim | None = None

    def makes_sense(self) -> bool:
        """False after a beacon that names a position which the decoder cannot have reached."""
        reach = max(self.position.bit + _AHEAD_BITS, self.entered + _UNSENT_BITS)
        reach += _AHEAD_FRAMES * (self._track.spec.frame_bits or 0)
        return self.position.bit <= self._track.position <= reach

    def enter(self, string: TrueString) -> None:
        """Note which bits are being sent."""
        first, beyond = string.first, self._beyond
        end = int(min(string.next, self._intake.end_of(first), self._intake.tail))
        if first <= self.entered:
            self.entered = max(self.entered, end)
        elif beyond.start <= first <= beyond.stop:
            self._beyond = range(beyond.start, max(beyond.stop, end))
        else:
            self._beyond = range(first, end)

    def weigh(self, fork: int, restart: int, evidence: float, acting: bool) -> None:
        """Take in a reply."""
        claim, track = self._claim, self._track
        if claim and acting and restart <= claim.tick < fork:
            claim.odds = max(claim.odds * evidence, 1.0)
        elif acting and track.place.start and track.position > self.position.bit:
            self._claim = _Claim(track.place.tick, track.position)
        else:
            self._claim = None
            del self._follower.decided[:-_AHEAD_BITS]

    def settle(self) -> list[Report]:
        """Report what has become sure."""
        claim, follower = self._claim, self._follower
        if claim is None or claim.odds < _SURE:
            return []
        reports: list[Report] = []
        for tick, decision in follower.decided:
            if isinstance(decision, Release) and tick <= claim.tick:
                reports += self._score_release(decision, tick)
        for tick, bits, confidence in self._pieces(claim.bits):
            reports += self._score(tick, bits)
            reports.append(Acknowledged(bits, confidence))
            self.position = Position(self.position.frame + 1, self.position.bit + len(bits))
            if self._beyond.start <= self.position.bit:
                self.entered = max(self.entered, self._beyond.stop)
            self.entered = max(self.entered, self.position.bit)
        follower.decided = [each for each in follower.decided if each[0] > claim.tick]
        self._claim, self._track.least = None, claim.bits
        self._intake.forget(claim.bits)
        return reports

    def guess(self, open_bits: Guess) -> Guess:
        """The decisions that are not yet sure, and then the open bits."""
        if not self.makes_sense():
            return Guess(self.position.bit, "", np.zeros(0))
        pieces = self._pieces(self._track.position)
        confidence = [np.full(len(bits), chance) for _, bits, chance in pieces]
        bits = "".join(bits for _, bits, _ in pieces) + open_bits.bits
        return Guess(self.position.bit, bits, np.concatenate([*confidence, open_bits.confidence]))

    def _pieces(self, end: int) -> list[tuple[int, str, float]]:
        """Each frame or settlement up to a position: its tick, its bits and their confidence.

        One that the encoder missed while it was lost is taken to be right.
        """
        known = {
            each.first_bit: (tick, each.bits, getattr(each, "confidence", 1.0))
            for tick, each in self._follower.decided
            if isinstance(each, FrameDecided | Settlement)
            and each.first_bit < each.first_bit + len(each.bits) <= end
        }
        pieces, first, size = [], self.position.bit, self._track.spec.frame_bits
        while first < end:
            if (piece := known.get(first)) is None:
                last = int(min(self._intake.end_of(first), end)) if size else first + 1
                missed = self._intake.text(first, last).ljust(last - first, "0")
                piece = self._track.place.tick, missed, 1.0
            pieces.append(piece)
            first += len(piece[1])
        return pieces

    def _score(self, tick: int, bits: str) -> list[Report]:
        (index, first), intake = self.position, self._intake
        end = first + len(bits)
        if self._track.spec.endless:
            truth = intake.text(first, min(end, self.entered)).ljust(len(bits))
            return [WrongSettlement(first + at) for at, bit in enumerate(bits) if bit != truth[at]]
        return [score_frame(intake, index, first, bits, tick, end > self.entered)]

    def _score_release(self, release: Release, tick: int) -> list[BitSent]:
        scores = [
            each
            for each in score_bits(self._intake, release, tick)
            if each.position >= self._released
        ]
        self._released = max(self._released, release.first_bit + len(release.bits))
        return scores


def score_frame(
    intake: Intake, index: int, first: int, bits: str, tick: int, early: bool = False
) -> FrameSent:
    """Its ticks count from the arrival of its first bit, and its delay from that of its last."""
    end = int(intake.end_of(first))
    began, ended = (int(min(intake.arrival(bit), tick)) for bit in (first, end - 1))
    wrong = early or end > intake.tail or bits != intake.text(first, end)
    return FrameSent(index, first, len(bits), tick - began + 1, tick - ended, wrong)


def score_bits(intake: Intake, release: Release, tick: int) -> list[BitSent]:
    """A bit that had not arrived is wrong, whatever it turns out to be."""
    return [
        BitSent(at, int(max(delay, 0)), delay < 0 or int(bit) != intake.bit(at), tick)
        for at, bit in enumerate(release.bits, release.first_bit)
        for delay in [tick - intake.arrival(at)]
    ]
