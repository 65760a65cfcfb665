"""Deciding a frame on its deadline, however much is still in doubt or yet to arrive."""

from sedlink.codes.kernel.data.layout import Belief, Code, in_ring
from sedlink.codes.kernel.data.point import MAX_DEPTH, string_width
from sedlink.codes.kernel.data.rows import depth_of, seek, slot_of, start_of
from sedlink.codes.kernel.jit import inlined
from sedlink.codes.kernel.window import write_prefix


@inlined
def note_best_fit(code: Code, belief: Belief, y: int) -> None:
    """Find the full-length string whose input explains y best, before the update merges sets."""
    state, slot, most = belief.state, slot_of(belief, belief.state.longest), -1.0
    for type_set in belief.sets[slot, : belief.rows[slot].count]:
        if code.chain.weights[y, type_set.input, 0] > most:
            most = code.chain.weights[y, type_set.input, 0]
            state.best_high, state.best_low = start_of(type_set)


@inlined
def decide_now(code: Code, belief: Belief) -> None:
    """Take the densest set, since a string of any length gives each of its messages that much."""
    state, most = belief.state, -1.0
    if not code.constants.decides_by_last_output:
        for length in range(state.shortest, state.longest + 1):
            slot = slot_of(belief, length)
            for type_set in belief.sets[slot, : belief.rows[slot].count]:
                if type_set.density > most:
                    most, (state.best_high, state.best_low) = type_set.density, start_of(type_set)
    best, depth = (state.best_high, state.best_low), depth_of(belief, state.full_length)
    chance = 0.0
    for length in range(state.shortest, state.longest + 1):
        slot = slot_of(belief, length)
        chance += belief.sets[slot, seek(belief, slot, best)].density * string_width(depth)
    write_prefix(belief, best, depth)
    for bit in range(state.settled + MAX_DEPTH, state.full_length):  # beyond the window
        belief.prefix[in_ring(belief.prefix, bit)] = 0
        chance /= 2
    state.confidence, state.stopped = min(chance, 1.0), True
