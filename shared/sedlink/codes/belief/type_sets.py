"""Beliefs held as type sets, for every code that has a rule."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.belief.beliefs import Beliefs
from sedlink.codes.belief.rule import link_rule
from sedlink.codes.kernel.data import layout
from sedlink.codes.kernel.data.layout import OUTSIDE, SPARE, Bank, Floats, Rings, Structs, belief_of
from sedlink.codes.kernel.data.point import POINT_BITS, WORD_BITS
from sedlink.codes.kernel.entries import lanes as kernel
from sedlink.codes.kernel.entries import probes
from sedlink.codes.kernel.entries.lanes import Lanes
from sedlink.codes.pickling import refill
from sedlink.codes.view import TypeSet
from sedlink.model.channel import Channel
from sedlink.model.spec import Spec

SavedLane = list[tuple[str, tuple[Any, ...], NDArray[Any]]]


class TypeSetBeliefs(Beliefs):
    def __init__(self, spec: Spec, channel: Channel, lanes: int) -> None:
        super().__init__(spec, channel, lanes)
        shape = self.shape
        self.bank = Bank(
            states=self.states,
            rows=np.zeros((lanes, shape.rows), layout.ROW),
            sets=np.zeros((lanes, shape.rows, shape.row_sets), layout.TYPE_SET),
            shares=np.zeros((lanes, shape.rows, shape.row_sets - SPARE, shape.hidden_states)),
            prefixes=self.prefixes,
            partitions=np.zeros((lanes, shape.partitions), layout.PARTITION),
            cuts=np.zeros((lanes, shape.partitions, shape.cuts), layout.CUT),
            scratch=np.zeros(shape.scratch),
        )
        self._link_rule()

    def __setstate__(self, stored: dict[str, Any]) -> None:
        super().__setstate__(stored)
        refill(self.bank, stored["bank"])
        if "confirm" not in stored["bank"].partitions.dtype.names:  # as 0.2.0 wrote them
            partitions = self.bank.partitions
            partitions["confirm"], partitions["deny"] = self.channel.confirm_pair

    def begin(self, lane: int, frame: int) -> None:
        kernel.begin(self.code, self.bank, lane, frame)

    def prepare(self, lanes: Lanes) -> None:
        kernel.prepare(self.code, self.bank, lanes)

    def choose_inputs(self, rings: Rings, lanes: Lanes, uses: Structs) -> None:
        kernel.choose_inputs(self.code, self.bank, rings, lanes, uses)

    def rest(self, lane: int, length: int) -> None:
        """Learn that a stretch of the endless stream has exactly this many bits."""
        kernel.rest(self.code, self.bank, lane, length)

    def mark(self, lane: int) -> SavedLane:
        """A copy of what a lane has in use, so the work follows its size and not its room."""
        bank, state, counts = self.bank, self.states[lane], self.bank.rows[lane]["count"]
        slots = np.arange(state["longest"] - state["shortest"] + 1) + state["first_slot"]
        slots %= self.shape.rows
        used = lane, slots, slice(counts[slots].max() + 1)
        cuts = lane, slice(None), slice(bank.partitions[lane]["count"].max())
        parts = dict.fromkeys(
            ("states", "rows", "prefixes", "partitions"), (slice(lane, lane + 1),)
        )
        spans = [*parts.items(), ("sets", used), ("shares", used), ("cuts", cuts)]
        spans.append(("shares", (lane, 0, OUTSIDE)))
        return [(name, span, _words(getattr(bank, name))[span].copy()) for name, span in spans]

    def go_back(self, mark: SavedLane) -> None:
        for name, span, words in mark:
            _words(getattr(self.bank, name))[span] = words

    def digest(self, lane: int) -> int:
        return kernel.digest(self.bank, lane)

    def type_sets(self, lane: int) -> tuple[TypeSet, ...]:
        state, found = self.states[lane], []
        for length in range(state["shortest"], state["longest"] + 1):
            slot = (state["first_slot"] + length - state["shortest"]) % self.shape.rows
            row = self.bank.sets[lane, slot, : self.bank.rows[lane, slot]["count"] + 1]
            depth = int(min(length, state["full_length"]) - state["settled"])
            starts = [
                string_number(high, low, depth) for high, low in row[["high", "low"]].tolist()
            ]
            masses, inputs = (row["density"] * row["width"]).tolist(), row["input"].tolist()
            found += [
                TypeSet(depth, first, end - first, mass, x)
                for (first, end), mass, x in zip(pairwise(starts), masses, inputs, strict=False)
            ]
        return tuple(found)

    def _observe(self, lanes: Lanes, outputs: bytes) -> int:
        return kernel.observe(self.code, self.bank, lanes, outputs)

    def _leads_of_zero(self, lane: int) -> Floats:
        leads = np.zeros(self.shape.ring_bits)
        return leads[: probes.guess(self.bank, lane, leads)]

    def _state_masses(self, lane: int) -> Floats:
        if len(self.channel.start) == 1:
            return self.channel.start
        masses = np.zeros(len(self.channel.start))
        probes.weigh_states(self.bank, lane, masses)
        return masses

    def _link_rule(self) -> None:
        address = link_rule(self.spec.code, self.code, belief_of(self.bank, 0))
        self.code = self.code._replace(constants=self.code.constants._replace(rule=address))


def _words(array: NDArray[Any]) -> NDArray[Any]:
    """NumPy would copy a record field by field."""
    return array.view(f"V{array.itemsize}") if array.dtype.names else array


def string_number(high: int, low: int, depth: int) -> int:
    """The number of the string of this depth that starts at a point."""
    return ((high << WORD_BITS | low) << depth) >> POINT_BITS
