"""Running recorded segments again, to check every tick of them."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from sedlink.codes.belief.lanes import ONE_LANE, make_beliefs
from sedlink.codes.belief.type_sets import TypeSetBeliefs
from sedlink.codes.events import USE, Segment
from sedlink.codes.kernel.data.layout import SEGMENT_TICKS
from sedlink.codes.kernel.entries.lanes import count_ticks
from sedlink.codes.sending.sources import Sources
from sedlink.errors import OutOfStepError
from sedlink.model.bits import parse_bits
from sedlink.model.feedback import parse_feedback
from sedlink.model.spec import Spec

# A segment has more bits than ticks while the stream catches up on a long fade.
_MOST_STREAM_BITS = 3 * SEGMENT_TICKS


def replay(spec: Spec, segments: Iterable[Segment]) -> Iterator[Segment]:
    """Yield each segment once its inputs and its digest have been reproduced.

    Frames may interleave, and one may open again after a break. Segments whose frame was never
    seen to open cannot be checked, and are skipped.
    """
    unfinished: dict[int, _Rerun] = {}
    spare: _Rerun | None = None
    for segment in segments:
        rerun = unfinished.pop(segment.frame, None)
        if segment.opens:
            rerun, spare = spare or _Rerun(spec), None
            rerun.begin(segment)
        if rerun is not None:
            rerun.check(segment)
            if rerun.stopped:
                spare = rerun
            else:
                unfinished[segment.frame] = rerun
            yield segment


class _Rerun:
    """One frame, sent again with the recorded bits and given the recorded outputs."""

    def __init__(self, spec: Spec) -> None:
        self._spec, self._feedback = spec, parse_feedback(spec.feedback)
        self._beliefs = make_beliefs(spec, spec.dmc, 1)
        self._sources = Sources(self._beliefs)
        self._inputs: deque[int] = deque()  # of the ticks in flight

    @property
    def stopped(self) -> bool:
        return bool(self._beliefs.states[0]["stopped"])

    def begin(self, segment: Segment) -> None:
        self._beliefs.begin(0, segment.frame)
        self._sources.begin(0, segment.frame)
        self._sources.wait_until(0, segment.first_tick - 1)
        self._inputs.clear()

    def check(self, segment: Segment) -> None:
        beliefs, rings, where = self._beliefs, self._sources.rings, f"frame {segment.frame}"
        self._check_shape(segment)
        self._sources.load(0, parse_bits(segment.bits), segment.arrival_ticks)
        source, use = rings.sources[0], np.zeros(1, USE)
        for tick, (x, y) in enumerate(zip(segment.x, segment.y, strict=True), segment.first_tick):
            if self.stopped:
                raise OutOfStepError(f"{where} stops on tick {tick - 1}, but its record goes on")
            if tick == segment.rest_tick and isinstance(beliefs, TypeSetBeliefs):
                beliefs.rest(0, int(source["arrived"]))
            beliefs.prepare(ONE_LANE)
            while self._feedback.due(source["uses"]) < beliefs.states[0]["tick"]:
                count_ticks(rings, ONE_LANE, use)
                beliefs.choose_inputs(rings, ONE_LANE, use)
                self._inputs.append(int(use[0]["x"]))
            if (sent := self._inputs.popleft()) != x:
                raise OutOfStepError(
                    f"{where}, tick {tick}: the code sends {sent}, the record has {x}"
                )
            beliefs.observe(ONE_LANE, bytes([y]))
        if beliefs.digest(0) != segment.digest:
            tick = self._sources.belief_tick(0)
            raise OutOfStepError(f"{where}, tick {tick}: the belief's digest differs")

    def _check_shape(self, segment: Segment) -> None:
        spec, known = self._spec, self._sources.rings.sources[0]["known"]
        room = spec.frame_bits - known if spec.frame_bits else _MOST_STREAM_BITS
        has_first_bit = len(segment.bits) > 0 and segment.arrival_ticks[:1] <= segment.first_tick
        if not (
            segment.first_tick == self._sources.belief_tick(0) + 1
            and len(segment.x) == len(segment.y) <= SEGMENT_TICKS
            and len(segment.bits) == len(segment.arrival_ticks) <= room
            and (has_first_bit or not segment.opens)
            and (spec.endless or not segment.rest_tick)
        ):
            raise OutOfStepError(
                f"frame {segment.frame}, tick {segment.first_tick}: the record's ticks, bits and "
                "symbols do not add up"
            )
