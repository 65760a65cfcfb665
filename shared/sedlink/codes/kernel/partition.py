"""Which input each string sends on a tick.

A partition is *planned* from the belief as it stands, and *applied* to the type sets when its own
tick has come. With instant feedback that is at once. With late feedback the ends plan ahead, from
the outputs that the encoder is sure to have, and keep the partitions until their outputs are back.
"""

from sedlink.codes.kernel.data.layout import Belief, Code, CutRecord, PartitionRecord, kept_at
from sedlink.codes.kernel.data.point import (
    END,
    MAX_DEPTH,
    ORIGIN,
    UNIT,
    Point,
    coincide,
    distance,
    minus,
    plus,
    precedes,
    string_size,
    string_start,
    string_width,
)
from sedlink.codes.kernel.data.random import OUTSIDE_SIGNAL, pattern_shift, public_uniform
from sedlink.codes.kernel.data.record import Records
from sedlink.codes.kernel.data.rows import (
    close_row,
    copy_set,
    depth_of,
    give_all,
    mass_of,
    slot_of,
    split,
    start_of,
    survey,
)
from sedlink.codes.kernel.jit import call_rule, inlined, specialised, step
from sedlink.codes.kernel.stopping import calls_for_confirmation, follow_attempt


@inlined
def plan(code: Code, belief: Belief, tick: int) -> None:
    constants, state, partition = (
        code.constants,
        belief.state,
        belief.partitions[kept_at(belief, tick)],
    )
    length, place = survey(belief)
    belief.rows[slot_of(belief, length)].cursor = place
    leader = belief.sets[slot_of(belief, length), place]
    partition.leader_length, partition.leader_width = length, leader.width
    partition.leader_high, partition.leader_low = start_of(leader)
    partition.key = state.key

    mass = mass_of(leader) if leader.width == string_width(depth_of(belief, length)) else 0.0
    full = length >= state.full_length
    whole_frame = full and state.full_length - state.settled <= MAX_DEPTH
    share = constants.full_leader_share if full else constants.short_leader_share
    partition.confirms = whole_frame and calls_for_confirmation(code, mass)
    partition.singles_out = partition.confirms or mass > share
    partition.confirm, partition.deny, partition.count = constants.confirm, constants.deny, 0
    if constants.picks_pair or not partition.singles_out:
        call_rule(constants.rule, code, belief, tick)

    # Strings outside the window send a public random pattern, which none inside follows for long.
    signals = (
        constants.slides
        and not partition.singles_out
        and public_uniform(OUTSIDE_SIGNAL, state.frame, tick) < 0.5
    )
    partition.outside_input = partition.confirm if signals else partition.deny


@inlined
def cut(belief: Belief, tick: int, point: Point, x: int) -> None:
    """For rules: strings whose middle is at this point or beyond send x. Begin at `ORIGIN`."""
    partition, cuts = belief.partitions[kept_at(belief, tick)], belief.cuts[kept_at(belief, tick)]
    while partition.count > 0 and not precedes(start_of(cuts[partition.count - 1]), point):
        partition.count -= 1
    new = cuts[min(partition.count, len(cuts) - 1)]
    new.high, new.low = point
    new.input = x
    partition.count = min(partition.count + 1, len(cuts))


@inlined
def boundary(point: Point, depth: int) -> Point:
    """Where the first string starts whose middle is not before the point."""
    return string_start(minus(plus(point, string_size(depth + 1)), UNIT), depth)


@inlined
def leader_of(partition: PartitionRecord) -> Point:
    return partition.leader_high, partition.leader_low


@inlined
def shift_on(code: Code, belief: Belief, tick: int) -> int:
    """The pattern's, on a tick that is planned."""
    if not code.constants.patterned:
        return 0
    key = belief.partitions[kept_at(belief, tick)].key
    return pattern_shift(key, belief.state.frame, tick, len(code.chain.outputs))


