"""The encoder's own knowledge: when bits arrive, and which input the true string sends."""

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.kernel.jit import inlined, step
from sedlink.codes.kernel.layout import Belief, Code, Law, Record, in_ring
from sedlink.codes.kernel.point import MAX_DEPTH, plus, string_size
from sedlink.codes.kernel.random import ARRIVAL, HIDDEN_STATE, choose, frame_key, uniform
from sedlink.codes.kernel.rows import seek, slot_of


@step
def next_arrival(law: Law, seed: int, frame: int, clock: Record) -> int:
    """Draw the tick of a frame's next bit. The clock starts at tick 0."""
    arrivals, states = frame_key(seed, ARRIVAL, frame), frame_key(seed, HIDDEN_STATE, frame)
    if clock.tick == 0:
        clock.tick, clock.state = 1, choose(law.start, uniform(states, 1))
        return 1
    while True:
        tick: int = clock.tick + 1
        q = law.q[(tick - 2) % len(law.q) if len(law.q) > 1 else 0, clock.state]
        clock.tick = tick
        if len(law.start) > 1:
            clock.state = choose(law.transition[clock.state], uniform(states, tick))
        if q == 1 or uniform(arrivals, tick) < q:
            return tick


@inlined
def reset_source(source: Record, frame: int) -> None:
    source.frame = frame
    source.tick = source.known = source.arrived = source.logged = 0
    source.high = source.low = source.origin = source.loaded = 0
    source.verified = source.restarts = 0


@inlined
def count_tick(source: Record, arrival_ticks: NDArray[np.int64]) -> None:
    """Move on one tick, and take in the bits that are due."""
    source.tick += 1
    while (
        source.arrived < source.known
        and arrival_ticks[in_ring(arrival_ticks, source.arrived)] <= source.tick
    ):
        source.arrived += 1


@step
def true_input(code: Code, belief: Belief, source: Record, bits: NDArray[np.uint8]) -> int:
    """The input of the true string, or of the nearest one whose length is in play."""
    state = belief.state
    if not _has_settled_prefix(belief, source, bits):
        return int(state.outside_input)
    _load_window(belief, source, bits)
    point = source.high, source.low
    if source.arrived < state.shortest:
        if state.confirming:
            return int(code.settings.deny)  # `sure` rests on every other string denying
        point = plus(point, string_size(source.loaded - state.settled + 1))
    slot = slot_of(belief, min(max(source.arrived, state.shortest), state.longest))
    return int(belief.sets[slot, seek(belief, slot, point)].input)


@inlined
def _has_settled_prefix(belief: Belief, source: Record, bits: NDArray[np.uint8]) -> bool:
    state = belief.state
    if source.restarts != state.restarts:
        source.restarts, source.verified = state.restarts, state.settled
    while source.verified < min(state.settled, source.arrived):
        place = in_ring(bits, source.verified)
        if bits[place] != belief.prefix[place]:
            break
        source.verified += 1
    return bool(min(source.verified, source.arrived) >= state.settled)


@inlined
def _load_window(belief: Belief, source: Record, bits: NDArray[np.uint8]) -> None:
    settled = belief.state.settled
    if source.origin != settled:
        source.origin = source.loaded = settled
        source.high = source.low = 0
    while source.loaded < min(source.arrived, settled + MAX_DEPTH):
        bit = np.int64(bits[in_ring(bits, source.loaded)])
        source.loaded += 1
        high, low = string_size(source.loaded - settled)
        source.high += high * bit
        source.low += low * bit
