"""The chance, under the belief, that a decision is wrong. Trials average it, to see rare errors.

Each is a sum of small masses, not a difference from 1, so that it serves any ε.
"""

from sedlink.codes.kernel.data.layout import Belief, in_ring
from sedlink.codes.kernel.data.point import (
    MAX_DEPTH,
    ORIGIN,
    Point,
    bit_at,
    distance,
    halfway,
    minus,
    plus,
    precedes,
    string_size,
    string_start,
)
from sedlink.codes.kernel.data.rows import slot_of, start_of
from sedlink.codes.kernel.jit import inlined, step


@inlined
def doubt_of_frame(belief: Belief) -> float:
    """The mass off the decided string's stretch of the line. Bits yet to come may be guessed."""
    state, start = belief.state, ORIGIN
    depth = state.full_length - state.settled
    if depth > MAX_DEPTH:
        return 1.0
    for bit in range(depth):
        if belief.prefix[in_ring(belief.prefix, state.settled + bit)]:
            start = plus(start, string_size(bit + 1))
    end = plus(start, string_size(depth))
    doubt: float = state.outside
    for length in range(state.shortest, state.longest + 1):
        slot = slot_of(belief, length)
        sets = belief.sets[slot]
        for place in range(belief.rows[slot].count):
            first, last = start_of(sets[place]), start_of(sets[place + 1])
            if precedes(first, start):
                doubt += sets[place].density * distance(first, _earlier(last, start))
            if precedes(end, last):
                doubt += sets[place].density * distance(_later(first, end), last)
    return doubt


@step
def doubt_of_bit(belief: Belief, bit: int) -> float:
    """The mass of the strings in which a released bit of the stream differs, or has not come."""
    state = belief.state
    depth, other = bit + 1 - state.settled, 1 - int(belief.prefix[in_ring(belief.prefix, bit)])
    doubt: float = state.outside / 2
    for length in range(state.shortest, state.longest + 1 if depth > 0 else 0):
        slot = slot_of(belief, length)
        if length <= bit:
            doubt += belief.rows[slot].mass
            continue
        before = ORIGIN
        for place in range(belief.rows[slot].count):
            after = _line_with(other, depth, start_of(belief.sets[slot, place + 1]))
            doubt += belief.sets[slot, place].density * distance(before, after)
            before = after
    return doubt


@inlined
def _line_with(bit: int, depth: int, point: Point) -> Point:
    """How much of the line before the point has this bit at this depth."""
    pairs = halfway(ORIGIN, string_start(point, depth - 1))
    if bit_at(point, depth) == bit:
        return plus(pairs, minus(point, string_start(point, depth)))
    return pairs if bit else plus(pairs, string_size(depth))


@inlined
def _earlier(a: Point, b: Point) -> Point:
    return a if precedes(a, b) else b


@inlined
def _later(a: Point, b: Point) -> Point:
    return b if precedes(a, b) else a
