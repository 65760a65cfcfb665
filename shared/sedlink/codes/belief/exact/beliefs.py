"""Beliefs held as one probability for each string: `exact`."""

from itertools import pairwise
from typing import Any

import numpy as np

from sedlink.codes.belief.beliefs import Beliefs
from sedlink.codes.belief.exact.belief import DenseBelief
from sedlink.codes.kernel.data.layout import SEGMENT_TICKS, Floats, Rings, Structs
from sedlink.codes.kernel.entries.lanes import IMPOSSIBLE, Lanes
from sedlink.codes.kernel.stopping import (
    calls_for_confirmation,
    follow_attempt,
    judge,
    reset_stopping,
    weigh_evidence,
)
from sedlink.codes.view import TypeSet
from sedlink.errors import ImpossibleOutputError
from sedlink.model.bits import bits_to_str
from sedlink.model.channel import Channel
from sedlink.model.spec import Spec


class ExactBeliefs(Beliefs):
    def __init__(self, spec: Spec, channel: Channel, lanes: int) -> None:
        super().__init__(spec, channel, lanes)
        self._bits = self.code.constants.full_length
        self.dense = [DenseBelief(self._bits, channel, spec.law) for _ in range(lanes)]

    def __setstate__(self, stored: dict[str, Any]) -> None:
        super().__setstate__(stored)
        self.dense = stored["dense"]

    def begin(self, lane: int, frame: int) -> None:
        state = self.state(lane)
        self.dense[lane].reset()
        state.frame, state.tick, state.prepared = frame, 0, False
        reset_stopping(state)

    def prepare(self, lanes: Lanes) -> None:
        for lane in lanes.tolist():
            belief, state = self.dense[lane], self.state(lane)
            belief.arrive()
            state.tick, state.prepared = belief.tick, True
            number, mass, _ = belief.leader() if self.code.constants.sure else (0, 0.0, 0.0)
            follow_attempt(state, calls_for_confirmation(self.code, mass), (0, number), cut=False)
            if state.confirming:
                belief.confirm(number)
            else:
                belief.partition()

    def choose_inputs(self, rings: Rings, lanes: Lanes, uses: Structs) -> None:
        for use, lane in zip(uses, lanes.tolist(), strict=True):
            string = bits_to_str(rings.bits[lane, : rings.sources[lane]["arrived"]])
            use["x"] = self.dense[lane].input_of(len(string), int(string, 2))

    def digest(self, lane: int) -> int:
        return self.dense[lane].digest()

    def type_sets(self, lane: int) -> tuple[TypeSet, ...]:
        belief, found = self.dense[lane], []
        for length in range(1, self._bits + 1):
            each, inputs = belief.probabilities(length), belief.inputs(length)
            if each.any():
                changes = np.flatnonzero((each[1:] != each[:-1]) | (inputs[1:] != inputs[:-1])) + 1
                for first, end in pairwise([0, *changes.tolist(), len(each)]):
                    mass = float(each[first]) * (end - first)
                    found.append(TypeSet(length, first, end - first, mass, int(inputs[first])))
        return tuple(found)

    def _observe(self, lanes: Lanes, outputs: bytes) -> int:
        ended = 0
        for lane, y in zip(lanes.tolist(), outputs, strict=True):
            belief, state = self.dense[lane], self.state(lane)
            try:
                belief.observe(y)
            except ImpossibleOutputError:
                return IMPOSSIBLE
            state.prepared = False
            if state.confirming:
                weigh_evidence(
                    self.code, state, self.channel.confirm_pair, self.code.chain.start, y
                )
            number, probability, others = belief.leader()
            judge(self.code, state, probability, others)
            if state.stopped:
                number = state.best_low if self.code.constants.sure else number
                self.prefixes[lane, : self._bits] = number >> np.arange(self._bits)[::-1] & 1
            ended += state.stopped or state.tick % SEGMENT_TICKS == 0
        return ended

    def _leads_of_zero(self, lane: int) -> Floats:
        leads, shorter, count = np.zeros(self._bits), 0.0, 0
        for length in range(1, self._bits + 1):
            each = self.dense[lane].probabilities(length)
            count, shorter = count + (shorter < 0.5), shorter + float(each.sum())
            for bit in range(length):
                zero, one = each.reshape(1 << bit, 2, -1).sum(axis=(0, 2))
                leads[bit] += zero - one
        return leads[:count]
