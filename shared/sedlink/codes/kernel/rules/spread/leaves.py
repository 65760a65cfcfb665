"""Opening the prefix tree at its heaviest nodes.

The tree grows from the deepest prefix that nearly all of the belief shares. What lies before and
after that prefix is one leaf each.
"""

from sedlink.codes.kernel.data.layout import Belief, Code, SetRecord, kept_at
from sedlink.codes.kernel.data.point import (
    END,
    MAX_DEPTH,
    ORIGIN,
    Point,
    bit_at,
    distance,
    plus,
    precedes,
    string_size,
    string_start,
)
from sedlink.codes.kernel.data.rows import depth_of, hull, seek, slot_of, start_of
from sedlink.codes.kernel.jit import inlined, step
from sedlink.codes.kernel.partition import leader_of
from sedlink.codes.kernel.rules.spread.space import ROWS, Space

_LEAST_MASS = 1e-4
_MASS_BESIDE_THE_ROOT = 1e-3

# The first and the last length that hold enough mass to matter.
Span = tuple[int, int]


@inlined
def open_tree(code: Code, belief: Belief, tick: int, space: Space, most_leaves: int) -> int:
    """Returns the number of leaves."""
    state, nodes = belief.state, space.nodes
    span = _lengths_that_matter(belief, _LEAST_MASS)
    _count_arrivals(code, belief, tick, space)
    first, last = hull(belief, _MASS_BESIDE_THE_ROOT)
    depth = 0
    while depth < depth_of(belief, span[0]) and bit_at(first, depth + 1) == bit_at(last, depth + 1):
        depth += 1
    root = string_start(first, depth) if precedes(first, END) else ORIGIN

    for index, point in enumerate((ORIGIN, END)):
        space.points[index].high, space.points[index].low = point
        space.points[index].below = 0.0
        for row in range(span[1] - span[0] + 1):
            totals = belief.rows[slot_of(belief, span[0] + row)]
            space.places[index, row] = index * totals.count
            space.points[index].below += index * totals.mass
    top = nodes[0]
    top.start, top.end, top.parent, top.present, top.own, top.inherited = 0, 1, 0, 0.0, 0.0, 0.0
    _open(belief, space, span, 0, 1, root, -1, -1)
    _open(belief, space, span, 2, 2, plus(root, string_size(depth)), depth, -1)

    count, deepest = 3, min(state.full_length - state.settled, MAX_DEPTH)
    while count < most_leaves:
        heaviest, most = 0, _LEAST_MASS
        for index, mass in enumerate(space.unopened[: 2 * count - 1]):
            if mass > most:
                heaviest, most = index, mass
        if heaviest == 0:
            break
        node = nodes[heaviest]
        if node.depth < deepest:
            middle = plus(start_of(space.points[node.start]), string_size(node.depth + 1))
            _open(belief, space, span, heaviest, count, middle, node.depth + 1, node.depth + 1)
            count += 1
        space.unopened[heaviest] = 0.0
    _number_along_the_line(space, count)
    return count


@inlined
def _lengths_that_matter(belief: Belief, negligible: float) -> Span:
    first, last = belief.state.shortest, belief.state.longest
    while first < last and belief.rows[slot_of(belief, first)].mass < negligible:
        first += 1
    while first < last and belief.rows[slot_of(belief, last)].mass < negligible:
        last -= 1
    return first, min(last, first + ROWS - 1)


@inlined
def _count_arrivals(code: Code, belief: Belief, tick: int, space: Space) -> None:
    """A source with memory is taken to stay in the state that the leader makes likely."""
    planned, chances = belief.partitions[kept_at(belief, tick)], space.arrivals
    slot = slot_of(belief, planned.leader_length)
    shares = belief.shares[slot, seek(belief, slot, leader_of(planned))]
    for count in range(len(chances)):
        chances[count] = 1.0 if count == 0 else 0.0
    for later in range(belief.state.tick + 1, tick + 1):
        by_state = code.law.q[(later - 2) % len(code.law.q)]
        q = by_state[0] if len(shares) == 0 else 0.0
        for hidden in range(len(shares)):
            q += shares[hidden] * by_state[hidden // len(code.chain.stay)]
        for count in range(later - belief.state.tick, 0, -1):
            chances[count] = chances[count] * (1 - q) + chances[count - 1] * q
        chances[0] *= 1 - q


@step
def _open(
    belief: Belief,
    space: Space,
    span: Span,
    index: int,
    leaves: int,
    middle: Point,
    left_depth: int,
    right_depth: int,
) -> None:
    """Split a node at a point, in a tree of so many leaves. A depth of −1 is no prefix."""
    node, new = space.nodes[index], leaves + 1
    below = 0.0
    for row in range(span[1] - span[0] + 1):
        sets = belief.sets[slot_of(belief, span[0] + row)]
        low, high = space.places[node.start, row], space.places[node.end, row]
        while low < high:
            probe = (low + high + 1) >> 1
            beyond = precedes(middle, start_of(sets[probe]))
            low, high = (low if beyond else probe), (probe - 1 if beyond else high)
        space.places[new, row] = low
        below += _mass_before(sets[low], middle)
    space.points[new].high, space.points[new].low = middle
    space.points[new].below = below
    node.child = 2 * leaves - 1
    _add_child(belief, space, span, index, node.child, node.start, new, left_depth)
    _add_child(belief, space, span, index, node.child + 1, new, node.end, right_depth)
    space.unopened[index] = 0.0


@inlined
def _mass_before(type_set: SetRecord, point: Point) -> float:
    return float(type_set.before + type_set.density * distance(start_of(type_set), point))


@inlined
def _add_child(
    belief: Belief,
    space: Space,
    span: Span,
    parent: int,
    index: int,
    start: int,
    end: int,
    depth: int,
) -> None:
    node, first, last = space.nodes[index], space.points[start], space.points[end]
    node.start, node.end, node.depth, node.parent, node.child = start, end, depth, parent, 0
    node.width = distance(start_of(first), start_of(last))
    node.mass = max(last.below - first.below, 1e-12)
    node.present = node.own = 0.0
    length = belief.state.settled + depth
    if depth >= 0 and span[0] <= length <= span[1]:
        sets = belief.sets[slot_of(belief, length)]
        node.present = sets[space.places[start, length - span[0]]].density
    ancestor = index
    for chance in space.arrivals:
        node.own += chance * space.nodes[ancestor].present
        ancestor = space.nodes[ancestor].parent
    node.inherited = space.nodes[parent].inherited + space.nodes[parent].own
    deeper = node.mass - (node.inherited + node.own) * node.width
    space.unopened[index] = deeper if depth >= 0 else 0.0


@inlined
def _number_along_the_line(space: Space, count: int) -> None:
    nodes = space.nodes[: 2 * count - 1]
    for index in range(len(nodes) - 1, -1, -1):
        child = nodes[index].child
        nodes[index].leaves = nodes[child].leaves + nodes[child + 1].leaves if child else 1
    nodes[0].first = 0
    for node in nodes:
        if node.child:
            nodes[node.child].first = node.first
            nodes[node.child + 1].first = node.first + nodes[node.child].leaves
            node.place = 2 * nodes[node.child + 1].first - 1
        else:
            node.place, space.ends[node.first] = 2 * node.first, node.end
            space.masses[node.first], space.reach[node.first] = node.mass, node.width / node.mass
