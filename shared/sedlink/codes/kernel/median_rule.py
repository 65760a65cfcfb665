"""The partition of Lalitha's causal posterior matching, for strings of one known length."""

from sedlink.codes.kernel.jit import step
from sedlink.codes.kernel.layout import Belief, Code
from sedlink.codes.kernel.point import (
    distance,
    from_distance,
    minus,
    plus,
    precedes,
    string_size,
    string_start,
    string_width,
)
from sedlink.codes.kernel.random import MEDIAN_SIDE, public_uniform
from sedlink.codes.kernel.rows import depth_of, slot_of, split, start_of


@step
def cut_at_median(code: Code, belief: Belief) -> None:
    """Cut at either end of the median's string, with odds that make the mean cut the median.

    Expects every set to hold the first input.
    """
    state = belief.state
    slot, depth = slot_of(belief, state.longest), depth_of(belief, state.longest)
    row, sets = belief.rows[slot], belief.sets[slot]
    target = code.targets[0] * row.mass
    place = 0
    while sets[place + 1].before <= target:
        place += 1
    holder, end = sets[place], start_of(sets[place + 1])
    offset = (target - holder.before) / holder.density
    cut = string_start(plus(start_of(holder), from_distance(offset)), depth)
    if not precedes(cut, end):
        cut = minus(end, string_size(depth))
    into_string = (offset - distance(start_of(holder), cut)) / string_width(depth)
    if public_uniform(MEDIAN_SIDE, state.frame, state.tick) < into_string:
        cut = plus(cut, string_size(depth))
    for later in range(split(belief, slot, cut), row.count):
        sets[later].input = code.inputs[1]
