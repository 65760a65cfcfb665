"""Our partition: place each string at the middle of its interval, and cut the line.

A string and its extensions then mostly send the same input, so the channel carries the bits
rather than their arrival times.
"""

import math

from sedlink.codes.kernel.jit import inlined, step
from sedlink.codes.kernel.layout import Belief, Code
from sedlink.codes.kernel.point import (
    END,
    MAX_DEPTH,
    ORIGIN,
    UNIT,
    Point,
    coincide,
    distance,
    halfway,
    minus,
    plus,
    precedes,
    string_size,
    string_start,
    string_width,
)
from sedlink.codes.kernel.rows import depth_of, seek, slot_of, split, start_of

# Missing the target by this much wastes under 0.01 % of a binary channel.
_NEAR_ENOUGH = 0.004


@step
def cut_tree(code: Code, belief: Belief, near: Point, width: float) -> None:
    """Expects every set to hold the first input. The search begins `width` around `near`."""
    depth = MAX_DEPTH
    while depth > 0 and string_width(depth) < width:
        depth -= 1
    for group in range(1, len(code.inputs)):
        target = code.targets[group - 1] * (1 - belief.state.outside)
        cut = _find_cut(belief, target, code.settings.stray_price, near, depth)
        for length in range(belief.state.shortest, belief.state.longest + 1):
            slot = slot_of(belief, length)
            first = split(belief, slot, _boundary(cut, depth_of(belief, length)))
            for place in range(first, belief.rows[slot].count):
                belief.sets[slot, place].input = code.inputs[group]


@inlined
def _boundary(cut: Point, depth: int) -> Point:
    """Where the first string starts whose middle is not before the cut."""
    return string_start(minus(plus(cut, string_size(depth + 1)), UNIT), depth)


@inlined
def _find_cut(belief: Belief, target: float, price: float, near: Point, depth: int) -> Point:
    """The cheapest cut met on the way to the target: miss² + price × strays.

    Stride away from `near` in doubling steps until past the target, then bisect. So every probe
    is the roundest point in its bracket, and round cuts leave few strays.
    """
    low, high = ORIGIN, END
    best, least = ORIGIN, math.inf
    probe = string_start(near, depth)
    while True:
        before, on, strays = _weigh_cut(belief, probe)
        takes_middles = target - before > on / 2 > 0
        miss = before + on * takes_middles - target
        cost = miss * miss + price * strays
        if cost < least:
            best, least = (plus(probe, UNIT) if takes_middles else probe), cost
        if before < target:
            low = probe
        else:
            high = probe
        found = before - _NEAR_ENOUGH <= target <= before + on + _NEAR_ENOUGH
        if found or distance(low, high) <= 1:
            return best
        if coincide(high, END) and depth >= 0:
            probe = plus(string_start(low, depth), string_size(depth))
        elif coincide(low, ORIGIN) and depth >= 0:
            probe = string_start(minus(high, UNIT), depth)
        if coincide(probe, low) or coincide(probe, high):
            probe = halfway(low, high)
        depth -= 1


@inlined
def _weigh_cut(belief: Belief, cut: Point) -> tuple[float, float, float]:
    """The mass of the strings whose middle is before the cut, of those on it, and of strays.

    A stray is a message on the other side of the cut from the string that it is so far.
    """
    state = belief.state
    before = on = strays = 0.0
    for length in range(state.shortest, state.longest + 1):
        slot, depth = slot_of(belief, length), depth_of(belief, length)
        start = string_start(cut, depth)
        type_set = belief.sets[slot, seek(belief, slot, start)]
        width, into = string_width(depth), distance(start, cut)
        middle = plus(start, string_size(depth + 1))
        before += type_set.before + type_set.density * distance(start_of(type_set), start)
        before += type_set.density * width * precedes(middle, cut)
        on += type_set.density * width * coincide(middle, cut)
        strays += type_set.density * min(into, width - into) * (length < state.full_length)
    return before, on, strays
