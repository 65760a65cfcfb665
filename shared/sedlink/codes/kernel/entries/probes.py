"""Reading a belief: each bit's odds, the channel's state, and trials that pause for a look."""

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.kernel.data.layout import Bank, Belief, Code, Floats, Rings, belief_of, in_ring
from sedlink.codes.kernel.data.point import (
    MAX_DEPTH,
    Point,
    bit_at,
    distance,
    minus,
    precedes,
    string_size,
    string_start,
)
from sedlink.codes.kernel.data.rows import mass_of, slot_of, start_of
from sedlink.codes.kernel.entries.trials import World, begin_trial, run_tick
from sedlink.codes.kernel.jit import hot_entry, inlined, step, tick_entry


@tick_entry
def guess(bank: Bank, lane: int, leads: Floats) -> int:
    """Fill in `_lead_of_zero` for each bit in the window that has likelier arrived than not.

    Returns how many those are.
    """
    belief = belief_of(bank, lane)
    length, shorter = belief.state.shortest, belief.state.outside / 2
    while length < belief.state.longest:
        shorter += belief.rows[slot_of(belief, length)].mass
        if shorter >= 0.5:
            break
        length += 1
    count = length - belief.state.settled
    for bit in range(min(count, len(leads))):
        leads[bit] = _lead_of_zero(belief, bit + 1)
    return count


@tick_entry
def weigh_states(bank: Bank, lane: int, masses: Floats) -> None:
    """Add the mass of each of the channel's states."""
    belief = belief_of(bank, lane)
    for length in range(belief.state.shortest, belief.state.longest + 1):
        slot = slot_of(belief, length)
        for place in range(belief.rows[slot].count):
            for hidden, share in enumerate(belief.shares[slot, place]):
                masses[hidden % len(masses)] += mass_of(belief.sets[slot, place]) * share


@step
def _lead_of_zero(belief: Belief, depth: int) -> float:
    """P(0) − P(1) for the bit at this depth. Where it has yet to arrive, both are as likely."""
    state, lead = belief.state, 0.0
    if depth > MAX_DEPTH:
        return lead
    for length in range(max(state.shortest, state.settled + depth), state.longest + 1):
        slot = slot_of(belief, length)
        before = _excess_zeros(start_of(belief.sets[slot, 0]), depth)
        for place in range(belief.rows[slot].count):
            after = _excess_zeros(start_of(belief.sets[slot, place + 1]), depth)
            falls = precedes(after, before)
            zeros = -distance(after, before) if falls else distance(before, after)
            lead += belief.sets[slot, place].density * zeros
            before = after
    return lead


@inlined
def _excess_zeros(point: Point, depth: int) -> Point:
    """How much more of the line before the point has a 0 at this depth than has a 1."""
    within = minus(point, string_start(point, depth))
    return minus(string_size(depth), within) if bit_at(point, depth) else within


@hot_entry
def run_ticks(
    code: Code,
    bank: Bank,
    rings: Rings,
    world: World,
    frame: int,
    ticks: int,
    wrong_by_age: NDArray[np.int64],
    bits: int,
) -> bool:
    """Run until the frame stops, or for so many ticks. True if it has stopped.

    With `bits`, run until that many have grown too old for `wrong_by_age`, and count there how
    often they were guessed wrong.
    """
    belief, source, oldest = belief_of(bank, 0), rings.sources[0], 0
    state = belief.state
    if state.tick == 0:
        begin_trial(code, belief, rings, world, frame)
    while (ticks > 0 or oldest < bits) and not state.stopped:
        run_tick(code, belief, rings, world)
        ticks -= 1
        for bit in range(oldest, min(source.arrived, bits)):
            place = in_ring(belief.prefix, bit)
            age = state.tick - rings.arrival_ticks[0, place]
            if age >= len(wrong_by_age):
                oldest = bit + 1
            elif age >= 0:
                one = belief.prefix[place] == 1
                if bit >= state.settled:
                    one = _lead_of_zero(belief, bit + 1 - state.settled) < 0
                wrong_by_age[age] += one != (rings.bits[0, place] == 1)
    return bool(state.stopped)
