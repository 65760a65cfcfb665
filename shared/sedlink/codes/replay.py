"""Running recorded passages again, to check every tick of them."""

from collections.abc import Iterable, Iterator

import numpy as np

from sedlink.codes.events import USE, Passage
from sedlink.codes.stream_reader import LANE
from sedlink.codes.transmitter import PASSAGE_TICKS, Transmitter
from sedlink.codes.typeset_beliefs import TypeSetBeliefs
from sedlink.errors import OutOfStepError
from sedlink.model.bits import parse_bits
from sedlink.model.spec import Spec


def replay(spec: Spec, passages: Iterable[Passage]) -> Iterator[Passage]:
    """Yield each passage once its inputs and its digest have been reproduced.

    Frames may interleave, and one may open again after a break. Passages whose frame was never
    seen to open cannot be checked, and are skipped.
    """
    unfinished: dict[int, Transmitter] = {}
    spare: Transmitter | None = None
    for passage in passages:
        transmitter = unfinished.pop(passage.frame, None)
        if passage.opens:
            transmitter, spare = spare or Transmitter(spec, 1), None
            transmitter.open.start(transmitter.reserve(passage.frame), passage.frame)
            transmitter.source(LANE)["tick"] = passage.first_tick - 1
        if transmitter is not None:
            _run(transmitter, passage)
            if transmitter.open.free:
                spare = transmitter
            else:
                unfinished[passage.frame] = transmitter
            yield passage


def _run(transmitter: Transmitter, passage: Passage) -> None:
    source, beliefs, where = transmitter.source(LANE), transmitter.beliefs, f"frame {passage.frame}"
    _check_shape(transmitter, passage)
    transmitter.load(LANE, parse_bits(passage.bits), passage.arrival_ticks)
    for tick, (x, y) in enumerate(zip(passage.x, passage.y, strict=True), passage.first_tick):
        if transmitter.open.free:
            raise OutOfStepError(f"{where} stops on tick {tick - 1}, but its record goes on")
        if tick == passage.rest_tick and isinstance(beliefs, TypeSetBeliefs):
            beliefs.rest(LANE, int(source["arrived"]))
        sent = int(np.frombuffer(transmitter.send(), USE)[0]["x"])
        if sent != x:
            raise OutOfStepError(f"{where}, tick {tick}: the code sends {sent}, the record has {x}")
        transmitter.feedback(bytes([y]))
    if transmitter.close_passage(LANE).digest != passage.digest:
        raise OutOfStepError(f"{where}, tick {source['tick']}: the belief's digest differs")


def _check_shape(transmitter: Transmitter, passage: Passage) -> None:
    source, spec = transmitter.source(LANE), transmitter.spec
    room = spec.frame_bits - source["known"] if spec.frame_bits else PASSAGE_TICKS
    has_first_bit = len(passage.bits) > 0 and passage.arrival_ticks[:1] <= passage.first_tick
    if not (
        passage.first_tick == source["tick"] + 1
        and len(passage.x) == len(passage.y) <= PASSAGE_TICKS
        and len(passage.bits) == len(passage.arrival_ticks) <= room
        and (has_first_bit or not passage.opens)
        and (spec.endless or not passage.rest_tick)
    ):
        raise OutOfStepError(
            f"frame {passage.frame}, tick {passage.first_tick}: the record's ticks, bits and "
            "symbols do not add up"
        )
