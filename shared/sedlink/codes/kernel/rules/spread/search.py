"""Choosing the nodes' inputs: start from the median cut, and flip while that gains.

The gain is that of Σ weight · (μ − μ′)² / 2 + 2 · tilt · Σ m · μ. The tilt is the mean input that
achieves capacity: 0 on a symmetric channel.
"""

from sedlink.codes.kernel.jit import inlined
from sedlink.codes.kernel.rules.spread.space import NodeRecord, Space
from sedlink.codes.kernel.rules.spread.weights import sum_rows

_SWEEPS = 3
_LEAST_GAIN = 1e-14
# Trying to flip a subtree costs the square of its size, and a large one seldom gains.
_MOST_LEAVES_FLIPPED = 16


@inlined
def choose_signs(space: Space, count: int, tilt: float, price: float) -> None:
    nodes, signs = space.nodes[: 2 * count - 1], space.signs
    total = _cut_at_median(space, count, tilt)
    for a in range(count):
        space.changes[a] = price
    sum_rows(space, space.changes, 0, count, space.degrees, 0, count)
    sum_rows(space, space.means, 0, count, space.fields, 0, count)

    for _ in range(_SWEEPS):
        flipped = False
        for node in nodes[1:]:
            first, end = node.first, node.first + node.leaves
            _inherit(space, node)
            # Flipping nearly everything is the same as flipping the rest.
            if node.leaves <= _MOST_LEAVES_FLIPPED and node.mass < 0.999 * total:
                for a in range(first, end):
                    space.changes[a] = 2 * (node.signed * space.reach[a] - space.means[a])
                if _take_if_gaining(space, count, first, end, tilt):
                    flipped = True
                    for place in range(2 * first, 2 * end - 1):
                        signs[place] = -signs[place]
            if node.child and node.own * node.width > 1e-4 * node.mass:
                for a in range(first, end):
                    space.changes[a] = -2 * signs[node.place] * node.own * space.reach[a]
                if _take_if_gaining(space, count, first, end, tilt):
                    flipped, signs[node.place] = True, -signs[node.place]
        if not flipped:
            break


@inlined
def _cut_at_median(space: Space, count: int, tilt: float) -> float:
    """Returns the mass of all leaves."""
    nodes, signs = space.nodes[: 2 * count - 1], space.signs
    for node in nodes:
        whole = node.mass - node.inherited * node.width
        signs[node.place] = node.own * node.width if node.child else whole
    total = before = 0.0
    for a in range(count):
        total += space.masses[a]
    for place in range(2 * count - 1):
        mass = signs[place]
        signs[place] = 1.0 if 2 * before + mass < (1 + tilt) * total else -1.0
        before += mass
    nodes[0].signed = 0.0
    for node in nodes[1:]:
        _inherit(space, node)
        if node.child == 0:
            sign, reach = signs[node.place], space.reach[node.first]
            space.means[node.first] = sign + (node.signed - sign * node.inherited) * reach
    return total


@inlined
def _inherit(space: Space, node: NodeRecord) -> None:
    parent = space.nodes[node.parent]
    node.signed = parent.signed + parent.own * space.signs[parent.place]


@inlined
def _take_if_gaining(space: Space, count: int, first: int, end: int, tilt: float) -> bool:
    """Add `changes` to the means of leaves `first` to `end`, if that gains."""
    changes, gain = space.changes, 0.0
    for a in range(first, end):
        pull = space.degrees[a] * (2 * space.means[a] + changes[a]) - 2 * space.fields[a]
        gain += changes[a] * (space.scales[a] * pull + 2 * tilt * space.masses[a])
    if end - first == 1:
        moved = changes[first] * space.scales[first]
        gain -= moved * moved * space.confusion[first, first]
    elif gain > _LEAST_GAIN:  # what remains is a square, and can only take away
        sum_rows(space, changes, first, end, space.spare, first, end)
        for a in range(first, end):
            gain -= changes[a] * space.scales[a] * space.spare[a]
    if not gain > _LEAST_GAIN:
        return False
    for a in range(first, end):
        space.means[a] += changes[a]
    sum_rows(space, changes, first, end, space.spare, 0, count)
    for a in range(count):
        space.fields[a] += space.spare[a]
    return True
