"""Our partition: place each string at the middle of its interval, and cut the line.

A string and its extensions then mostly send the same input, so the channel carries the bits
rather than their arrival times.
"""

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


@step
def cut_tree(code: Code, belief: Belief, near: Point, width: float) -> None:
    """Expects every set to hold the first input. The search begins `width` around `near`."""
    depth = MAX_DEPTH
    while depth > 0 and string_width(depth) < width:
        depth -= 1
    for group in range(1, len(code.inputs)):
        target = code.targets[group - 1] * (1 - belief.state.outside)
        cut = _find_cut(belief, target, code.settings.cut_tolerance, near, depth)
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
def _find_cut(belief: Belief, target: float, tolerance: float, near: Point, depth: int) -> Point:
    """Stride away from `near` in doubling steps until past the target, then bisect.

    Every probe is the roundest point in its bracket, and the first one within tolerance wins:
    a round cut parts fewer strings from their extensions.
    """
    low, high = ORIGIN, END
    probe = string_start(near, depth)
    while True:
        before, on = _mass_around(belief, probe)
        if before - tolerance <= target <= before + on + tolerance:
            return probe if target - before <= on / 2 else plus(probe, UNIT)
        if before < target:
            low = probe
        else:
            high = probe
        if distance(low, high) <= 1:
            return low  # only rounding in the sums leads here
        if coincide(high, END) and depth >= 0:
            probe = plus(string_start(low, depth), string_size(depth))
        elif coincide(low, ORIGIN) and depth >= 0:
            probe = string_start(minus(high, UNIT), depth)
        if coincide(probe, low) or coincide(probe, high):
            probe = halfway(low, high)
        depth -= 1


@inlined
def _mass_around(belief: Belief, point: Point) -> tuple[float, float]:
    """The mass of the strings whose middle is before the point, and of those on it."""
    before = on = 0.0
    for length in range(belief.state.shortest, belief.state.longest + 1):
        slot, depth = slot_of(belief, length), depth_of(belief, length)
        start = string_start(point, depth)
        middle = plus(start, string_size(depth + 1))
        type_set = belief.sets[slot, seek(belief, slot, start)]
        string = type_set.density * string_width(depth)
        before += type_set.before + type_set.density * distance(start_of(type_set), start)
        before += string * precedes(middle, point)
        on += string * coincide(middle, point)
    return before, on