@inlined
def planned_input(code: Code, belief: Belief, tick: int, point: Point, length: int) -> int:
    """The input of the string of this length that covers the point."""
    partition, cuts = belief.partitions[kept_at(belief, tick)], belief.cuts[kept_at(belief, tick)]
    depth = depth_of(belief, length)
    start = string_start(point, depth)
    if partition.singles_out:
        leads = length == partition.leader_length and coincide(start, leader_of(partition))
        return partition.confirm if leads else partition.deny
    middle, place = plus(start, string_size(depth + 1)), 0
    while place + 1 < partition.count and not precedes(middle, start_of(cuts[place + 1])):
        place += 1
    return cuts[place].input


@inlined
def apply(code: Code, belief: Belief) -> None:
    """Split the type sets by this tick's partition, and mark each with its input."""
    state = belief.state
    partition = belief.partitions[kept_at(belief, state.tick)]
    cut_short = partition.leader_length > state.full_length
    follow_attempt(state, partition.confirms, leader_of(partition), cut_short)
    if partition.singles_out:
        _single_out(belief, partition)
    elif partition.count > 0:
        cuts = belief.cuts[kept_at(belief, state.tick)]
        partition.count = _drop_idle_cuts(cuts[: partition.count])
        # Longest first, each row moves to the slot that the one above it has just vacated.
        for length in range(state.longest, state.shortest - 1, -1):
            _cut_row(belief, cuts[: partition.count], length)
        state.first_slot = slot_of(belief, state.shortest + 1)


@inlined
def _drop_idle_cuts(cuts: Records[CutRecord]) -> int:
    """Keep those that change the input, since every row walks them all. Returns their number."""
    count = 1
    for place in range(1, len(cuts)):
        old, new = cuts[place], cuts[count]  # field by field, as in `copy_set`
        new.high, new.low, new.input = old.high, old.low, old.input
        count += new.input != cuts[count - 1].input
    return count


@inlined
def _single_out(belief: Belief, partition: PartitionRecord) -> None:
    length, leader = partition.leader_length, leader_of(partition)
    state, slot = belief.state, slot_of(belief, length)
    end = plus(leader, string_size(depth_of(belief, length)))
    give_all(belief, partition.deny)
    split(belief, slot, end)
    belief.sets[slot, split(belief, slot, leader)].input = partition.confirm
    state.cut_length = length
    state.cut_high, state.cut_low = end


@specialised
def _cut_row(belief: Belief, cuts: Records[CutRecord], length: int) -> None:
    old, new, depth = slot_of(belief, length), slot_of(belief, length + 1), depth_of(belief, length)
    x, size = cuts[0].input, 0
    edge, after = _next_edge(cuts, 0, depth)
    for place in range(belief.rows[old].count):
        end = start_of(belief.sets[old, place + 1])
        while True:
            copy_set(belief, old, place, new, size)
            part = belief.sets[new, size]
            size += 1
            part.input = x
            if precedes(end, edge):
                break
            # The next edge ends this part, and what is left of the set starts there.
            rest = belief.sets[old, place]
            if coincide(edge, start_of(part)):
                size -= 1
            elif precedes(edge, end):
                part.width, rest.width = distance(start_of(part), edge), distance(edge, end)
            rest.high, rest.low = edge
            x = cuts[after].input
            edge, after = _next_edge(cuts, after, depth)
            if coincide(start_of(rest), end):
                break
    belief.rows[new].mass, belief.rows[new].cursor = belief.rows[old].mass, belief.rows[old].cursor
    close_row(belief, new, size)


@inlined
def _next_edge(cuts: Records[CutRecord], current: int, depth: int) -> tuple[Point, int]:
    """Where strings of this depth next change their input, and the cut that holds from there."""
    x, place = cuts[current].input, current + 1
    while place < len(cuts):
        if cuts[place].input != x:
            edge = boundary(start_of(cuts[place]), depth)
            middle = plus(edge, string_size(depth + 1))
            while place + 1 < len(cuts) and not precedes(middle, start_of(cuts[place + 1])):
                place += 1
            if cuts[place].input != x:
                return edge, place
        place += 1
    return plus(END, UNIT), current


@step
def void(belief: Belief, tick: int) -> None:
    """Make a planned tick say nothing, by giving every string the same input."""
    partition = belief.partitions[kept_at(belief, tick)]
    partition.singles_out = partition.confirms = False
    partition.count = 0
    cut(belief, tick, ORIGIN, partition.outside_input)
