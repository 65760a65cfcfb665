"""What the two ends need from a code: the beliefs of the open frames, one in each lane."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from hashlib import blake2b
from typing import Any

import numpy as np

from sedlink.codes.belief.scrambling import scramble
from sedlink.codes.belief.tuning import kernel_law, make_code, shape_of
from sedlink.codes.kernel.data import layout
from sedlink.codes.kernel.data.layout import SEGMENT_TICKS, Floats, Rings, StateRecord, Structs
from sedlink.codes.kernel.entries.lanes import IMPOSSIBLE, Lanes
from sedlink.codes.kernel.stopping import evidence_needed
from sedlink.codes.pickling import refill
from sedlink.codes.view import BeliefView, Guess, TypeSet
from sedlink.errors import ImpossibleOutputError
from sedlink.model.bits import Bits, bits_to_str
from sedlink.model.channel import Channel
from sedlink.model.channel.fades import fade_ticks
from sedlink.model.spec import Spec

# Among a round's lanes, a frame that is still being sent though it has stopped.
STOPPED = -1

_LONG_FADE_TICKS = 50
_FAIRLY_SURE = 0.99


class Beliefs(ABC):
    _faded = False
    before_output: "Callable[[Beliefs], None] | None" = None
    """A watcher's, to be called once, while the sets are still those of the partition."""

    def __init__(self, spec: Spec, channel: Channel, lanes: int) -> None:
        self.spec, self.channel = spec, channel
        self.shape = shape_of(spec, channel)
        self.states = np.zeros(lanes, layout.STATE)
        self.prefixes = np.zeros((lanes, self.shape.ring_bits), np.uint8)
        self.code = make_code(spec, channel)

    def __getstate__(self) -> dict[str, Any]:
        return {name: each for name, each in vars(self).items() if name not in ("code", "shape")}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        type(self).__init__(self, stored["spec"], stored["channel"], len(stored["states"]))
        refill((self.states, self.prefixes), (stored["states"], stored["prefixes"]))

    @abstractmethod
    def begin(self, lane: int, frame: int) -> None:
        """Start a frame."""

    @abstractmethod
    def prepare(self, lanes: Lanes) -> None:
        """Move each belief by the arrival law and partition it, unless that is done already."""

    @abstractmethod
    def choose_inputs(self, rings: Rings, lanes: Lanes, uses: Structs) -> None:
        """Fill in the input of each true string."""

    @abstractmethod
    def digest(self, lane: int) -> int:
        """63 bits that differ between two beliefs that differ at all."""

    @abstractmethod
    def type_sets(self, lane: int) -> tuple[TypeSet, ...]:
        """The belief, by length and then by number."""

    @abstractmethod
    def _observe(self, lanes: Lanes, outputs: bytes) -> int:
        """Returns how many frames ended a segment, or IMPOSSIBLE."""

    @abstractmethod
    def _leads_of_zero(self, lane: int) -> Floats:
        """P(0) − P(1) for each bit after the settled ones that has likelier arrived than not."""

    def observe(self, lanes: Lanes, outputs: bytes) -> list[int]:
        """Update each belief by its output. Returns the lanes that stopped or ended a segment."""
        if (call := self.before_output) is not None:
            self.before_output = None
            call(self)
        ended = self._observe(lanes, outputs)
        if ended == 0:
            return []
        if ended == IMPOSSIBLE:
            raise ImpossibleOutputError(
                "the channel gave an output that the spec's matrix calls impossible: "
                "correct the spec's channel, or the true one"
            )
        lanes, states = lanes[lanes != STOPPED], self.states
        ends = states["stopped"][lanes] | (states["tick"][lanes] % SEGMENT_TICKS == 0)
        found: list[int] = lanes[ends].tolist()
        return found

    def state(self, lane: int) -> StateRecord:
        """A lane's state as the kernel's steps take it."""
        state: StateRecord = self.states[lane]
        return state

    def fingerprint(self, lane: int) -> int:
        """A `digest` that also differs between two frames, and between two specs."""
        text = f"{self.spec_hash} {self.states[lane]['frame']} {self.digest(lane)}"
        return int.from_bytes(blake2b(text.encode(), digest_size=8).digest()) >> 1

    def in_long_fade(self, lane: int) -> bool:
        """From when the belief is fairly sure of one until it doubts that, lest this flicker."""
        if self.channel.hidden is None:
            return False
        long = fade_ticks(self.channel, self.spec.stop == "sure") >= _LONG_FADE_TICKS
        masses = self._state_masses(lane) if long.any() else self.channel.start
        self._faded = bool(
            masses[long].sum() > (0.5 if self._faded else _FAIRLY_SURE) * masses.sum()
        )
        return self._faded

    def decided(self, lane: int, first: int, end: int) -> str:
        """Bits of a stopped frame, settled bits, or those of the stream's confident prefix."""
        return self.plain(lane, read_ring(self.prefixes[lane], first, end), first)

    def plain(self, lane: int, scrambled: Bits, first: int) -> str:
        """Unscramble bits that start at bit `first` of a lane's frame."""
        return bits_to_str(scramble(self.spec, scrambled, first, int(self.states["frame"][lane])))

    def guess(self, lane: int, origin: int) -> Guess:
        """An open frame's bits, or the stream's unsettled ones. It begins at position `origin`."""
        state, leads = self.states[lane], self._leads_of_zero(lane)
        settled = int(state["settled"])
        bits = self.plain(lane, (leads < 0).view(np.uint8), settled)
        confidence = np.minimum((1 + np.abs(leads)) / 2, 1.0)
        if self.spec.endless or not settled:
            return Guess(origin + settled, bits, confidence)
        confidence = np.concatenate([np.full(settled, 1 - state["outside"]), confidence])
        return Guess(origin, self.decided(lane, 0, settled) + bits, confidence)

    def channel_estimate(self, lane: int | None) -> Floats:
        """The mean matrix under a lane's belief, or under none."""
        return np.tensordot(self.state_chances(lane), self.channel.states, 1)

    def state_chances(self, lane: int | None) -> Floats:
        masses = self.channel.start if lane is None else self._state_masses(lane)
        return np.asarray(masses / sum(masses.tolist()))

    def view(
        self, lane: int, frame: int, tick: int, truth: tuple[int, int] | None = None
    ) -> BeliefView:
        state, epsilon = self.state(lane), self.code.constants.epsilon
        confidence = float(state.confidence)
        if state.stopped:
            progress = 1.0
        elif self.spec.deadline:
            progress = float(state.tick / self.code.constants.deadline)
        elif self.spec.stop == "posterior" and not self.code.constants.sure:
            progress = confidence / max(1 - confidence, epsilon) * epsilon / (1 - epsilon)
        elif state.confirming:
            progress = float(state.evidence / evidence_needed(state, epsilon))
        else:
            progress = 0.0
        settled, sets = int(state.settled), self.type_sets(lane)
        return BeliefView(frame, tick, settled, sets, confidence, progress, truth)

    @cached_property
    def spec_hash(self) -> str:
        """The channel and the law count by their numbers, however they were written."""
        law = [np.asarray(each).tolist() for each in kernel_law(self.spec)]
        numbers = self.channel.states.tolist(), self.channel.transition.tolist()
        fields = dict(self.spec) | {"channel": numbers, "arrivals": law}
        return blake2b(repr(fields).encode()).hexdigest()

    def _state_masses(self, lane: int) -> Floats:
        return self.channel.start


def read_ring(ring: np.ndarray[Any, Any], first: int, end: int) -> np.ndarray[Any, Any]:
    """A copy of entries `first` to `end` of a ring."""
    if end <= len(ring):
        return ring[first:end].copy()
    return ring[np.arange(first, end) % len(ring)]
