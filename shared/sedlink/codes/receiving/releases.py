"""The endless stream's decisions, read off the belief."""

from sedlink.codes.belief.beliefs import Beliefs
from sedlink.codes.belief.lanes import STREAM_LANE
from sedlink.codes.belief.type_sets import TypeSetBeliefs
from sedlink.codes.events import Correction, Decision, Release, Settlement


class Releases:
    """`settled` counts bits along the link; `unsettled` holds the released bits that follow."""

    def __init__(self, beliefs: Beliefs, settled: int, unsettled: str = "") -> None:
        assert isinstance(beliefs, TypeSetBeliefs)
        self._beliefs = beliefs
        self.origin = self.settled = settled
        self.unsettled = unsettled

    def begin_stretch(self, position: int | None = None) -> None:
        """After the settled bits, which only an encoder can have miscounted."""
        position = self.settled if position is None else position
        self.unsettled = self.unsettled[position - self.settled :] * (position >= self.settled)
        self.origin = self.settled = position

    def rest(self, bits: int) -> list[Decision]:
        """Learn that the link holds this many bits, and withdraw any released beyond them."""
        self._beliefs.rest(STREAM_LANE, bits - self.origin)
        kept = max(bits - self.settled, 0)
        extra = range(self.settled + kept, self.settled + len(self.unsettled))
        self.unsettled = self.unsettled[:kept]
        return [Correction(position, "") for position in reversed(extra)]

    def read(self) -> list[Decision]:
        """What the last tick changed."""
        state = self._beliefs.states[STREAM_LANE]
        unchanged, confident = int(state["unchanged"]), int(state["confident"])
        decisions = self._rewrite(unchanged, confident) if confident > unchanged else []
        newly = self.origin + int(state["settled"]) - self.settled
        if newly:
            decisions.append(Settlement(self.settled, self.unsettled[:newly]))
            self.settled, self.unsettled = self.settled + newly, self.unsettled[newly:]
        return decisions

    def _rewrite(self, first: int, end: int) -> list[Decision]:
        bits = self._beliefs.decided(STREAM_LANE, first, end)
        position = self.origin + first
        offset = position - self.settled
        before = self.unsettled[offset : offset + len(bits)]
        decisions: list[Decision] = [
            Correction(position + index, bits[index])
            for index, old in enumerate(before)
            if old != bits[index]
        ]
        if len(bits) > len(before):
            state = self._beliefs.states[STREAM_LANE]
            tick, confidence = int(state["tick"]), float(state["confidence"])
            decisions.append(Release(position + len(before), bits[len(before) :], tick, confidence))
        self.unsettled = self.unsettled[:offset] + bits + self.unsettled[offset + len(bits) :]
        return decisions
