"""A link's trace as JSON Lines: a header with the spec, then one segment a line."""

import json
from collections.abc import Iterable, Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field

from sedlink.codes.events import Segment
from sedlink.errors import InputError, prefixed
from sedlink.link.schemas import Index
from sedlink.model.spec import STORED, Spec, validated

TRACE_FORMAT = "sedlink-trace"
TRACE_VERSION = 1
NO_TRACE = (
    "a link with a feedback_channel keeps no trace, since its encoder is never sure of the latest "
    "outputs; to repeat a run, give its seed and bits to sedlink.transmit"
)

Symbols = list[Annotated[int, Field(ge=0, le=255)]]


class _Line(BaseModel):
    frame: Index
    opens: bool
    first_tick: Index
    x: Symbols
    y: Symbols
    bits: str = Field(pattern="^[01]*$")
    arrival_ticks: list[Index]
    rest_tick: Index
    # Hexadecimal, since many JSON tools round integers beyond 53 bits.
    digest: str = Field(pattern="^[0-9a-f]{16}$")


def format_header(link_id: str, spec: Spec) -> str:
    header = {"format": TRACE_FORMAT, "version": TRACE_VERSION, "link": link_id}
    return json.dumps(header | {"spec": spec.model_dump(mode="json")}) + "\n"


def format_segment(segment: Segment) -> str:
    line = _Line.model_construct(
        frame=segment.frame,
        opens=segment.opens,
        first_tick=segment.first_tick,
        x=list(segment.x),
        y=list(segment.y),
        bits=segment.bits,
        arrival_ticks=segment.arrival_ticks.tolist(),
        rest_tick=segment.rest_tick,
        digest=f"{segment.digest:016x}",
    )
    return line.model_dump_json() + "\n"


def read_trace(lines: Iterable[str | bytes]) -> tuple[Spec, Iterator[Segment]]:
    """The spec of a trace, and its segments as they are read."""
    numbered = ((number, line) for number, line in enumerate(lines, 1) if line.strip())
    number, first = next(numbered, (1, "{}"))
    return _parse_header(number, first), (_parse_segment(*entry) for entry in numbered)


def _parse_header(number: int, line: str | bytes) -> Spec:
    header = _parse_json(number, line)
    if not isinstance(header, dict) or header.get("format") != TRACE_FORMAT:
        raise InputError("this is not a trace; get one from the encoder's /v1/links/{id}/trace")
    if header.get("version") not in (TRACE_VERSION, str(TRACE_VERSION)):
        raise InputError(
            f"the trace has format version {header.get('version')!s:.20}, "
            f"and this sedlink reads version {TRACE_VERSION}; upgrade sedlink"
        )
    with prefixed(f"line {number} of the trace:"):
        spec = validated(Spec, header.get("spec"), STORED)
    if spec.feedback_channel is not None:
        raise InputError(NO_TRACE)
    return spec


def _parse_segment(number: int, text: str | bytes) -> Segment:
    fields = _parse_json(number, text)
    with prefixed(f"line {number} of the trace:"):
        line = validated(_Line, fields)
        if len(line.x) != len(line.y) or len(line.bits) != len(line.arrival_ticks):
            raise InputError("x and y must be equally long, and so must bits and arrival_ticks")
    return Segment(
        frame=line.frame,
        opens=line.opens,
        first_tick=line.first_tick,
        x=bytes(line.x),
        y=bytes(line.y),
        bits=line.bits,
        arrival_ticks=np.array(line.arrival_ticks, np.int64),
        rest_tick=line.rest_tick,
        digest=int(line.digest, 16),
    )


def _parse_json(number: int, line: str | bytes) -> Any:
    try:
        return json.loads(line.removeprefix("\ufeff") if isinstance(line, str) else line)
    except (ValueError, RecursionError):
        raise InputError(
            f"line {number} of the trace is not JSON; each line must be one whole object, "
            "so if the file was cut short or edited, fetch it again"
        ) from None
