"""Trials that pause for a look at the belief."""

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.kernel.jit import hot_entry, step
from sedlink.codes.kernel.layout import Bank, Belief, Code, Tapes, belief_of, in_ring
from sedlink.codes.kernel.point import (
    MAX_DEPTH,
    Point,
    bit_at,
    distance,
    string_start,
    string_width,
)
from sedlink.codes.kernel.rows import slot_of, start_of
from sedlink.codes.kernel.trials import World, begin_trial, run_tick


@hot_entry
def run_ticks(code: Code, bank: Bank, tapes: Tapes, world: World, frame: int, ticks: int) -> bool:
    belief = belief_of(bank, 0)
    if belief.state.tick == 0:
        begin_trial(code, belief, tapes, world, frame)
    while ticks > 0 and not belief.stopping.stopped:
        run_tick(code, belief, tapes, world)
        ticks -= 1
    return bool(belief.stopping.stopped)


@hot_entry
def count_wrong_guesses(
    code: Code, bank: Bank, tapes: Tapes, world: World, bits: int, wrong: NDArray[np.int64]
) -> None:
    belief, source, oldest = belief_of(bank, 0), tapes.sources[0], 0
    begin_trial(code, belief, tapes, world, 0)
    while oldest < bits:
        run_tick(code, belief, tapes, world)
        for bit in range(oldest, min(source.arrived, bits)):
            place = in_ring(belief.prefix, bit)
            age = source.tick - tapes.arrival_ticks[0, place]
            if age >= len(wrong):
                oldest = bit + 1
            else:
                wrong[age] += _guess(belief, bit) != tapes.bits[0, place]


@step
def _guess(belief: Belief, bit: int) -> int:
    state = belief.state
    if bit < state.settled:
        return int(np.int64(belief.prefix[in_ring(belief.prefix, bit)]))
    depth, lead = bit + 1 - state.settled, 0.0
    if depth > MAX_DEPTH:
        return 0
    for length in range(max(state.shortest, bit + 1), state.longest + 1):
        slot = slot_of(belief, length)
        for place in range(belief.rows[slot].count):
            type_set, following = belief.sets[slot, place], belief.sets[slot, place + 1]
            zeros = _excess_zeros(start_of(following), depth) - _excess_zeros(
                start_of(type_set), depth
            )
            lead += type_set.density * zeros
    return 0 if lead >= 0 else 1


@step
def _excess_zeros(point: Point, depth: int) -> float:
    """How much more of the line before the point has a 0 at this depth than has a 1."""
    within = distance(string_start(point, depth), point)
    return string_width(depth) - within if bit_at(point, depth) else within
