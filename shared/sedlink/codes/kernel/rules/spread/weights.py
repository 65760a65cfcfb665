"""How much it is worth to tell two leaves apart, after what the ticks in flight will tell.

    K = urgency · Π (1 + ρ · μ · μ′)  over those ticks,     weight = scale · scale′ · K.

A leaf's scale is m / √(Σ m′ · K), so that it counts by its mass m however few rivals it has left.
"""

import math

import numpy as np

from sedlink.codes.kernel.data.layout import (
    Belief,
    CutRecord,
    Floats,
    kept_at,
)
from sedlink.codes.kernel.data.point import precedes
from sedlink.codes.kernel.data.record import Records
from sedlink.codes.kernel.data.rows import start_of
from sedlink.codes.kernel.jit import inlined
from sedlink.codes.kernel.rules.spread.space import (
    BLOCK,
    FIRST_PREFIX,
    Singles,
    Space,
    whole_blocks,
)

_LEAST_URGENCY = 1e-3


@inlined
def weigh_pairs(
    belief: Belief, tick: int, space: Space, count: int, correlation: float, discount: float
) -> None:
    _start_from_urgency(space, count, discount)
    ticks, one = 0, np.float32(1)
    for earlier in range(belief.state.tick, tick):
        size = belief.partitions[kept_at(belief, earlier)].count
        if size > 1:
            cuts = belief.cuts[kept_at(belief, earlier)][:size]
            _recall_means(space, count, cuts, space.history[ticks])
            ticks += 1
    # A row at a time, since all of K does not fit the processor's cache.
    for a in range(count):
        row = space.confusion[a, : whole_blocks(count)]
        for earlier in range(ticks):
            means = space.history[earlier]
            slope = np.float32(correlation * means[a])
            for b in range(len(row)):
                row[b] *= one + slope * means[b]
    for a in range(count):
        space.scales[a] = 1.0
    sum_rows(space, space.masses, 0, count, space.degrees, 0, count)
    for a in range(count):
        space.scales[a] = space.masses[a] / math.sqrt(np.float64(space.degrees[a]))


@inlined
def _start_from_urgency(space: Space, count: int, discount: float) -> None:
    """Two leaves matter less, by the discount, for each bit that they share."""
    for index, node in enumerate(space.nodes[: 2 * count - 1]):
        above, end = space.nodes[node.parent].urgency, node.first + node.leaves
        node.urgency = max(above * discount, _LEAST_URGENCY) if index > FIRST_PREFIX + 1 else 1.0
        if node.child:
            middle = space.nodes[node.child + 1].first
            for a in range(node.first, end):
                low, high = (middle, end) if a < middle else (node.first, middle)
                _fill(space.confusion[a, low:high], node.urgency)
        else:
            space.confusion[node.first, node.first] = node.urgency
            _fill(space.confusion[node.first, count : whole_blocks(count)], 0.0)


@inlined
def _fill(row: Singles, value: float) -> None:
    for b in range(len(row)):
        row[b] = value


@inlined
def sum_rows(
    space: Space, values: Floats, first: int, end: int, sums: Singles, low: int, high: int
) -> None:
    """Σ K · scale · value over leaves `first` to `end`, for at least leaves `low` to `high`."""
    low, high = low // BLOCK * BLOCK, whole_blocks(high)
    target = sums[low:high]
    for b in range(len(target)):
        target[b] = 0.0
    for a in range(first, end):
        row, factor = space.confusion[a, low:high], np.float32(space.scales[a] * values[a])
        for b in range(len(target)):
            target[b] += row[b] * factor


@inlined
def _recall_means(space: Space, count: int, cuts: Records[CutRecord], means: Singles) -> None:
    """Each leaf's mean input on an earlier tick: that of the leaves which then lay in its place."""
    old = 0
    for leaf in range(count):
        end = start_of(space.points[space.ends[leaf]])
        total = mass = 0.0
        while True:
            total += cuts[old].mass * cuts[old].mean_input
            mass += cuts[old].mass
            if old + 1 == len(cuts) or precedes(end, start_of(cuts[old + 1])):
                break
            old += 2
            if not precedes(start_of(cuts[old - 1]), end):
                break
        means[leaf] = total / mass
    _fill(means[count:], 0.0)
