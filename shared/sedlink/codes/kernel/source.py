"""The encoder's own knowledge: when bits arrive, what the true string sends, and who was right."""

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.kernel.data.layout import (
    Belief,
    Code,
    Law,
    PathRecord,
    Rings,
    SourceRecord,
    in_ring,
    kept_at,
)
from sedlink.codes.kernel.data.point import MAX_DEPTH, plus, string_size
from sedlink.codes.kernel.data.random import (
    ARRIVAL,
    HIDDEN_STATE,
    choose,
    frame_key,
    uniform,
)
from sedlink.codes.kernel.data.rows import seek, slot_of
from sedlink.codes.kernel.jit import inlined, step
from sedlink.codes.kernel.partition import planned_input, shift_on


@step
def next_arrival(law: Law, seed: int, path: PathRecord) -> int:
    """Draw the tick of a frame's next bit. The path starts at tick 0."""
    arrivals = frame_key(seed, ARRIVAL, path.frame)
    states = frame_key(seed, HIDDEN_STATE, path.frame)
    if path.tick == 0 or law.at_once:
        path.tick, path.state = 1, choose(law.start, uniform(states, 1))
        return 1
    while True:
        tick = path.tick + 1
        q = law.q[(tick - 2) % len(law.q) if len(law.q) > 1 else 0, path.state]
        path.tick = tick
        if len(law.start) > 1:
            path.state = choose(law.transition[path.state], uniform(states, tick))
        if q == 1 or uniform(arrivals, tick) < q:
            return tick


@inlined
def reset_source(source: SourceRecord, frame: int) -> None:
    source.frame = frame
    source.tick = source.known = source.arrived = source.uses = 0
    source.high = source.low = source.origin = source.loaded = 0
    source.verified = source.restarts = 0


@inlined
def count_tick(source: SourceRecord, arrival_ticks: NDArray[np.int64]) -> None:
    """Move on one tick, and take in the bits that are due."""
    source.tick += 1
    source.uses += 1
    while (
        source.arrived < source.known
        and arrival_ticks[in_ring(arrival_ticks, source.arrived)] <= source.tick
    ):
        source.arrived += 1


@inlined
def true_input(code: Code, belief: Belief, source: SourceRecord, bits: NDArray[np.uint8]) -> int:
    """What goes on the wire."""
    x = _unshifted_input(code, belief, source, bits) + shift_on(code, belief, source.uses)
    return x % len(code.chain.outputs) if code.constants.patterned else x


@inlined
def _unshifted_input(
    code: Code, belief: Belief, source: SourceRecord, bits: NDArray[np.uint8]
) -> int:
    """The input of the true string, or of the nearest one whose length is in play."""
    state, partition = belief.state, belief.partitions[kept_at(belief, source.uses)]
    if not _has_settled_prefix(belief, source, bits):
        return partition.outside_input
    _load_window(belief, source, bits)
    point = source.high, source.low
    # After a long fade the ring holds only the start of a stream's backlog, which is not short.
    backlogged = code.constants.endless and source.arrived - state.settled >= len(bits) // 4
    if source.arrived < state.shortest and not backlogged:
        if partition.singles_out:
            return partition.deny  # `sure` rests on every other string denying
        point = plus(point, string_size(source.loaded - state.settled + 1))
    growth = source.uses - state.tick
    if code.constants.endless and code.constants.first_length == 0:
        # A duplex link's backlog can fill the rows. A string beyond them would look like static,
        # under which no row ever empties.
        growth = min(growth, max(len(belief.rows) - 3 - (state.longest - state.shortest), 0))
    length = min(max(source.arrived, state.shortest), state.longest + growth)
    if partition.singles_out or partition.count > 0:
        return planned_input(code, belief, source.uses, point, length)
    slot = slot_of(belief, length)
    return belief.sets[slot, seek(belief, slot, point)].input


@inlined
def score(
    rings: Rings, lane: int, decided: NDArray[np.uint8], first: int, end: int, last: int, tick: int
) -> tuple[int, bool]:
    """The delay from bit `last` to a decision on this tick, and whether a bit was wrong.

    Bits `first` to `end` count. A decision that comes too early has a negative delay.
    """
    if last >= rings.sources[lane].known:
        return 0, True
    wrong = False
    for bit in range(first, end):
        wrong |= decided[in_ring(decided, bit)] != rings.bits[lane, in_ring(decided, bit)]
    return tick - rings.arrival_ticks[lane, in_ring(decided, last)], wrong


@inlined
def _has_settled_prefix(belief: Belief, source: SourceRecord, bits: NDArray[np.uint8]) -> bool:
    state = belief.state
    if source.restarts != state.restarts:
        source.restarts, source.verified = state.restarts, state.settled
    while source.verified < min(state.settled, source.arrived):
        place = in_ring(bits, source.verified)
        if bits[place] != belief.prefix[place]:
            break
        source.verified += 1
    return min(source.verified, source.arrived) >= state.settled


@inlined
def _load_window(belief: Belief, source: SourceRecord, bits: NDArray[np.uint8]) -> None:
    settled = belief.state.settled
    if source.origin != settled:
        source.origin = source.loaded = settled
        source.high = source.low = 0
    while source.loaded < min(source.arrived, settled + MAX_DEPTH):
        bit = int(np.int64(bits[in_ring(bits, source.loaded)]))
        source.loaded += 1
        high, low = string_size(source.loaded - settled)
        source.high += high * bit
        source.low += low * bit
