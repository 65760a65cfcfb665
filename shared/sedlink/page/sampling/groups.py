"""Which input each string sent on the last tick.

The type sets do not tell, since an output merges the neighbours that it makes equally likely.
A partition by position is still in the kernel's records. A rule that sorts keeps none, so its
groups must be noted before the output.
"""

from bisect import bisect_right
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise

from sedlink.codes.belief.beliefs import Beliefs
from sedlink.codes.belief.type_sets import TypeSetBeliefs
from sedlink.codes.duplex.receiver import DuplexReceiver
from sedlink.codes.duplex.sender import DuplexSender
from sedlink.codes.kernel.data.layout import Structs
from sedlink.codes.kernel.data.point import MAX_DEPTH, POINT_BITS, WORD_BITS
from sedlink.codes.receiving.receiver import Receiver
from sedlink.codes.sending.sender import Sender
from sedlink.codes.view import BeliefView, TypeSet

# Each point on the line from which strings send another input, and that input.
Steps = list[tuple[int, int]]
AnyEnd = Sender | Receiver | DuplexSender | DuplexReceiver


class Groups:
    def __init__(self) -> None:
        self._noted_at: object = None
        self._noted: dict[int, Structs] = {}

    def expect(self, end: AnyEnd) -> None:
        """The belief after the next output may be viewed."""
        beliefs, lane = _watched(end)
        if lane is not None:
            beliefs.before_output = partial(self._note, lane)

    def view(self, end: AnyEnd) -> BeliefView | None:
        """The end's view, with its sets split again by group."""
        view, (beliefs, lane) = end.view(), _watched(end)
        if view is None or lane is None or not isinstance(beliefs, TypeSetBeliefs):
            return view
        parts: list[TypeSet] = []
        for depth, sets in groupby(view.sets, lambda each: each.length):
            row, steps = list(sets), self._steps(beliefs, lane, depth)
            parts += _cut_again(row, steps) if steps else row
        return replace(view, sets=tuple(parts))

    def _note(self, lane: int, beliefs: Beliefs) -> None:
        if not isinstance(beliefs, TypeSetBeliefs):
            return
        state, bank = beliefs.states[lane], beliefs.bank
        self._noted_at, self._noted = _moment(beliefs, lane), {}
        for length in range(state["shortest"], state["longest"] + 1):
            slot = (state["first_slot"] + length - state["shortest"]) % beliefs.shape.rows
            row = bank.sets[lane, slot, : bank.rows[lane, slot]["count"]]
            self._noted[length - int(state["settled"])] = row.copy()

    def _steps(self, beliefs: TypeSetBeliefs, lane: int, depth: int) -> Steps:
        state = beliefs.states[lane]
        kept = int(state["tick"]) % beliefs.shape.partitions
        partition = beliefs.bank.partitions[lane, kept]
        if partition["singles_out"]:
            confirm, deny = int(partition["confirm"]), int(partition["deny"])
            if depth != partition["leader_length"] - state["settled"]:
                return [(0, deny)]
            start = int(partition["leader_high"]) << WORD_BITS | int(partition["leader_low"])
            end = start + (1 << POINT_BITS - min(depth, MAX_DEPTH))
            return [(0, deny), (start, confirm), (end, deny)]
        cuts = beliefs.bank.cuts[lane, kept, : partition["count"]]
        if len(cuts) == 0 and self._noted_at == _moment(beliefs, lane):
            cuts = self._noted.get(depth, cuts)
        fields = cuts[["high", "low", "input"]].tolist()
        return [(high << WORD_BITS | low, x) for high, low, x in fields]


def _watched(end: AnyEnd) -> tuple[Beliefs, int | None]:
    if isinstance(end, DuplexSender | DuplexReceiver):
        return end.track.beliefs, 0
    return end.beliefs, end.watched


def _moment(beliefs: Beliefs, lane: int) -> object:
    """A note is void once the window has moved."""
    return beliefs.states[lane][["frame", "tick", "settled", "restarts"]].item()


def _cut_again(sets: list[TypeSet], steps: Steps) -> list[TypeSet]:
    """Split one length's sets where the input changes. A string goes by its middle."""
    depth = sets[0].length
    shift, deeper = POINT_BITS - min(depth, MAX_DEPTH), max(depth - MAX_DEPTH, 0)
    from_edge = {(point + (1 << shift - 1) - 1) >> shift << deeper: x for point, x in steps}
    changes = [
        pair for before, pair in pairwise([(0, -1), *from_edge.items()]) if pair[1] != before[1]
    ]
    edges, parts = [edge for edge, _ in changes], []
    for each in sets:
        end = each.first + each.count
        place = bisect_right(edges, each.first)
        inner = edges[place : bisect_right(edges, end - 1)]
        for index, (first, last) in enumerate(pairwise([each.first, *inner, end]), place - 1):
            mass = each.mass * ((last - first) / each.count)
            parts.append(TypeSet(depth, first, last - first, mass, changes[index][1]))
    return parts
