"""Finding, splitting and totalling the type sets of one length."""

from typing import Protocol

from sedlink.codes.kernel.data.layout import OUTSIDE, Belief, Floats, SetRecord
from sedlink.codes.kernel.data.point import (
    END,
    MAX_DEPTH,
    ORIGIN,
    UNIT,
    Point,
    coincide,
    distance,
    minus,
    precedes,
)
from sedlink.codes.kernel.jit import inlined, specialised, step


class Stretch(Protocol):
    """A type set, a cut, or any other record that starts at a point."""

    high: int
    low: int


@inlined
def slot_of(belief: Belief, length: int) -> int:
    slot = belief.state.first_slot + length - belief.state.shortest
    return slot - len(belief.rows) if slot >= len(belief.rows) else slot


@inlined
def depth_of(belief: Belief, length: int) -> int:
    return min(min(length, belief.state.full_length) - belief.state.settled, MAX_DEPTH)


@inlined
def start_of(stretch: Stretch) -> Point:
    return stretch.high, stretch.low


@inlined
def mass_of(type_set: SetRecord) -> float:
    return type_set.density * type_set.width


@inlined
def copy_set(belief: Belief, slot: int, place: int, to_slot: int, to_place: int) -> None:
    """Field by field, since Numba copies a whole record a byte at a time."""
    old, new = belief.sets[slot, place], belief.sets[to_slot, to_place]
    new.high, new.low, new.width, new.density = old.high, old.low, old.width, old.density
    new.before, new.input = old.before, old.input
    for hidden in range(belief.shares.shape[2]):
        belief.shares[to_slot, to_place, hidden] = belief.shares[slot, place, hidden]


@inlined
def give_all(belief: Belief, x: int) -> None:
    for length in range(belief.state.shortest, belief.state.longest + 1):
        slot = slot_of(belief, length)
        for place in range(belief.rows[slot].count):
            belief.sets[slot, place].input = x


@inlined
def close_row(belief: Belief, slot: int, size: int) -> None:
    """End a row after `size` sets."""
    belief.rows[slot].count = size
    marker = belief.sets[slot, size]
    marker.high, marker.low = END
    marker.width = marker.density = 0.0


@inlined
def seek(belief: Belief, slot: int, point: Point) -> int:
    """The place of the set that covers a point. Searches cluster, so start at the last one."""
    row, sets = belief.rows[slot], belief.sets[slot]
    place = min(row.cursor, row.count)
    while precedes(point, start_of(sets[place])):
        place -= 1
    while place < row.count and not precedes(point, start_of(sets[place + 1])):
        place += 1
    row.cursor = place
    return place


@inlined
def split(belief: Belief, slot: int, point: Point) -> int:
    """Make a set start at the point, and return its place."""
    sets, place = belief.sets[slot], seek(belief, slot, point)
    if coincide(point, start_of(sets[place])):
        return place
    _repeat_set(belief, slot, place)
    left, right = sets[place], sets[place + 1]
    right.high, right.low = point
    left.width = distance(start_of(left), point)
    right.width = distance(point, start_of(sets[place + 2]))
    right.before = left.before + mass_of(left)
    return place + 1


@specialised
def _repeat_set(belief: Belief, slot: int, place: int) -> None:
    for later in range(belief.rows[slot].count, place - 1, -1):
        copy_set(belief, slot, later, slot, later + 1)
    belief.rows[slot].count += 1


@inlined
def survey(belief: Belief) -> tuple[int, int]:
    """Total each row. Returns the heaviest set's length and place."""
    heaviest, most = (belief.state.shortest, 0), -1.0
    for length in range(belief.state.shortest, belief.state.longest + 1):
        slot = slot_of(belief, length)
        row, sets = belief.rows[slot], belief.sets[slot]
        total = 0.0
        for place in range(row.count):
            mass = mass_of(sets[place])
            sets[place].before = total
            total += mass
            if mass > most:
                heaviest, most = (length, place), mass
        row.mass = sets[row.count].before = total
    return heaviest


@inlined
def hull(belief: Belief, negligible: float) -> tuple[Point, Point]:
    """The first and last points left after trimming a negligible mass off both ends of each row."""
    first, end = END, ORIGIN
    for length in range(belief.state.shortest, belief.state.longest + 1):
        slot = slot_of(belief, length)
        sets, left, right = belief.sets[slot], 0, belief.rows[slot].count
        trimmed = mass_of(sets[left])
        while left < right and trimmed < negligible:
            left += 1
            trimmed += mass_of(sets[left])
        trimmed = mass_of(sets[right - 1])
        while left < right - 1 and trimmed < negligible:
            right -= 1
            trimmed += mass_of(sets[right - 1])
        if left < right:
            first = start_of(sets[left]) if precedes(start_of(sets[left]), first) else first
            end = start_of(sets[right]) if precedes(end, start_of(sets[right])) else end
    return first, minus(end, UNIT)


@step
def make_uniform(belief: Belief, length: int, hidden_chances: Floats) -> None:
    """Forget all but the settled prefix: the strings of one length become equally likely."""
    state = belief.state
    state.shortest = state.longest = length
    state.first_slot = 0
    state.outside = 0.0
    only = belief.sets[0, 0]
    only.high = only.low = only.input = 0
    only.width = distance(start_of(only), END)
    only.density = 1 / only.width
    belief.rows[0].mass = 1.0
    for hidden in range(belief.shares.shape[2]):
        belief.shares[0, 0, hidden] = belief.shares[0, OUTSIDE, hidden] = hidden_chances[hidden]
    close_row(belief, 0, 1)
