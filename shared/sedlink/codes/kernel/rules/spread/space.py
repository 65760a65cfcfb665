"""The rule's working arrays, laid out in the belief's scratch space."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.kernel.data.layout import (
    Floats,
)
from sedlink.codes.kernel.data.record import Record, Records
from sedlink.codes.kernel.jit import inlined

# The most lengths that the rule looks at.
ROWS = 64
# Loops over pairs of leaves run in whole blocks of this many, so that they vectorise fully.
BLOCK = 32
# The nodes before this one cut off what lies to the left of it, and the next is what lies right.
FIRST_PREFIX = 3

Singles = NDArray[np.float32]


class PointRecord(Record):
    """An end of a node's interval."""

    high: int
    low: int
    below: float


POINT = PointRecord.DTYPE


class NodeRecord(Record):
    """A prefix. Its two children are neighbours in the array, and come after it."""

    start: int  # among the points
    end: int
    depth: int
    parent: int
    child: int  # the first; 0 in a leaf
    first: int  # its leaves, counted along the line
    leaves: int
    place: int  # among all nodes along the line
    width: float
    mass: float  # of the messages with this prefix
    urgency: float  # what it is worth to tell its two children apart
    present: float  # density of the prefix as a whole string, in the belief
    own: float  # the same on the tick that is planned
    inherited: float  # the sum of its ancestors' `own`
    signed: float  # the same, each times its input


NODE = NodeRecord.DTYPE
_POINT_FLOATS, _NODE_FLOATS = POINT.itemsize // 8, NODE.itemsize // 8
_VECTORS = 12  # floats for each leaf, from `unopened` to `spare`, rounded up


class Space(NamedTuple):
    points: Records[PointRecord]
    places: NDArray[np.int64]  # [point, row]: the type set that covers it
    nodes: Records[NodeRecord]
    unopened: Floats  # [node]: the mass that opening it would split
    signs: Floats  # [place of a node]
    arrivals: Floats  # [count]: the chance of so many bits before the tick that is planned
    ends: NDArray[np.int64]  # [leaf], as are the following: its end among the points
    masses: Floats
    reach: Floats  # width / mass: how an ancestor's density moves the mean
    means: Floats
    changes: Floats
    scales: Floats  # a pair's weight is scale · scale′ · K
    degrees: Singles  # price · Σ K · scale′
    fields: Singles  # Σ K · scale′ · μ′
    spare: Singles
    history: Singles  # [tick in flight, leaf]: its mean input
    confusion: Singles  # [leaf, leaf]: K


@inlined
def whole_blocks(count: int) -> int:
    return (count + BLOCK - 1) // BLOCK * BLOCK


@inlined
def floats_needed(most_leaves: int, depth: int) -> int:
    size = whole_blocks(most_leaves)
    each_leaf = _POINT_FLOATS + ROWS + 2 * _NODE_FLOATS + _VECTORS + (depth + size) // 2
    return (size + 1) * each_leaf + depth


@inlined
def lay_out(scratch: Floats, most_leaves: int, depth: int) -> Space:
    size = whole_blocks(most_leaves)
    places = (size + 1) * _POINT_FLOATS
    nodes = places + (size + 1) * ROWS
    arrivals = nodes + 2 * size * _NODE_FLOATS
    first = arrivals + depth
    by_node = scratch[first : first + 4 * size].reshape((2, 2 * size))
    by_leaf = scratch[first + 4 * size : first + 10 * size].reshape((6, size))
    rest = scratch[first + 10 * size :][: (3 + depth + size) * size // 2]
    singles = rest.view(np.float32).reshape((3 + depth + size, size))
    return Space(
        points=scratch[:places].view(POINT),
        places=scratch[places:nodes].view(np.int64).reshape((size + 1, ROWS)),
        nodes=scratch[nodes:arrivals].view(NODE),
        unopened=by_node[0],
        signs=by_node[1],
        arrivals=scratch[arrivals:first],
        ends=by_leaf[0].view(np.int64),
        masses=by_leaf[1],
        reach=by_leaf[2],
        means=by_leaf[3],
        changes=by_leaf[4],
        scales=by_leaf[5],
        degrees=singles[0],
        fields=singles[1],
        spare=singles[2],
        history=singles[3 : 3 + depth],
        confusion=singles[3 + depth :],
    )
