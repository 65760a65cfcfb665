"""The paper's partition: likeliest strings first, each input as near its share as they allow.

Ties go to the shorter string, then to the earlier one. Sets come off a heap, because those after
the last cut need no order.

On a channel with states, a set counts by its mass times how far it expects to be heard. The
likeliest sets expect a good state, so groups of equal mass would leave y lopsided.

Its groups are not stretches of the line, so it marks the type sets itself, and cannot plan ahead.
"""

import math

from sedlink.codes.kernel.data.layout import (
    Belief,
    Code,
    SetRecord,
)
from sedlink.codes.kernel.data.point import from_distance, plus, precedes, string_width
from sedlink.codes.kernel.data.record import Int32, Record, Records
from sedlink.codes.kernel.data.rows import depth_of, mass_of, slot_of, split, start_of
from sedlink.codes.kernel.jit import inlined, rule
from sedlink.codes.kernel.rules import Tuning
from sedlink.model.channel import Channel
from sedlink.model.spec import Spec

_WHOLE_FLOATS = 2.0**53


class RankedRecord(Record):
    """A type set waiting its turn."""

    probability: float
    length: Int32
    place: Int32


RANKED = RankedRecord.DTYPE
Rank = tuple[float, int, int]
SCRATCH_A_SET = RANKED.itemsize // 8


def tuning(spec: Spec, channel: Channel) -> Tuning:
    return Tuning(contrasts(channel), cuts=0, every_length=True, scratch_a_set=SCRATCH_A_SET)


def contrasts(channel: Channel) -> tuple[float, ...]:
    """How far each state keeps two inputs apart. `cut_sorted` takes them as the last parameters."""
    a, b = channel.confirm_pair
    return tuple(math.fsum(abs(state[a] - state[b])) / 2 + 1e-3 for state in channel.states)


@rule
def partition(code: Code, belief: Belief, tick: int) -> None:
    cut_sorted(code, belief)


@inlined
def cut_sorted(code: Code, belief: Belief) -> None:
    heap, inside = belief.scratch.view(RANKED), 1 - belief.state.outside
    size = _rank_sets(belief, heap, code.inputs[-1])
    if len(code.chain.stay) > 1:
        inside = 0.0
        for ranked in heap[:size]:
            slot = slot_of(belief, ranked.length)
            inside += mass_of(belief.sets[slot, ranked.place]) * _heard(
                code, belief, slot, ranked.place
            )
    filled = 0.0
    for group in range(len(code.inputs) - 1):
        target, began, full = code.targets[group] * inside, filled, False
        while size > 0 and not full:
            length, place = int(heap[0].length), int(heap[0].place)
            slot = slot_of(belief, length)
            type_set, heard = belief.sets[slot, place], _heard(code, belief, slot, place)
            full = filled + mass_of(type_set) * heard > target
            whole = True
            if full:
                taken = _strings_that_fit(belief, length, type_set, (target - filled) / heard)
                taken = max(taken, 1.0) if filled == began else taken
                whole = not _cut_set(belief, length, place, taken)
                if taken == 0:
                    break
            type_set.input = code.inputs[group]
            filled += mass_of(type_set) * heard
            if whole:
                size -= 1
                _sift_down(heap, size, 0, _rank(heap[size]))
            elif group + 2 < len(code.inputs):
                _renumber(heap, size, length, place)
    if len(code.inputs) == 2 and filled < inside / 2:
        _swap_groups(code, belief)


@inlined
def _heard(code: Code, belief: Belief, slot: int, place: int) -> float:
    states = len(code.chain.stay)
    if states == 1:
        return 1.0
    contrast, shares, heard = code.parameters[-states:], belief.shares[slot, place], 0.0
    for first in range(0, len(shares), states):
        for state in range(states):
            heard += shares[first + state] * contrast[state]
    return heard


@inlined
def _strings_that_fit(belief: Belief, length: int, type_set: SetRecord, room: float) -> float:
    each = type_set.density * string_width(depth_of(belief, length))
    count = max(room, 0.0) / each + 0.5 if each > 0 else 0.0
    return float(int(count)) if count < _WHOLE_FLOATS else count


@inlined
def _cut_set(belief: Belief, length: int, place: int, strings: float) -> bool:
    """Cut after so many strings of a set. True if that splits it."""
    state, slot = belief.state, slot_of(belief, length)
    type_set, end = belief.sets[slot, place], start_of(belief.sets[slot, place + 1])
    width = strings * string_width(depth_of(belief, length))
    cut = plus(start_of(type_set), from_distance(width)) if width < type_set.width else end
    splits = strings > 0 and precedes(cut, end)
    if splits:
        belief.rows[slot].cursor = place
        split(belief, slot, cut)
    state.cut_length = length
    state.cut_high, state.cut_low = cut
    return splits


@inlined
def _renumber(heap: Records[RankedRecord], size: int, length: int, place: int) -> None:
    """After a split, the rest of that set and all later sets of its length sit one place on."""
    for index in range(size):
        if heap[index].length == length and heap[index].place >= place:
            heap[index].place += 1


@inlined
def _swap_groups(code: Code, belief: Belief) -> None:
    """The paper gives the heavier group to the likelier input."""
    both = code.inputs[0] + code.inputs[1]
    for length in range(belief.state.shortest, belief.state.longest + 1):
        slot = slot_of(belief, length)
        for place in range(belief.rows[slot].count):
            belief.sets[slot, place].input = both - belief.sets[slot, place].input


@inlined
def _rank_sets(belief: Belief, heap: Records[RankedRecord], x: int) -> int:
    """Also gives every set input x, which spares a pass of `give_all`."""
    size = 0
    scale = 1.0  # a string's width, relative to the shortest strings'
    for length in range(belief.state.shortest, belief.state.longest + 1):
        slot = slot_of(belief, length)
        for place in range(belief.rows[slot].count):
            heap[size].probability = belief.sets[slot, place].density * scale
            heap[size].length, heap[size].place = length, place
            belief.sets[slot, place].input = x
            size += 1
        scale /= 2
    for index in range(size // 2 - 1, -1, -1):
        _sift_down(heap, size, index, _rank(heap[index]))
    return size


@inlined
def _rank(ranked: RankedRecord) -> Rank:
    return ranked.probability, ranked.length, ranked.place


@inlined
def _outranks(a: Rank, b: Rank) -> bool:
    """Without branches, which the processor could not predict."""
    return (a[0] > b[0]) | ((a[0] == b[0]) & ((a[1] < b[1]) | ((a[1] == b[1]) & (a[2] < b[2]))))


@inlined
def _sift_down(heap: Records[RankedRecord], size: int, index: int, rank: Rank) -> None:
    """Fill the heap's gap at `index` with a set of this rank."""
    child = 2 * index + 1
    while child < size:
        child += _outranks(_rank(heap[min(child + 1, size - 1)]), _rank(heap[child]))
        if not _outranks(_rank(heap[child]), rank):
            break
        heap[index].probability, heap[index].length, heap[index].place = _rank(heap[child])
        index, child = child, 2 * child + 1
    heap[index].probability, heap[index].length, heap[index].place = rank
